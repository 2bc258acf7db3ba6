package db

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/witness"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A heightRange is empty if last is below first.
type heightRange struct{ first, last int64 }

func (r heightRange) has(height int64) bool { return r.first <= height && height <= r.last }

func (r Reader) scanned(ctx context.Context, network protocol.Network) (heights heightRange, err error) {
	_, err = r.One(ctx, `SELECT COALESCE((SELECT MIN(height) FROM sidetree_blocks WHERE network = $1), 0),
		COALESCE((SELECT MAX(height) FROM sidetree_blocks WHERE network = $1), -1)`,
		[]any{network}, &heights.first, &heights.last)
	return heights, err
}

// scannedBefore returns the heights that were stored when the transaction began. Blocks added since then do not
// count, because an archive may list a block before its anchors.
func (tx *Tx) scannedBefore(ctx context.Context, network protocol.Network) (r heightRange, err error) {
	r, ok := tx.scannedAtStart[network]
	if !ok {
		r, err = tx.scanned(ctx, network)
		tx.scannedAtStart[network] = r
	}
	return r, err
}

// Height returns the height of the last block scanned, or -1.
func (r Reader) Height(ctx context.Context, network protocol.Network) (int64, error) {
	heights, err := r.scanned(ctx, network)
	return heights.last, err
}

// Blocks returns the stored blocks from one height to another, in order.
func (r Reader) Blocks(
	ctx context.Context, network protocol.Network, first, last int64,
) (blocks []protocol.Block, err error) {
	err = r.Each(ctx, selectBlocks+`WHERE network = $1 AND height BETWEEN $2 AND $3 ORDER BY height`,
		[]any{network, first, last}, func(scan store.Scanner) error {
			block, err := scanBlock(scan)
			blocks = append(blocks, block)
			return err
		})
	return blocks, err
}

const (
	blockColumns = `network, height, hash, fees, transactions, normalized_fee, checksum`
	selectBlocks = `SELECT ` + blockColumns + ` FROM sidetree_blocks `
)

func scanBlock(scan store.Scanner) (block protocol.Block, err error) {
	var hash []byte
	var checksum int64
	err = scan(&block.Network, &block.Height, &hash, &block.Fees, &block.Transactions, &block.NormalizedFee, &checksum)
	if copy(block.Hash[:], hash); err == nil && checksum != blockChecksum(block) {
		err = store.Damagedf("the Sidetree block at height %d is altered", block.Height)
	}
	return block, err
}

// AddBlock stores a block of an archive. It returns false if it is stored already.
func (tx *Tx) AddBlock(ctx context.Context, block protocol.Block) (bool, error) {
	if _, err := tx.scannedBefore(ctx, block.Network); err != nil {
		return false, err
	}
	if isNew, err := tx.insertBlock(ctx, block); err != nil || isNew {
		return isNew, err
	}
	stored, err := tx.Blocks(ctx, block.Network, block.Height, block.Height)
	if errors.Is(err, store.ErrDamaged) {
		const remove = `DELETE FROM sidetree_blocks WHERE network = $1 AND height = $2`
		if _, err := tx.Exec(ctx, remove, block.Network, block.Height); err != nil {
			return false, err
		}
		return tx.insertBlock(ctx, block) // That mends it.
	}
	if err == nil && !slices.Contains(stored, block) {
		err = fmt.Errorf("the %s block at height %d %w, which has another hash or other fees",
			block.Network, block.Height, store.ErrContradiction)
	}
	return false, err
}

func (tx *Tx) insertBlock(ctx context.Context, block protocol.Block) (isNew bool, err error) {
	return tx.Exec(ctx, `INSERT INTO sidetree_blocks (`+blockColumns+`)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING`,
		block.Network, block.Height, block.Hash[:], block.Fees, block.Transactions,
		block.NormalizedFee, blockChecksum(block))
}

// CheckBlocks fails if the blocks that were added leave a gap, which an
// observer would take for blocks without anchors.
func (tx *Tx) CheckBlocks(ctx context.Context) error {
	return tx.Each(ctx, `SELECT network FROM sidetree_blocks GROUP BY network
		HAVING COUNT(*) <> MAX(height) - MIN(height) + 1`, nil, func(scan store.Scanner) error {
		var network string
		if err := scan(&network); err != nil {
			return err
		}
		return fmt.Errorf("the blocks of %s have a gap: a part of the archive is missing", network)
	})
}

