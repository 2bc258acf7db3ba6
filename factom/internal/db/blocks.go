package db

import (
	"context"
	"fmt"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

// Block returns the stored block of a chain that has a KeyMR.
func (c Chains) Block(ctx context.Context, chain wire.Chain, keyMR evidence.Hash) (wire.RawBlock, bool, error) {
	return c.readBlock(ctx, `SELECT sequence, key_mr, unix_time, raw FROM factom_blocks
		WHERE network = $1 AND chain_id = $2 AND key_mr = $3`, chainKey(chain, keyMR[:]))
}

// BlockAt returns the stored block of a chain that has a sequence number.
func (c Chains) BlockAt(ctx context.Context, chain wire.Chain, sequence int64) (wire.RawBlock, bool, error) {
	return c.readBlock(ctx, `SELECT sequence, key_mr, unix_time, raw FROM factom_blocks
		WHERE network = $1 AND chain_id = $2 AND sequence = $3`, chainKey(chain, sequence))
}

func (c Chains) readBlock(
	ctx context.Context, query string, args []any,
) (block wire.RawBlock, found bool, err error) {
	var keyMR []byte
	var unixTime int64
	found, err = c.Store.Reader().One(ctx, query, args, &block.Sequence, &keyMR, &unixTime, &block.Raw)
	copy(block.KeyMR[:], keyMR)
	block.Time = store.FromUnix(unixTime)
	return block, found, err
}

// PutBlocks stores blocks whose entries are yet to be fetched, and the position of the newest entry that the
// node has reported. A block whose entries have been fetched is never replaced.
func (c Chains) PutBlocks(
	ctx context.Context, chain wire.Chain, reported evidence.Position, blocks []wire.RawBlock,
) error {
	return c.Store.Write(ctx, func(tx *store.Tx) error {
		state, err := readState(ctx, tx.Statements, chain)
		if err != nil {
			return err
		}
		for _, block := range blocks {
			if block.Sequence <= state.Fetched.Sequence {
				continue // Another process has fetched this block and its entries meanwhile.
			}
			_, err := tx.Exec(ctx, `INSERT INTO factom_blocks (network, chain_id, sequence, key_mr, unix_time, raw)
				VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (network, chain_id, sequence)
				DO UPDATE SET key_mr = excluded.key_mr, unix_time = excluded.unix_time, raw = excluded.raw`,
				chainKey(chain, block.Sequence, block.KeyMR[:], block.Time.Unix(), block.Raw)...)
			if err != nil {
				return err
			}
		}
		if reported == state.Reported || reported < state.Fetched.Last {
			return nil
		}
		tx.MarkChanged(scope)
		_, err = tx.Exec(ctx, `INSERT INTO factom_chains (network, chain_id, awaited_place) VALUES ($1, $2, $3)
			ON CONFLICT (network, chain_id) DO UPDATE SET awaited_place = excluded.awaited_place`,
			chainKey(chain, reported)...)
		return err
	})
}

// Extend stores the entries that a node's blocks list after from and up to to. It does nothing if another
// process has advanced the chain past from. It fails if the store holds any other entry in that range.
func (c Chains) Extend(
	ctx context.Context, chain wire.Chain, from, to FetchProgress, entries []wire.Entry,
) error {
	disagreement := fmt.Errorf("the node's chain %w: an imported entry is not in it", store.ErrContradiction)
	return c.Store.Write(ctx, func(tx *store.Tx) error {
		state, err := readState(ctx, tx.Statements, chain)
		if err != nil || state.Fetched != from {
			return err
		}
		for _, entry := range entries {
			// No hash covers an entry's time, so a stored entry that differs only in its time is kept.
			match, err := matchEntry(ctx, tx, entry)
			if err == nil && match == absent {
				err = insertEntry(ctx, tx, entry)
			}
			if err != nil {
				return err
			}
			if match == otherBytes {
				return disagreement
			}
		}
		var stored int
		_, err = tx.One(ctx, `SELECT COUNT(*) FROM factom_entries
			WHERE network = $1 AND chain_id = $2 AND place > $3 AND place <= $4`,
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
