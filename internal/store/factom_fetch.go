package store

import (
	"context"
	"fmt"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// FactomBlock returns the stored block of a chain that has a KeyMR.
func (s *Store) FactomBlock(ctx context.Context, chain evidence.FactomChain, keyMR evidence.Hash) (evidence.FactomBlock, bool, error) {
	return s.factomBlock(ctx, `SELECT sequence, key_mr, unix_time, raw FROM factom_blocks
		WHERE network = $1 AND chain_id = $2 AND key_mr = $3`, chainKey(chain, keyMR[:]))
}

// FactomBlockAt returns the stored block of a chain that has a sequence number.
func (s *Store) FactomBlockAt(ctx context.Context, chain evidence.FactomChain, sequence int64) (evidence.FactomBlock, bool, error) {
	return s.factomBlock(ctx, `SELECT sequence, key_mr, unix_time, raw FROM factom_blocks
		WHERE network = $1 AND chain_id = $2 AND sequence = $3`, chainKey(chain, sequence))
}

func (s *Store) factomBlock(ctx context.Context, query string, args []any) (block evidence.FactomBlock, found bool, err error) {
	var keyMR []byte
	var unixTime int64
	found, err = s.reader.One(ctx, query, args, &block.Sequence, &keyMR, &unixTime, &block.Raw)
	copy(block.KeyMR[:], keyMR)
	block.Time = FromUnix(unixTime)
	return block, found, err
}

// PutFactomBlocks stores blocks whose entries are yet to be fetched, and the newest
// entry that the node has told of. A block that has entries stored is never replaced.
func (s *Store) PutFactomBlocks(
	ctx context.Context, chain evidence.FactomChain, awaited evidence.Position, blocks []evidence.FactomBlock,
) error {
	return s.Write(ctx, func(tx *Tx) error {
		held, err := factomHolding(ctx, tx.Statements, chain)
		if err != nil {
			return err
		}
		for _, block := range blocks {
			if block.Sequence <= held.Fetched.Sequence {
				continue // Another process got there first.
			}
			_, err := tx.Exec(ctx, `INSERT INTO factom_blocks (network, chain_id, sequence, key_mr, unix_time, raw)
				VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (network, chain_id, sequence)
				DO UPDATE SET key_mr = excluded.key_mr, unix_time = excluded.unix_time, raw = excluded.raw`,
				chainKey(chain, block.Sequence, block.KeyMR[:], block.Time.Unix(), block.Raw)...)
			if err != nil {
				return err
			}
		}
		if awaited == held.Awaited || awaited < held.Fetched.Last {
			return nil
		}
		tx.MarkChanged(Factom)
		_, err = tx.Exec(ctx, `INSERT INTO factom_chains (network, chain_id, awaited_place) VALUES ($1, $2, $3)
			ON CONFLICT (network, chain_id) DO UPDATE SET awaited_place = excluded.awaited_place`, chainKey(chain, awaited)...)
		return err
	})
}

// ExtendFactomChain stores all the entries that a node's blocks list between two
// points. It does nothing if another process has moved the chain on from the first.
// It fails if the store holds any other entry in that stretch.
func (s *Store) ExtendFactomChain(
	ctx context.Context, chain evidence.FactomChain, from, to evidence.FactomProgress, entries []evidence.FactomEntry,
) error {
	disagreement := fmt.Errorf("the node's chain %w: an imported entry is not in it", ErrContradiction)
	return s.Write(ctx, func(tx *Tx) error {
		held, err := factomHolding(ctx, tx.Statements, chain)
		if err != nil || held.Fetched != from {
			return err
		}
		for _, entry := range entries {
			// No hash covers a time, so the stored one is as good as the node's.
			match, err := tx.matchFactomEntry(ctx, entry)
			if err == nil && match == vacant {
				err = tx.insertFactomEntry(ctx, entry)
			}
			if err != nil {
				return err
			}
			if match == otherBytes {
				return disagreement
			}
		}
		var stored int
		_, err = tx.One(ctx, `SELECT COUNT(*) FROM factom_entries WHERE network = $1 AND chain_id = $2 AND place > $3 AND place <= $4`,
			chainKey(chain, from.Last, to.Last), &stored)
		if err != nil {
			return err
		}
		if stored != len(entries) {
			return disagreement
		}
		_, err = tx.Exec(ctx, `UPDATE factom_chains SET fetched_place = $3, fetched_sequence = $4, fetched_entries = $5
			WHERE network = $1 AND chain_id = $2`, chainKey(chain, to.Last, to.Sequence, to.Entries)...)
		return err
	})
}
