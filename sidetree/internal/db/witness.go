package db

import (
	"bytes"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"time"

	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/witness"
)

const (
	witnessColumns      = `height, previous, unix_time, anchor_string, signature`
	selectWitnessBlocks = `SELECT ` + witnessColumns + ` FROM sidetree_witness_blocks `
)

// A Witness is the state of the store's own did:sidetree ledger.
type Witness struct {
	// Key is zero if the store has no such ledger. IsBarred is then set if did:sidetree is on Bitcoin.
	Key      witness.Key
	IsBarred bool
	// Height is that of the last block, or 0. NextHeight is where the next one goes.
	Height, NextHeight int64
}

// Witness reads the state of the ledger.
func (r Reader) Witness(ctx context.Context) (w Witness, err error) {
	var settings string
	var highest evidence.Position
	_, err = r.One(ctx, `SELECT COALESCE((SELECT settings FROM sidetree_ledgers WHERE network = $1), ''),
		COALESCE((SELECT MAX(height) FROM sidetree_witness_blocks), 0),
		COALESCE((SELECT MAX(txn) FROM sidetree_anchors WHERE network = $1), 0),
		EXISTS (SELECT 1 FROM sidetree_blocks WHERE network = $1)`,
		[]any{protocol.Sidetree}, &settings, &w.Height, &highest, &w.IsBarred)
	var found bool
	w.Key, found = witness.KeyIn(settings)
	w.IsBarred = !found && (w.IsBarred || settings != "")
	// A new block comes after every imported anchor, since its operations were checked against those. Only if
	// that leaves little room does it take the next height that is free.
	const room = 1 << 24
	if w.NextHeight = max(w.Height, highest.Height()) + 1; w.NextHeight < evidence.HeightLimit-room {
		return w, err
	}
	for w.NextHeight = w.Height + 1; err == nil; w.NextHeight++ {
		found, err = r.One(ctx, `SELECT 1 FROM sidetree_anchors WHERE network = $1 AND txn BETWEEN $2 AND $3 LIMIT 1`,
			[]any{protocol.Sidetree, evidence.At(w.NextHeight, 0), evidence.At(w.NextHeight+1, -1)}, new(int))
		if !found {
			break
		}
	}
	return w, err
}

// WitnessBlock returns the block at a height, or nil.
func (r Reader) WitnessBlock(ctx context.Context, height int64) (block *witness.Block, err error) {
	err = r.Each(ctx, selectWitnessBlocks+`WHERE height = $1`, []any{height}, func(scan store.Scanner) error {
		read, err := scanWitnessBlock(scan)
		block = &read
		return err
	})
	return block, err
}

func scanWitnessBlock(scan store.Scanner) (block witness.Block, err error) {
	var previous []byte
	var unixTime int64
	err = scan(&block.Height, &previous, &unixTime, &block.AnchorString, &block.Signature)
	copy(block.Previous[:], previous)
	block.Time = store.FromUnix(unixTime)
	return block, err
}

// AddWitnessBlock stores a block, but not its anchor. It returns false if the block is stored already.
func (tx *Tx) AddWitnessBlock(ctx context.Context, block witness.Block) (bool, error) {
	stored, err := tx.WitnessBlock(ctx, block.Height)
	if err != nil && !errors.Is(err, store.ErrDamaged) {
		return false, err
	} else if err == nil && stored != nil {
		if stored.Hash() == block.Hash() && bytes.Equal(stored.Signature, block.Signature) {
			return false, nil
		}
		w, err := tx.Witness(ctx)
		if err != nil {
			return false, err
		} else if stored.IsSignedBy(w.Key) { // A block that is not is damaged, and overwriting it mends it.
			return false, fmt.Errorf("the did:sidetree block at height %d %w: a store can hold only one such ledger, "+
				"and only one copy of a ledger may be written to", block.Height, store.ErrContradiction)
		}
	}
	tx.shared.MarkChanged(Scope)
	if tx.firstWitnessBlock == 0 || block.Height < tx.firstWitnessBlock {
		tx.firstWitnessBlock = block.Height
	}
	return tx.Exec(ctx, `INSERT INTO sidetree_witness_blocks (`+witnessColumns+`) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (height) DO UPDATE SET previous = excluded.previous, unix_time = excluded.unix_time,
			anchor_string = excluded.anchor_string, signature = excluded.signature`,
		block.Height, block.Previous[:], block.Time.Unix(), store.AsText(block.AnchorString),
		store.NotNull(block.Signature))
}

// CheckAddedWitnessBlocks fails unless the blocks that this transaction added pass [Reader.CheckWitness].
func (tx *Tx) CheckAddedWitnessBlocks(ctx context.Context) error {
	if tx.firstWitnessBlock == 0 {
		return nil
	}
	_, fault, err := tx.CheckWitness(ctx, tx.firstWitnessBlock)
	if fault != "" {
		return errors.New(fault)
	}
	return err
}

// CheckWitness returns the first fault of the ledger from a height on, if it has one: each block must be signed,
// follow the one before, and have its anchor in the store.
func (r Reader) CheckWitness(ctx context.Context, from int64) (blocks int, fault string, err error) {
	w, err := r.Witness(ctx)
	if err != nil {
		return 0, "", err
	}
	var previous evidence.Hash
	// The block before is read too, for its hash.
	err = r.Each(ctx, `SELECT b.height, b.previous, b.unix_time, b.anchor_string, b.signature,
			a.unix_time, a.anchor_string
		FROM sidetree_witness_blocks b
		LEFT JOIN sidetree_anchors a ON a.network = $1 AND a.txn = b.height * 1000000 + $2
		WHERE b.height >= COALESCE((SELECT MAX(height) FROM sidetree_witness_blocks WHERE height < $3), 0)
		ORDER BY b.height`, []any{protocol.Sidetree, w.Key.Position(0), from}, func(scan store.Scanner) error {
		var anchorTime *int64
		var anchorString []byte
		block, err := scanWitnessBlock(func(own ...any) error {
			return scan(append(own, &anchorTime, &anchorString)...)
		})
		switch {
		case err != nil:
			return err
		case block.Height < from:
		case !block.IsSignedBy(w.Key):
			fault = "is not signed by the ledger's key"
		case block.Previous != previous:
			fault = "does not follow the block before it"
		case anchorTime == nil || *anchorTime != block.Time.Unix() || string(anchorString) != block.AnchorString:
			fault = "has lost its anchor, or the anchor is altered"
		}
		if blocks, previous = blocks+1, block.Hash(); fault != "" {
			fault = fmt.Sprintf("the did:sidetree block at height %d %s", block.Height, fault)
			return store.ErrEnough
		}
		return nil
	})
	return blocks, fault, err
}

func readWitnessBlock(line *archive.Fields) witness.Block {
	return witness.Block{
		Height: line.Integer("height", 1, evidence.HeightLimit), Previous: line.Hash("previous"),
		Time: line.Time("time"), AnchorString: line.Name("anchorString"), Signature: line.Base64("signature"),
	}
}

func witnessBlockLine(block witness.Block) *jsontree.Object {
	return archive.NewLine(kindWitnessBlock).Set("height", archive.Integer(block.Height)).
		Set("previous", block.Previous.String()).Set("time", block.Time.Format(time.RFC3339)).
		Set("anchorString", block.AnchorString).Set("signature", base64.StdEncoding.EncodeToString(block.Signature))
}
