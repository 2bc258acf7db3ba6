package store

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A heightRange is empty if last is below first.
type heightRange struct{ first, last int64 }

func (r heightRange) has(height int64) bool { return r.first <= height && height <= r.last }

func (s *Statements) scanned(ctx context.Context, network evidence.SidetreeNetwork) (r heightRange, err error) {
	_, err = s.One(ctx, `SELECT COALESCE((SELECT MIN(height) FROM sidetree_blocks WHERE network = $1), 0),
		COALESCE((SELECT MAX(height) FROM sidetree_blocks WHERE network = $1), -1)`, []any{network}, &r.first, &r.last)
	return r, err
}

// scannedBefore returns the blocks that were stored when the transaction began. In
// an archive a block may come before its anchors.
func (tx *Tx) scannedBefore(ctx context.Context, network evidence.SidetreeNetwork) (r heightRange, err error) {
	r, ok := tx.scannedAtStart[network]
	if !ok {
		r, err = tx.scanned(ctx, network)
		tx.scannedAtStart[network] = r
	}
	return r, err
}

// SidetreeHeight returns the height of the last block scanned, or -1.
func (s *Store) SidetreeHeight(ctx context.Context, network evidence.SidetreeNetwork) (int64, error) {
	r, err := s.reader.scanned(ctx, network)
	return r.last, err
}

// SidetreeBlocks returns the stored blocks from one height to another, in order.
func (s *Store) SidetreeBlocks(ctx context.Context, network evidence.SidetreeNetwork, first, last int64) ([]evidence.SidetreeBlock, error) {
	return s.reader.sidetreeBlocks(ctx, network, first, last)
}

func (s *Statements) sidetreeBlocks(
	ctx context.Context, network evidence.SidetreeNetwork, first, last int64,
) (blocks []evidence.SidetreeBlock, err error) {
	err = s.Each(ctx, selectBlocks+`WHERE network = $1 AND height BETWEEN $2 AND $3 ORDER BY height`,
		[]any{network, first, last}, func(scan Scanner) error {
			block, err := scanBlock(scan)
			blocks = append(blocks, block)
			return err
		})
	return blocks, err
}

const selectBlocks = `SELECT network, height, hash, fees, transactions, normalized_fee FROM sidetree_blocks `

func scanBlock(scan Scanner) (block evidence.SidetreeBlock, err error) {
	var hash []byte
	err = scan(&block.Network, &block.Height, &hash, &block.Fees, &block.Transactions, &block.NormalizedFee)
	copy(block.Hash[:], hash)
	return block, err
}

// AddSidetreeBlock stores a block of an archive. It returns false if it is stored already.
func (tx *Tx) AddSidetreeBlock(ctx context.Context, block evidence.SidetreeBlock) (bool, error) {
	if _, err := tx.scannedBefore(ctx, block.Network); err != nil {
		return false, err
	}
	if isNew, err := tx.insertBlock(ctx, block); err != nil || isNew {
		return isNew, err
	}
	stored, err := tx.sidetreeBlocks(ctx, block.Network, block.Height, block.Height)
	if err == nil && !slices.Contains(stored, block) {
		err = fmt.Errorf("the %s block at height %d %w, which has another hash or other fees", block.Network, block.Height, ErrContradiction)
	}
	return false, err
}

func (tx *Tx) insertBlock(ctx context.Context, block evidence.SidetreeBlock) (isNew bool, err error) {
	return tx.Exec(ctx, `INSERT INTO sidetree_blocks (network, height, hash, fees, transactions, normalized_fee)
		VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING`,
		block.Network, block.Height, block.Hash[:], block.Fees, block.Transactions, block.NormalizedFee)
}

// CheckSidetreeBlocks fails if the blocks that were added leave a gap, which an
// observer would take for blocks without anchors.
func (tx *Tx) CheckSidetreeBlocks(ctx context.Context) error {
	return tx.Each(ctx, `SELECT network FROM sidetree_blocks GROUP BY network
		HAVING COUNT(*) <> MAX(height) - MIN(height) + 1`, nil, func(scan Scanner) error {
		var network string
		if err := scan(&network); err != nil {
			return err
		}
		return fmt.Errorf("the blocks of %s have a gap: a part of the archive is missing", network)
	})
}

// AppendSidetreeBlock stores the block after the last one, with exactly these
// anchors: the ledger outranks what was imported for its height.
func (tx *Tx) AppendSidetreeBlock(ctx context.Context, block evidence.SidetreeBlock, anchors []evidence.SidetreeAnchor) error {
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
		i := slices.IndexFunc(anchors, func(a evidence.SidetreeAnchor) bool { return isSameTransaction(a, old) })
		// One whose lock is unchecked starts afresh, since only now can that be done.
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

// RollBackSidetree deletes the blocks above a height, with their anchors and operations.
func (tx *Tx) RollBackSidetree(ctx context.Context, network evidence.SidetreeNetwork, height int64) error {
	if _, err := tx.Exec(ctx, `DELETE FROM sidetree_blocks WHERE network = $1 AND height > $2`, network, height); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, `UPDATE sidetree_observers SET reorgs = reorgs + 1 WHERE network = $1`, network); err != nil {
		return err
	}
	return tx.dropAnchors(ctx, network, evidence.At(height+1, 0), math.MaxInt64)
}

// AddSidetreeLedger stores the settings that a network is scanned with. It returns
// false if they are stored already.
func (tx *Tx) AddSidetreeLedger(ctx context.Context, ledger evidence.SidetreeLedger) (bool, error) {
	if err := tx.checkLedger(ctx, ledger); err != nil {
		return false, err
	}
	return tx.Exec(ctx, `INSERT INTO sidetree_ledgers (network, settings) VALUES ($1, $2) ON CONFLICT DO NOTHING`,
		ledger.Network, AsText(ledger.Settings))
}

// CheckSidetreeLedger fails with [ErrContradiction] if the network was scanned with other settings.
func (s *Store) CheckSidetreeLedger(ctx context.Context, ledger evidence.SidetreeLedger) error {
	return s.reader.checkLedger(ctx, ledger)
}

func (s *Statements) checkLedger(ctx context.Context, ledger evidence.SidetreeLedger) error {
	var stored string
	found, err := s.One(ctx, `SELECT settings FROM sidetree_ledgers WHERE network = $1`, []any{ledger.Network}, &stored)
	if found && stored != ledger.Settings {
		return fmt.Errorf("following did:%s with [%.300s] %w: the store was filled with [%.300s]",
			ledger.Network, ledger.Settings, ErrContradiction, stored)
	}
	return err
}
