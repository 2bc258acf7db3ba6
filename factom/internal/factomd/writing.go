package factomd

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// maxPendingEntries bounds the entries of one chain that are read before they are in a block.
const maxPendingEntries = 1000

// A Status says how far a commit or a reveal has come. A node answers either with success once it is well formed,
// so only its status tells whether it counts.
type Status int

// The statuses, in the order in which they are reached.
const (
	Unknown Status = iota
	// Held is one that the node has, and the network has not accepted. A commit may lack its credits.
	Held
	Acknowledged
	InBlock
)

// UnmarshalText reads factomd's word for a status.
func (s *Status) UnmarshalText(text []byte) error {
	*s = map[string]Status{
		"NotConfirmed": Held, "TransactionACK": Acknowledged, "1Minute": Acknowledged, "DBlockConfirmed": InBlock,
	}[string(text)]
	return nil
}

// An Ack has the statuses of the two halves of an entry.
type Ack struct{ Commit, Reveal Status }

// Ack asks how far an entry has come, whoever paid for it.
func (c *Client) Ack(ctx context.Context, entry wire.Entry) (Ack, error) {
	params := map[string]string{"hash": wire.EntryHash(entry).String(), "chainid": entry.Chain.ID.String()}
	result, err := call[struct{ CommitData, EntryData struct{ Status Status } }](ctx, c, "ack", params, maxSmallReply)
	ack := Ack{result.CommitData.Status, result.EntryData.Status}
	if ack.Reveal >= Acknowledged { // A node forgets a commit once it is used.
		ack.Commit = ack.Reveal
	}
	return ack, err
}

// Balance returns the entry credits of a public address.
func (c *Client) Balance(ctx context.Context, address string) (int64, error) {
	result, err := call[struct{ Balance int64 }](
		ctx, c, "entry-credit-balance", map[string]string{"address": address}, maxSmallReply)
	return result.Balance, err
}

// Commit sends the [wire.Commit] of an entry. It succeeds too if the entry is paid for already.
func (c *Client) Commit(ctx context.Context, entry wire.Entry, message []byte) error {
	params := map[string]string{"message": hex.EncodeToString(message)}
	_, err := call[struct{}](ctx, c, "commit-"+objectOf(entry), params, maxSmallReply)
	if errors.Is(err, errRepeatedCommit) {
		return nil
	}
	return err
}

// Reveal sends an entry.
func (c *Client) Reveal(ctx context.Context, entry wire.Entry) error {
	params := map[string]string{"entry": hex.EncodeToString(wire.RawEntry(entry))}
	_, err := call[struct{}](ctx, c, "reveal-"+objectOf(entry), params, maxSmallReply)
	return err
}

func objectOf(entry wire.Entry) string {
	if wire.IsFirst(entry) {
		return "chain"
	}
	return "entry"
}

// PendingEntries returns the entries of a chain that are acknowledged and not in a block yet, in the order in
// which they are likely to get there.
func (c *Client) PendingEntries(ctx context.Context, chain wire.Chain) (entries []wire.Entry, err error) {
	type pending struct {
		EntryHash, ChainID evidence.Hash
		Status             Status
	}
	params := map[string]string{"chainid": chain.ID.String()}
	// The node lists those of all chains. It lists a first entry from its commit on, by the hash of the chain's id.
	listed, err := call[[]pending](ctx, c, "pending-entries", params, maxBlockReply)
	if errors.Is(err, errUnknownMethod) {
		return nil, c.checkNonePending(ctx, params)
	} else if err != nil {
		return nil, err
	}
	hashed := wire.ChainIDHash(chain.ID)
	listed = slices.DeleteFunc(listed, func(p pending) bool {
		return p.Status < Acknowledged || p.ChainID != chain.ID && p.ChainID != hashed
	})
	if len(listed) > maxPendingEntries {
		return nil, fmt.Errorf("over %d entries of the chain wait for the next block", maxPendingEntries)
	}
	for _, p := range listed {
		switch entry, err := c.Entry(ctx, chain, p.EntryHash); {
		case p.ChainID == hashed && (errors.Is(err, errNoSuchObject) || errors.Is(err, errWrongEntry)):
		case err != nil:
			return nil, err
		case wire.IsFirst(entry):
			entries = slices.Insert(entries, 0, entry)
		default:
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

// checkNonePending serves behind a proxy that does not let pending-entries through.
func (c *Client) checkNonePending(ctx context.Context, params map[string]string) error {
	result, err := call[struct{ ChainInProcessList bool }](ctx, c, "chain-head", params, maxSmallReply)
	if errors.Is(err, errNoSuchChain) {
		return nil
	} else if result.ChainInProcessList {
		return errors.New("the chain has entries on their way, which the node does not show; wait for the next block")
	}
	return err
}
