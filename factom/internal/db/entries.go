package db

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

// A page of entries ends at whichever of these it reaches first.
const (
	pageEntries = 512
	pageSize    = 4 << 20
)

// AddEntry stores an entry of an archive. It returns false if the entry is
// stored already.
func AddEntry(ctx context.Context, tx *store.Tx, entry wire.Entry) (bool, error) {
	contradiction := func(how string) error {
		return fmt.Errorf("the entry at height %d, index %d of its chain %w, %s",
			entry.Position.Height(), entry.Position.Index(), store.ErrContradiction, how)
	}
	switch match, err := matchEntry(ctx, tx, entry); {
	case err != nil || match == identical:
		return false, err
	case match == otherBytes:
		return false, contradiction("which has other ExtIDs or content")
	case match == otherTime:
		return false, contradiction("which has another time")
	}
	state, err := readState(ctx, tx.Statements, entry.Chain)
	if err != nil {
		return false, err
	}
	if entry.Position <= state.Fetched.Last {
		return false, contradiction("a block from a node, by which the chain has no entry there")
	}
	return true, insertEntry(ctx, tx, entry)
}

// An entryMatch is how the stored entry at a position compares with a new one.
type entryMatch int

const (
	absent entryMatch = iota
	identical
	otherTime
	otherBytes
)

func matchEntry(ctx context.Context, tx *store.Tx, entry wire.Entry) (entryMatch, error) {
	var unixTime int64
	var extIDs, content []byte
	found, err := tx.One(ctx, `SELECT unix_time, ext_ids, content FROM factom_entries
		WHERE network = $1 AND chain_id = $2 AND place = $3`,
		chainKey(entry.Chain, entry.Position), &unixTime, &extIDs, &content)
	switch {
	case !found:
		return absent, err
	case !bytes.Equal(extIDs, joinExtIDs(entry.ExtIDs)) || !bytes.Equal(content, entry.Content):
		return otherBytes, err
	case unixTime != entry.Time.Unix():
		return otherTime, err
	default:
		return identical, err
	}
}

func insertEntry(ctx context.Context, tx *store.Tx, entry wire.Entry) error {
	tx.MarkChanged(scope)
	_, err := tx.Exec(ctx, `INSERT INTO factom_entries (network, chain_id, place, unix_time, ext_ids, content)
		VALUES ($1, $2, $3, $4, $5, $6)`, chainKey(entry.Chain, entry.Position,
		entry.Time.Unix(), joinExtIDs(entry.ExtIDs), store.NotNull(entry.Content))...)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `INSERT INTO factom_chains AS old (network, chain_id, last_place) VALUES ($1, $2, $3)
		ON CONFLICT (network, chain_id) DO UPDATE SET
			insertions = old.insertions + CASE WHEN excluded.last_place < old.last_place THEN 1 ELSE 0 END,
			last_place = CASE WHEN excluded.last_place < old.last_place
				THEN old.last_place ELSE excluded.last_place END`,
		chainKey(entry.Chain, entry.Position)...)
	return err
}

// HasEntries reports whether any entry of a network is stored.
func (c Chains) HasEntries(ctx context.Context, network wire.Network) (bool, error) {
	return c.Store.Reader().One(ctx,
		`SELECT 1 FROM factom_entries WHERE network = $1 LIMIT 1`, []any{network}, new(int))
}

// Entries returns the next page of a chain's entries, after one position and up to another.
func (c Chains) Entries(ctx context.Context, chain wire.Chain, after, upTo evidence.Position) ([]wire.Entry, error) {
	return readEntries(ctx, c.Store.Reader(), chain, after, upTo)
}

func readEntries(
	ctx context.Context, from *store.Statements, chain wire.Chain, after, upTo evidence.Position,
) (page []wire.Entry, err error) {
	size := 0
	err = from.Each(from.Brief(ctx), `SELECT place, unix_time, ext_ids, content FROM factom_entries
		WHERE network = $1 AND chain_id = $2 AND place > $3 AND place <= $4 ORDER BY place LIMIT $5`,
		chainKey(chain, after, upTo, pageEntries), func(scan store.Scanner) error {
			entry := wire.Entry{Chain: chain}
			var unixTime int64
			var extIDs []byte
			err := scan(&entry.Position, &unixTime, &extIDs, &entry.Content)
			if err == nil {
				entry.ExtIDs, err = splitExtIDs(extIDs)
			}
			entry.Time = store.FromUnix(unixTime)
			page, size = append(page, entry), size+len(extIDs)+len(entry.Content)
			if err == nil && size >= pageSize {
				return store.ErrEnough
			}
			return err
		})
	return page, err
}

// joinExtIDs writes each ExtID after its length as a varint.
func joinExtIDs(extIDs [][]byte) []byte {
	joined := []byte{}
	for _, extID := range extIDs {
		joined = append(binary.AppendUvarint(joined, uint64(len(extID))), extID...)
	}
	return joined
}

func splitExtIDs(joined []byte) (extIDs [][]byte, err error) {
	for len(joined) > 0 {
		length, size := binary.Uvarint(joined)
		if joined = joined[max(size, 0):]; size <= 0 || length > uint64(len(joined)) {
			return nil, errors.New("the store is damaged: an entry's ExtIDs cannot be read")
		}
		extIDs, joined = append(extIDs, joined[:length:length]), joined[length:]
	}
	return extIDs, nil
}
