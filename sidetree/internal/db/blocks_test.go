package db

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// blockAt has fees beyond 32 bits, and a normalized fee that single precision would round.
func blockAt(height int64) protocol.Block {
	return protocol.Block{
		Network: protocol.ION, Height: height, Hash: evidence.Hash{1, byte(height & 0xFF)}, Fees: 1 << 40, Transactions: 2, NormalizedFee: 1000.0 / 3,
	}
}

// appendAndIndex stores an anchor's block. Its batch has one operation, on the DID "x".
func appendAndIndex(t *testing.T, tx *Tx, anchor protocol.Anchor, missing ...string) error {
	check(t, tx.AppendBlock(t.Context(), blockAt(anchor.Position.Height()), []protocol.Anchor{anchor}))
	return tx.Index(t.Context(), protocol.Indexer{
		Version: 1, Read: func(_ protocol.Rules, a protocol.Anchor, _ protocol.FileLookup) protocol.Batch {
			return protocol.Batch{Operations: []protocol.Operation{{Suffix: "x", Position: a.Position}}, Missing: missing}
		},
	}, func(protocol.Batch) {})
}

func testBlocksAreAppendedAndRolledBack(t *testing.T, open storetest.Database) {
	const height = 700_000 // Its positions are beyond 32 bits.
	s, ctx := New(open(t)), t.Context()
	takes(t, s, leaseOf("a"))
	imported := anchorAt(protocol.ION, height, 60, "1.imported")
	kept, undone := anchorAt(protocol.ION, height, 60, "1.kept"), anchorAt(protocol.ION, height+1, 120, "1.undone")
	_, err := addRecord(t, s, imported)
	check(t, err)
	check(t, s.Write(ctx, func(tx *Tx) error { return errors.Join(appendAndIndex(t, tx, kept), appendAndIndex(t, tx, undone)) }))
	check(t, s.Write(ctx, func(tx *Tx) error {
		check(t, tx.RollBack(ctx, protocol.ION, height))
		for anchor, want := range map[protocol.Anchor]bool{imported: false, kept: true, undone: false} {
			if holds, err := tx.HoldsAnchor(ctx, anchor, blockAt(anchor.Position.Height()).Hash); err != nil || holds != want {
				t.Errorf("%s is held: %t, %v", anchor.AnchorString, holds, err)
			}
		}
		last, err := tx.LastBlock(ctx, protocol.ION)
		if last != blockAt(height) {
			t.Errorf("the last block is %+v", last)
		}
		return err
	}))
	if got, _, err := s.ShortHistory(ctx, protocol.ION, "x", 100); err != nil || len(got) != 1 || got[0].Position != kept.Position {
		t.Errorf("the operations are %+v, %v", got, err)
	}
	if o := observe(t, s); o.Height != height || o.Reorgs != 1 {
		t.Errorf("got %+v", o)
	}
}

func testImportedBlocksAndSettingsMustAgree(t *testing.T, open storetest.Database) {
	s, ctx, ledger := New(open(t)), t.Context(), protocol.LedgerSettings{Network: protocol.ION, Settings: "some"}
	add := func(blocks ...protocol.Block) error {
		return s.Write(ctx, func(tx *Tx) error {
			_, err := tx.AddSettings(ctx, ledger)
			check(t, err)
			for _, block := range blocks {
				if _, err := tx.AddBlock(ctx, block); err != nil {
					return err
				}
			}
			return tx.CheckBlocks(ctx)
		})
	}
	check(t, add(blockAt(2), blockAt(1), blockAt(2)))
	dearer := blockAt(2)
	dearer.Fees++
	if err := add(dearer); !errors.Is(err, store.ErrContradiction) {
		t.Errorf("other fees: got %v", err)
	}
	if add(blockAt(4)) == nil {
		t.Error("a gap was accepted")
	}
	if got, err := s.Blocks(ctx, protocol.ION, 0, 9); err != nil || !slices.Equal(got, []protocol.Block{blockAt(1), blockAt(2)}) {
		t.Errorf("the blocks are %+v, %v", got, err)
	}
	check(t, s.CheckSettings(ctx, ledger))
	if ledger.Settings = "other"; !errors.Is(s.CheckSettings(ctx, ledger), store.ErrContradiction) {
		t.Error("other settings were accepted")
	}
}

func testQueueOfMissingFiles(t *testing.T, open storetest.Database) {
	s, ctx := New(open(t)), t.Context()
	tried, untried := anchorAt(protocol.ION, 1, 60, "1.a"), anchorAt(protocol.ION, 2, 120, "1.b")
	check(t, s.Write(ctx, func(tx *Tx) error {
		return errors.Join(appendAndIndex(t, tx, tried, "a", "\x00"), appendAndIndex(t, tx, untried, "b"), tx.Postpone(ctx, tried, Grace{}))
	}))
	if got, err := s.QueuedBatches(ctx, protocol.ION, Untried, 9); err != nil || !slices.Equal(got, []QueuedBatch{{Anchor: untried}}) {
		t.Errorf("untried are %+v, %v", got, err)
	}
	await(t, "the second attempt", func() bool {
		due, err := s.QueuedBatches(ctx, protocol.ION, LongestDue, 9)
		check(t, err)
		return slices.Equal(due, []QueuedBatch{{Anchor: tried}})
	})
	if count, age, err := s.MissingFiles(ctx, protocol.ION); err != nil || count != 2 || age < minRetryDelay || age > time.Hour {
		t.Errorf("%d files are missing for %s, %v", count, age, err)
	}
	if count, age, err := s.MissingFiles(ctx, protocol.IONTest); err != nil || count != 0 || age != 0 {
		t.Errorf("on another network %d files are missing for %s, %v", count, age, err)
	}
}
