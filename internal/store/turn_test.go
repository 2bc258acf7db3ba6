package store

import (
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

func turnOf(holder string) Turn { return Turn{Network: evidence.ION, Holder: holder, Lease: time.Hour} }

func takes(t *testing.T, s *Store, turn Turn) bool {
	t.Helper()
	taken, err := s.TakeTurn(t.Context(), turn)
	if err != nil {
		t.Error(err)
	}
	return taken
}

// observe reads past the moment for which another's write can go unnoticed.
func observe(t *testing.T, s *Store) Observation {
	t.Helper()
	s.writes.Add(1)
	o, err := s.Observation(t.Context(), evidence.ION)
	check(t, err)
	return o
}

// await has a deadline only to end a test that has failed.
func await(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited in vain for", what)
		}
	}
}

func testOneHasTheTurn(t *testing.T, db database) {
	var stores []*Store
	for range 4 {
		stores = append(stores, db.open(t))
	}
	for round := range 5 {
		var rivals sync.WaitGroup
		var winners, winner atomic.Int64
		for i, s := range stores {
			rivals.Go(func() {
				if takes(t, s, turnOf(strconv.Itoa(i))) {
					winners.Add(1)
					winner.Store(int64(i))
				}
			})
		}
		if rivals.Wait(); winners.Load() != 1 {
			t.Fatalf("in round %d, %d took the turn", round, winners.Load())
		}
		check(t, stores[0].EndTurn(t.Context(), turnOf("a stranger")))
		if !observe(t, stores[0]).IsFollowed {
			t.Fatal("a stranger ended the turn")
		}
		check(t, stores[0].EndTurn(t.Context(), turnOf(strconv.FormatInt(winner.Load(), 10))))
	}
	held, elsewhere := turnOf("a"), turnOf("b")
	if elsewhere.Network = evidence.IONTest; !takes(t, stores[0], held) || !takes(t, stores[1], elsewhere) {
		t.Error("two networks share one turn")
	}
}

func testTurnPassesOnWhenItsLeaseRunsOut(t *testing.T, db database) {
	first, second, brief := db.open(t), db.open(t), turnOf("first")
	if brief.Lease = time.Millisecond; !takes(t, first, brief) {
		t.Fatal("a free turn was not taken")
	}
	await(t, "the lease to run out", func() bool { return takes(t, second, turnOf("second")) })
	appendBlock := func(tx *Tx) (Report, error) { return Report{}, tx.AppendSidetreeBlock(t.Context(), blockAt(1), nil) }
	if err := first.WriteInTurn(t.Context(), brief, appendBlock); !errors.Is(err, ErrLostTurn) {
		t.Errorf("a write after the turn: got %v", err)
	}
	if takes(t, first, brief) || observe(t, second).Height != -1 {
		t.Errorf("the first goes on: %+v", observe(t, second))
	}
	check(t, second.WriteInTurn(t.Context(), turnOf("second"), appendBlock))
	if o := observe(t, first); o.Height != 1 {
		t.Errorf("got %+v", o)
	}
}

func testSyncedNeedsEveryBlockAndEveryFileAskedFor(t *testing.T, db database) {
	s, turn, anchor, ctx := db.open(t), turnOf("a"), sidetreeAnchor(evidence.ION, 1, 60, "1.index"), t.Context()
	takes(t, s, turn)
	nothing, current := func(*Tx) error { return nil }, Report{NodeHeight: 1, NodeIsCurrent: true}
	for _, step := range []struct {
		name   string
		change func(*Tx) error
		report Report
		synced bool
	}{
		{"a block behind", nothing, current, false},
		{"a file not asked for", func(tx *Tx) error { return appendAndIndex(t, tx, anchor, "index") }, current, false},
		{"a file asked for in vain", func(tx *Tx) error { return tx.PostponeSidetreeBatch(ctx, anchor, Grace{}) }, current, true},
		{"a node that is catching up", nothing, Report{NodeHeight: 1}, false},
		{"trouble with files", nothing, Report{NodeHeight: 1, NodeIsCurrent: true, FilesProblem: "a\x00\xFF"}, false},
		{"all well again", nothing, current, true},
	} {
		check(t, s.WriteInTurn(ctx, turn, func(tx *Tx) (Report, error) { return step.report, step.change(tx) }))
		if o := observe(t, s); o.Synced != step.synced || o.NodeHeight != 1 {
			t.Errorf("%s: got %+v", step.name, o)
		}
	}
	check(t, s.EndTurn(ctx, turn))
	if got, want := observe(t, s), (Observation{Height: 1, NodeHeight: 1, Operations: 1}); got != want {
		t.Errorf("with nobody following: got %+v, want %+v", got, want)
	}
}
