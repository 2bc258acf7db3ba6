package db

import (
	"context"
	"errors"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/store"
)

// tallyRows returns the tally of a chain's sound rows, and the count of the others.
func tallyRows(ctx context.Context, from *store.Statements, chain wire.Chain) (sound Tally, unsound int, err error) {
	sound = NoEntries()
	err = eachRow(ctx, from, chain, func(row entryRow) error {
		if row.isSound(chain) {
			sound = sound.with(row)
		} else {
			unsound++
		}
		return nil
	})
	return sound, unsound, err
}

// dropUnsound deletes the damaged rows of a chain that has all its entries without them, and tallies the rest.
func dropUnsound(ctx context.Context, tx *store.Tx, chain wire.Chain) (Tally, error) {
	sound := NoEntries()
	err := eachRow(ctx, tx.Statements, chain, func(row entryRow) (err error) {
		if row.isSound(chain) {
			sound = sound.with(row)
			return nil
		}
		_, err = tx.Exec(ctx, `DELETE FROM factom_entries WHERE network = $1 AND chain_id = $2 AND place = $3`,
			chainKey(chain, row.position)...)
		return err
	})
	return sound, err
}

// rebuildState replaces a damaged state by what the rows show. A damaged entry is counted, so that it stays
// missed. The newest block shows whether a fetch was cut short, and that fetch starts again.
func rebuildState(ctx context.Context, tx *store.Tx, chain wire.Chain) (ChainState, error) {
	state := emptyState()
	err := eachRow(ctx, tx.Statements, chain, func(row entryRow) error {
		state.Tally = state.with(row)
		return nil
	})
	if err != nil {
		return state, err
	}
	raw, found, err := readBlock(ctx, tx.Statements, chain, `sequence > $3 ORDER BY sequence DESC LIMIT 1`, -1)
	if err != nil && !errors.Is(err, errDamagedBlock) {
		return state, err
	}
	if block, err := wire.ParseBlock(raw.Raw); found && err == nil {
		state.Reported = block.End()
	}
	return state, state.put(ctx, tx, chain)
}

// Refetch has the next fetch of a damaged chain start from its first block, which brings back what is lost. The
// stored entries stay, so the node can no more contradict them than before.
func (c Chains) Refetch(ctx context.Context, chain wire.Chain) error {
	return c.Store.WriteSlowly(ctx, func(tx *store.Tx) error {
		state, err := NewWriter(tx).audit(ctx, chain)
		if err != nil {
			return err
		}
		return dropBlocks(ctx, tx, chain, state)
	})
}

func dropBlocks(ctx context.Context, tx *store.Tx, chain wire.Chain, state ChainState) error {
	_, err := tx.Exec(ctx, `DELETE FROM factom_blocks WHERE network = $1 AND chain_id = $2`, chainKey(chain)...)
	if err != nil {
		return err
	}
	state.Fetched = emptyState().Fetched
	return state.put(ctx, tx, chain)
}

// Check returns the first damage among the rows of a chain, and counts those that it has read.
func Check(ctx context.Context, from *store.Statements, chain wire.Chain) (records int, err error) {
	sound, unsound, err := tallyRows(ctx, from, chain)
	if records = int(sound.Count) + unsound; err != nil {
		return records, err
	}
	switch state, err := ReadState(ctx, from, chain); {
	case unsound > 0:
		return records, errDamagedEntry
	case err != nil:
		return records, err
	case sound != state.Tally:
		return records, ErrEntriesLost
	default:
		blocks, err := checkBlocks(ctx, from, chain, state)
		return records + blocks, err
	}
}

func checkBlocks(ctx context.Context, from *store.Statements, chain wire.Chain, state ChainState) (int, error) {
	for count, after := 0, int64(-1); ; count++ {
		block, found, err := readBlock(ctx, from, chain, nextBlock, after)
		switch {
		case err != nil:
			return count, err
		case after < state.Fetched.Sequence && (!found || block.Sequence != after+1), found && block.Sequence <= after:
			return count, ErrBlockLost
		case !found:
			return count, nil
		}
		after = block.Sequence
	}
}

// ErrBlockLost says that a block whose entries were fetched cannot be found.
var ErrBlockLost = store.Damagedf("a Factom entry block is gone")

// Repair mends what needs no evidence: a chain's state, its blocks, and damaged rows that are no part of it.
func (c Chains) Repair(ctx context.Context, chain wire.Chain) (isSound bool, err error) {
	err = c.Store.WriteSlowly(ctx, func(tx *store.Tx) error {
		if isDropped, err := dropStray(ctx, tx, chain); err != nil || isDropped {
			isSound = isDropped
			return err
		}
		w := &Writer{tx: tx, audits: Audits{}, isReindexed: true}
		state, err := w.audit(ctx, chain)
		if err == nil {
			if _, err = checkBlocks(ctx, tx.Statements, chain, state); errors.Is(err, store.ErrDamaged) {
				err = dropBlocks(ctx, tx, chain, state)
			}
		}
		if err == nil {
			err = w.Finish(ctx)
		}
		isSound = w.audits[chain] == nil || w.audits[chain].lacking == 0
		return err
	})
	if errors.Is(err, store.ErrDamaged) {
		return false, nil
	}
	return isSound && err == nil, err
}

// dropStray deletes a chain that has no sound row. That is how a row looks whose chain id is damaged, and the
// chain to which it belongs still misses it.
func dropStray(ctx context.Context, tx *store.Tx, chain wire.Chain) (bool, error) {
	sound, unsound, err := tallyRows(ctx, tx.Statements, chain)
	if err != nil {
		return false, err
	}
	_, hasState, stateErr := readStateRow(ctx, tx.Statements, chain)
	_, hasBlock, blockErr := readBlock(ctx, tx.Statements, chain, nextBlock, -1)
	switch {
	case sound.Count > 0 || hasBlock || blockErr != nil:
		return false, nil //nolint:nilerr // The caller reads the blocks again.
	case !hasState && stateErr == nil:
		_, err = dropUnsound(ctx, tx, chain)
	case unsound == 0 && errors.Is(stateErr, errDamagedState):
		_, err = tx.Exec(ctx, `DELETE FROM factom_chains WHERE network = $1 AND chain_id = $2`, chainKey(chain)...)
	default:
		return false, nil
	}
	return err == nil, err
}
