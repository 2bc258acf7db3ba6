package store

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// blockAt has fees beyond 32 bits, and a normalized fee that single precision would round.
func blockAt(height int64) evidence.SidetreeBlock {
	return evidence.SidetreeBlock{
		Network: evidence.ION, Height: height, Hash: evidence.Hash{1, byte(height & 0xFF)}, Fees: 1 << 40, Transactions: 2, NormalizedFee: 1000.0 / 3,
	}
}

// appendAndIndex stores an anchor's block. Its batch has one operation, on the DID "x".
func appendAndIndex(t *testing.T, tx *Tx, anchor evidence.SidetreeAnchor, missing ...string) error {
	check(t, tx.AppendSidetreeBlock(t.Context(), blockAt(anchor.Position.Height()), []evidence.SidetreeAnchor{anchor}))
	return tx.IndexSidetree(t.Context(), evidence.SidetreeIndexer{
		Version: 1, Read: func(a evidence.SidetreeAnchor, _ evidence.SidetreeFiles) evidence.SidetreeBatch {
			return evidence.SidetreeBatch{Operations: []evidence.SidetreeOperation{{Suffix: "x", Position: a.Position}}, Missing: missing}
		},
	}, func(evidence.SidetreeBatch) {})
}

func testBlocksAreAppendedAndRolledBack(t *testing.T, db database) {
	const height = 700_000 // Its positions are beyond 32 bits.
	s, ctx := db.open(t), t.Context()
	takes(t, s, turnOf("a"))
	imported := sidetreeAnchor(evidence.ION, height, 60, "1.imported")
	kept, undone := sidetreeAnchor(evidence.ION, height, 60, "1.kept"), sidetreeAnchor(evidence.ION, height+1, 120, "1.undone")
	_, err := addSidetree(t, s, imported)
	check(t, err)
	check(t, s.Write(ctx, func(tx *Tx) error { return errors.Join(appendAndIndex(t, tx, kept), appendAndIndex(t, tx, undone)) }))
	check(t, s.Write(ctx, func(tx *Tx) error {
		check(t, tx.RollBackSidetree(ctx, evidence.ION, height))
		for anchor, want := range map[evidence.SidetreeAnchor]bool{imported: false, kept: true, undone: false} {
			if holds, err := tx.HoldsSidetreeAnchor(ctx, anchor, blockAt(anchor.Position.Height()).Hash); err != nil || holds != want {
				t.Errorf("%s is held: %t, %v", anchor.AnchorString, holds, err)
			}
		}
		last, err := tx.LastSidetreeBlock(ctx, evidence.ION)
		if last != blockAt(height) {
			t.Errorf("the last block is %+v", last)
		}
		return err
	}))
	if got, err := s.SidetreeOperations(ctx, evidence.ION, "x"); err != nil || len(got) != 1 || got[0].Position != kept.Position {
		t.Errorf("the operations are %+v, %v", got, err)
	}
	if o := observe(t, s); o.Height != height || o.Reorgs != 1 {
		t.Errorf("got %+v", o)
	}
}

func testImportedBlocksAndSettingsMustAgree(t *testing.T, db database) {
	s, ctx, ledger := db.open(t), t.Context(), evidence.SidetreeLedger{Network: evidence.ION, Settings: "some"}
	add := func(blocks ...evidence.SidetreeBlock) error {
		return s.Write(ctx, func(tx *Tx) error {
			_, err := tx.AddSidetreeLedger(ctx, ledger)
			check(t, err)
			for _, block := range blocks {
				if _, err := tx.AddSidetreeBlock(ctx, block); err != nil {
					return err
				}
			}
			return tx.CheckSidetreeBlocks(ctx)
		})
	}
	check(t, add(blockAt(2), blockAt(1), blockAt(2)))
	dearer := blockAt(2)
	dearer.Fees++
	if err := add(dearer); !errors.Is(err, ErrContradiction) {
		t.Errorf("other fees: got %v", err)
	}
	if add(blockAt(4)) == nil {
		t.Error("a gap was accepted")
	}
	if got, err := s.SidetreeBlocks(ctx, evidence.ION, 0, 9); err != nil || !slices.Equal(got, []evidence.SidetreeBlock{blockAt(1), blockAt(2)}) {
		t.Errorf("the blocks are %+v, %v", got, err)
	}
	check(t, s.CheckSidetreeLedger(ctx, ledger))
	if ledger.Settings = "other"; !errors.Is(s.CheckSidetreeLedger(ctx, ledger), ErrContradiction) {
		t.Error("other settings were accepted")
	}
}

func testQueueOfMissingFiles(t *testing.T, db database) {
	s, ctx := db.open(t), t.Context()
	tried, untried := sidetreeAnchor(evidence.ION, 1, 60, "1.a"), sidetreeAnchor(evidence.ION, 2, 120, "1.b")
	check(t, s.Write(ctx, func(tx *Tx) error {
		return errors.Join(appendAndIndex(t, tx, tried, "a", "\x00"), appendAndIndex(t, tx, untried, "b"), tx.PostponeSidetreeBatch(ctx, tried, Grace{}))
	}))
	if got, err := s.QueuedSidetreeBatches(ctx, evidence.ION, Untried, 9); err != nil || !slices.Equal(got, []QueuedBatch{{Anchor: untried}}) {
		t.Errorf("untried are %+v, %v", got, err)
	}
	await(t, "the second attempt", func() bool {
		due, err := s.QueuedSidetreeBatches(ctx, evidence.ION, LongestDue, 9)
		check(t, err)
		return slices.Equal(due, []QueuedBatch{{Anchor: tried}})
	})
	if count, age, err := s.MissingSidetreeFiles(ctx, evidence.ION); err != nil || count != 2 || age < minRetryDelay || age > time.Hour {
		t.Errorf("%d files are missing for %s, %v", count, age, err)
	}
	if count, age, err := s.MissingSidetreeFiles(ctx, evidence.IONTest); err != nil || count != 0 || age != 0 {
		t.Errorf("on another network %d files are missing for %s, %v", count, age, err)
	}
}
