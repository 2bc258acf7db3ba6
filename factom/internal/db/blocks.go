package db

import (
	"cmp"
	"context"
	"fmt"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

var errDamagedBlock = store.Damagedf("a Factom entry block does not match its checksum")

func blockChecksum(chain wire.Chain, block wire.RawBlock) int64 {
	return checksum(chain, []int64{block.Sequence, block.Time.Unix()}, block.KeyMR[:], block.Raw)
}

// Block returns the stored block of a chain that has a KeyMR.
func (c Chains) Block(ctx context.Context, chain wire.Chain, keyMR evidence.Hash) (wire.RawBlock, bool, error) {
	block, found, err := readBlock(ctx, c.Store.Reader(), chain, `key_mr = $3`, keyMR[:])
	if err == nil && found && block.KeyMR != keyMR {
		err = errDamagedBlock
	}
	return block, found, err
}

// BlockAt returns the stored block of a chain that has a sequence number.
func (c Chains) BlockAt(ctx context.Context, chain wire.Chain, sequence int64) (wire.RawBlock, bool, error) {
	return readBlock(ctx, c.Store.Reader(), chain, `sequence = $3`, sequence)
}

const nextBlock = `sequence > $3 ORDER BY sequence LIMIT 1`

// readBlock also returns the block with errDamagedBlock.
func readBlock(
	ctx context.Context, from *store.Statements, chain wire.Chain, condition string, argument any,
) (block wire.RawBlock, found bool, err error) {
	var keyMR []byte
	var unixTime, checksum int64
	found, err = from.One(ctx, `SELECT sequence, key_mr, unix_time, raw, checksum FROM factom_blocks
		WHERE network = $1 AND chain_id = $2 AND `+condition,
		chainKey(chain, argument), &block.Sequence, &keyMR, &unixTime, &block.Raw, &checksum)
	copy(block.KeyMR[:], keyMR)
	block.Time = store.FromUnix(unixTime)
	if err == nil && found && checksum != blockChecksum(chain, block) {
		err = errDamagedBlock
	}
	return block, found, err
}

func putBlock(ctx context.Context, tx *store.Tx, chain wire.Chain, block wire.RawBlock) error {
	_, err := tx.Exec(ctx, `INSERT INTO factom_blocks (network, chain_id, sequence, key_mr, unix_time, raw, checksum)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (network, chain_id, sequence) DO UPDATE SET
			key_mr = excluded.key_mr, unix_time = excluded.unix_time, raw = excluded.raw, checksum = excluded.checksum`,
		chainKey(chain, block.Sequence, block.KeyMR[:], block.Time.Unix(), block.Raw, blockChecksum(chain, block))...)
	return err
}

// PutBlocks stores blocks whose entries are yet to be fetched, and the position of the newest entry that the
// node has reported. A block whose entries have been fetched is never replaced.
func (c Chains) PutBlocks(
	ctx context.Context, chain wire.Chain, reported evidence.Position, blocks []wire.RawBlock,
) error {
	return c.Store.Write(ctx, func(tx *store.Tx) error {
		state, err := ReadState(ctx, tx.Statements, chain)
		if err != nil {
			return err
		}
		for _, block := range blocks {
			if block.Sequence <= state.Fetched.Sequence {
				continue // Another process has fetched this block and its entries meanwhile.
			}
			if err := putBlock(ctx, tx, chain, block); err != nil {
				return err
			}
		}
		if reported == state.Reported || reported < state.Fetched.Last {
			return nil
		}
		state.Reported = reported
		return state.put(ctx, tx, chain)
	})
}

// Extend stores the entries that a node's blocks list after from and up to to. It does nothing if another
// process has advanced the chain past from. It fails if the store holds any other entry in that range.
// The calls of one fetch share their audits.
func (c Chains) Extend(
	ctx context.Context, chain wire.Chain, from, to FetchProgress, entries []wire.Entry, audits Audits,
) error {
	disagreement := fmt.Errorf("the node's chain %w: an imported entry is not in it", store.ErrContradiction)
	return c.Store.Write(ctx, func(tx *store.Tx) error {
		state, err := ReadState(ctx, tx.Statements, chain)
		if err != nil || state.Fetched != from {
			return err
		}
		w := &Writer{tx: tx, audits: audits, isReindexed: true}
		for _, entry := range entries {
			// No hash covers an entry's time, so a stored entry that differs only in its time is kept.
			if match, err := w.add(ctx, entry); err != nil {
				return err
			} else if match == otherBytes {
				return disagreement
			}
		}
		if err := checkRange(ctx, tx, chain, from.Last, to.Last, len(entries), disagreement); err != nil {
			return err
		}
		if state, err = ReadState(ctx, tx.Statements, chain); err != nil {
			return err
		}
		// The node has now confirmed every entry, so the tally can be taken from them.
		if audits[chain] != nil && to.Last >= state.Last {
			delete(audits, chain)
			if state.Tally, err = dropUnsound(ctx, tx, chain); err != nil {
				return err
			}
			state.Insertions++
		}
		state.Fetched = to
		return state.put(ctx, tx, chain)
	})
}

// checkRange returns disagreement unless a range has that many sound entries.
func checkRange(
	ctx context.Context, tx *store.Tx, chain wire.Chain, after, upTo evidence.Position, count int, disagreement error,
) error {
	for after < upTo {
		rows, err := readRows(ctx, tx.Statements, chain, after, upTo)
		if err != nil || len(rows) == 0 {
			return cmp.Or(err, disagreement)
		}
		for _, row := range rows {
			if after = row.position; row.isSound(chain) {
				count--
			}
		}
	}
	if count != 0 {
		return disagreement
	}
	return nil
}