// AppendBlock stores the next block of a scan with exactly the given anchors. Imported anchors at that height that
// the ledger does not have are deleted.
func (tx *Tx) AppendBlock(ctx context.Context, block protocol.Block, anchors []protocol.Anchor) error {
	if isNew, err := tx.insertBlock(ctx, block); err != nil {
		return err
	} else if !isNew {
		return fmt.Errorf("the block at height %d was imported while it was being scanned", block.Height)
	}
	imported, err := tx.anchors(ctx, selectAnchors+`WHERE network = $1 AND txn BETWEEN $2 AND $3`,
		block.Network, evidence.At(block.Height, 0), evidence.At(block.Height+1, -1))
	if err != nil {
		return err
	}
	anchors = slices.Clone(anchors)
	for _, old := range imported {
		i := slices.IndexFunc(anchors, func(a protocol.Anchor) bool { return isSameTransaction(a, old) })
		// An imported anchor whose value lock is unchecked is stored anew, since the check needs the scanned
		// block.
		if i >= 0 && old.LockWriter == "" {
			anchors = slices.Delete(anchors, i, i+1)
		} else if err := tx.dropAnchors(ctx, block.Network, old.Position, old.Position); err != nil {
			return err
		}
	}
	for _, anchor := range anchors {
		if err := tx.putAnchor(ctx, anchor); err != nil {
			return err
		}
	}
	return nil
}

// RollBack deletes the blocks above a height, with their anchors and operations.
func (tx *Tx) RollBack(ctx context.Context, network protocol.Network, height int64) error {
	_, err := tx.Exec(ctx, `DELETE FROM sidetree_blocks WHERE network = $1 AND height > $2`, network, height)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `UPDATE sidetree_observers SET reorgs = reorgs + 1 WHERE network = $1`, network)
	if err != nil {
		return err
	}
	if err := tx.rollBackWallet(ctx, network, height); err != nil {
		return err
	}
	return tx.dropAnchors(ctx, network, evidence.At(height+1, 0), math.MaxInt64)
}

// AddSettings stores the settings that a network is scanned with. It returns
// false if they are stored already.
func (tx *Tx) AddSettings(ctx context.Context, ledger protocol.LedgerSettings) (bool, error) {
	if err := tx.CheckSettings(ctx, ledger); err != nil {
		return false, err
	}
	isNew, err := tx.Exec(ctx, `INSERT INTO sidetree_ledgers (network, settings) VALUES ($1, $2)
		ON CONFLICT DO NOTHING`, ledger.Network, store.AsText(ledger.Settings))
	if isNew {
		tx.shared.MarkChanged(Scope)
	}
	return isNew, err
}

// CheckSettings fails with [store.ErrContradiction] if the network was scanned with other settings.
func (r Reader) CheckSettings(ctx context.Context, ledger protocol.LedgerSettings) error {
	var stored string
	found, err := r.One(ctx, `SELECT settings FROM sidetree_ledgers WHERE network = $1`, []any{ledger.Network}, &stored)
	if !found || stored == ledger.Settings {
		return err
	}
	_, isWitness := witness.KeyIn(ledger.Settings)
	switch _, hasWitness := witness.KeyIn(stored); {
	case isWitness && hasWitness:
		return fmt.Errorf("the did:sidetree ledger %w: the store has another's ledger, and cannot hold two; "+
			"exports of single DIDs fit beside it", store.ErrContradiction)
	case isWitness || hasWitness:
		return fmt.Errorf("the did:sidetree ledger %w: a did:sidetree on Bitcoin and a store's own ledger "+
			"cannot share a store", store.ErrContradiction)
	default:
		return fmt.Errorf("following did:%s with [%.300s] %w: the store was filled with [%.300s]",
			ledger.Network, ledger.Settings, store.ErrContradiction, stored)
	}
}

// LastBlock returns the highest stored block, or the zero block if there is none.
func (tx *Tx) LastBlock(ctx context.Context, network protocol.Network) (protocol.Block, error) {
	scanned, err := tx.scanned(ctx, network)
	if err != nil {
		return protocol.Block{}, err
	}
	blocks, err := tx.Blocks(ctx, network, scanned.last, scanned.last)
	if len(blocks) == 0 {
		return protocol.Block{}, err
	}
	return blocks[0], err
}
