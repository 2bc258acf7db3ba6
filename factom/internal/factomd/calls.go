package factomd

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A node that has no head for a chain gives one of these two answers.
var (
	ErrNoChain = errors.New("the node knows no such chain")
	ErrPending = errors.New("the chain's first entry is not in a block yet")
)

var errWrongEntry = errors.New("an entry does not match its hash")

type hexBytes []byte

func (b *hexBytes) UnmarshalText(text []byte) (err error) {
	*b, err = hex.AppendDecode(nil, text)
	return err
}

// Head returns the KeyMR of a chain's newest block. Nothing proves that the node is not hiding a newer one.
func (c *Client) Head(ctx context.Context, chainID evidence.Hash) (head evidence.Hash, err error) {
	result, err := call[struct {
		ChainHead          string
		ChainInProcessList bool
	}](ctx, c, "chain-head", map[string]string{"chainid": chainID.String()}, maxSmallReply)
	switch {
	case errors.Is(err, errNoSuchChain):
		return head, ErrNoChain
	case err != nil:
		return head, err
	case result.ChainHead == "" && result.ChainInProcessList:
		return head, ErrPending
	}
	if err := head.UnmarshalText([]byte(result.ChainHead)); err != nil {
		return head, fmt.Errorf("chain-head: the head is %w", err)
	}
	return head, nil
}

// Block fetches an entry block in both of its forms, because only the binary form can be checked against the
// KeyMR, and only the JSON form has the time.
func (c *Client) Block(ctx context.Context, keyMR evidence.Hash) (wire.RawBlock, wire.Block, error) {
	fail := func(err error) (wire.RawBlock, wire.Block, error) {
		return wire.RawBlock{}, wire.Block{}, err
	}
	raw, err := call[struct{ Data hexBytes }](
		ctx, c, "raw-data", map[string]string{"hash": keyMR.String()}, maxBlockReply)
	if err != nil {
		return fail(err)
	}
	block, err := wire.ParseBlock(raw.Data)
	if err != nil {
		return fail(err)
	}
	if block.KeyMR != keyMR {
		return fail(errors.New("an entry block does not match its KeyMR"))
	}
	type listed struct{ EntryHash evidence.Hash }
	described, err := call[struct {
		Header    struct{ Timestamp uint32 }
		EntryList []listed
	}](ctx, c, "entry-block", map[string]string{"keymr": keyMR.String()}, maxBlockReply)
	if err != nil {
		return fail(err)
	}
	isSame := func(a listed, b wire.Listed) bool { return a.EntryHash == b.Hash }
	if described.Header.Timestamp == 0 || !slices.EqualFunc(described.EntryList, block.Entries, isSame) {
		return fail(errors.New("the node describes an entry block otherwise than its bytes do"))
	}
	start := time.Unix(int64(described.Header.Timestamp), 0).UTC()
	return wire.RawBlock{Sequence: block.Sequence, KeyMR: keyMR, Time: start, Raw: raw.Data}, block, nil
}

// Entry fetches an entry of a chain. Its position and time are left to the caller.
func (c *Client) Entry(ctx context.Context, chain wire.Chain, hash evidence.Hash) (wire.Entry, error) {
	result, err := call[struct {
		ExtIDs  []hexBytes
		Content hexBytes
	}](ctx, c, "entry", map[string]string{"hash": hash.String()}, maxSmallReply)
	if err != nil {
		return wire.Entry{}, err
	}
	// The hash covers the chain id, so an entry of another chain fails it too.
	entry := wire.Entry{Chain: chain, Content: result.Content}
	for _, extID := range result.ExtIDs {
		entry.ExtIDs = append(entry.ExtIDs, extID)
	}
	if !wire.Fits(entry) || wire.EntryHash(entry) != hash {
		return wire.Entry{}, errWrongEntry
	}
	return entry, nil
}
