package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A page of entries ends at whichever of these it reaches first.
const (
	pageEntries = 512
	pageSize    = 4 << 20
)

// AddFactomEntry stores an entry of an archive. It returns false if the entry is
// stored already.
func (tx *Tx) AddFactomEntry(ctx context.Context, entry evidence.FactomEntry) (bool, error) {
	contradiction := func(how string) error {
		return fmt.Errorf("the entry at height %d, index %d of its chain %w, %s",
			entry.Position.Height(), entry.Position.Index(), ErrContradiction, how)
	}
	switch match, err := tx.matchFactomEntry(ctx, entry); {
	case err != nil || match == identical:
		return false, err
	case match == otherBytes:
		return false, contradiction("which has other ExtIDs or content")
	case match == otherTime:
		return false, contradiction("which has another time")
	}
	held, err := factomHolding(ctx, tx.Statements, entry.Chain)
	if err != nil {
		return false, err
	}
	if entry.Position <= held.Fetched.Last {
		return false, contradiction("a block from a node, by which the chain has no entry there")
	}
	return true, tx.insertFactomEntry(ctx, entry)
}

// An entryMatch is how the stored entry in some place compares with a new one.
type entryMatch int

const (
	vacant entryMatch = iota
	identical
	otherTime
	otherBytes
)

func (tx *Tx) matchFactomEntry(ctx context.Context, entry evidence.FactomEntry) (entryMatch, error) {
	var unixTime int64
	var extIDs, content []byte
	found, err := tx.One(ctx, `SELECT unix_time, ext_ids, content FROM factom_entries
		WHERE network = $1 AND chain_id = $2 AND place = $3`, chainKey(entry.Chain, entry.Position), &unixTime, &extIDs, &content)
	switch {
	case !found:
		return vacant, err
	case !bytes.Equal(extIDs, joinExtIDs(entry.ExtIDs)) || !bytes.Equal(content, entry.Content):
		return otherBytes, err
	case unixTime != entry.Time.Unix():
		return otherTime, err
	default:
		return identical, err
	}
}

func (tx *Tx) insertFactomEntry(ctx context.Context, entry evidence.FactomEntry) error {
	tx.MarkChanged(Factom)
	_, err := tx.Exec(ctx, `INSERT INTO factom_entries (network, chain_id, place, unix_time, ext_ids, content)
		VALUES ($1, $2, $3, $4, $5, $6)`,
		chainKey(entry.Chain, entry.Position, entry.Time.Unix(), joinExtIDs(entry.ExtIDs), NotNull(entry.Content))...)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `INSERT INTO factom_chains AS old (network, chain_id, last_place) VALUES ($1, $2, $3)
		ON CONFLICT (network, chain_id) DO UPDATE SET
			insertions = old.insertions + CASE WHEN excluded.last_place < old.last_place THEN 1 ELSE 0 END,
			last_place = CASE WHEN excluded.last_place < old.last_place THEN old.last_place ELSE excluded.last_place END`,
		chainKey(entry.Chain, entry.Position)...)
	return err
}

// HasFactomEntries reports whether any entry of a network is stored.
func (s *Store) HasFactomEntries(ctx context.Context, network evidence.FactomNetwork) (bool, error) {
	return s.reader.One(ctx, `SELECT 1 FROM factom_entries WHERE network = $1 LIMIT 1`, []any{network}, new(int))
}

// FactomHolding says how much of a chain is stored.
func (s *Store) FactomHolding(ctx context.Context, chain evidence.FactomChain) (evidence.FactomHolding, error) {
	return factomHolding(ctx, s.reader, chain)
}

func factomHolding(ctx context.Context, s *Statements, chain evidence.FactomChain) (evidence.FactomHolding, error) {
	held := evidence.FactomHolding{
		Last: evidence.Nowhere, Awaited: evidence.Nowhere, Fetched: evidence.FactomProgress{Last: evidence.Nowhere, Sequence: -1},
	}
	_, err := s.One(ctx, `SELECT last_place, insertions, awaited_place, fetched_place, fetched_sequence, fetched_entries
		FROM factom_chains WHERE network = $1 AND chain_id = $2`, chainKey(chain),
		&held.Last, &held.Insertions, &held.Awaited, &held.Fetched.Last, &held.Fetched.Sequence, &held.Fetched.Entries)
	return held, err
}

// FactomEntries returns the next page of a chain's entries, after one position
// and up to another.
func (s *Store) FactomEntries(
	ctx context.Context, chain evidence.FactomChain, after, upTo evidence.Position,
) (page []evidence.FactomEntry, err error) {
	size := 0
	err = s.reader.Each(s.dialect.brief(ctx), `SELECT place, unix_time, ext_ids, content FROM factom_entries
		WHERE network = $1 AND chain_id = $2 AND place > $3 AND place <= $4 ORDER BY place LIMIT $5`,
		chainKey(chain, after, upTo, pageEntries), func(scan Scanner) error {
			entry := evidence.FactomEntry{Chain: chain}
			var unixTime int64
			var extIDs []byte
			err := scan(&entry.Position, &unixTime, &extIDs, &entry.Content)
			if err == nil {
				entry.ExtIDs, err = splitExtIDs(extIDs)
			}
			entry.Time = FromUnix(unixTime)
			page, size = append(page, entry), size+len(extIDs)+len(entry.Content)
			if err == nil && size >= pageSize {
				return ErrEnough
			}
			return err
		})
	return page, err
}

// chainKey returns the arguments of a statement whose first two name a chain.
func chainKey(chain evidence.FactomChain, more ...any) []any {
	return append([]any{chain.Network, chain.ID[:]}, more...)
}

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

// Factom is the scope of that evidence.
const Factom Scope = "factom"
