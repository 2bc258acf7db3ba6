package db

import (
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func leaseOf(holder string) Lease {
	return Lease{Network: protocol.ION, Holder: holder, Duration: time.Hour}
}

func takes(t *testing.T, s *Store, lease Lease) bool {
	t.Helper()
	taken, err := s.AcquireLease(t.Context(), lease)
	if err != nil {
		t.Error(err)
	}
	return taken
}

// observe reads past the moment for which another's write can go unnoticed.
func observe(t *testing.T, s *Store) Status {
	t.Helper()
	o, err := New(s.shared).Status(t.Context(), protocol.ION)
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

func testOneHoldsTheLease(t *testing.T, open storetest.Database) {
	var stores []*Store
	for range 4 {
		stores = append(stores, New(open(t)))
	}
	for round := range 5 {
		var rivals sync.WaitGroup
		var winners, winner atomic.Int64
		for i, s := range stores {
			rivals.Go(func() {
				if takes(t, s, leaseOf(strconv.Itoa(i))) {
					winners.Add(1)
					winner.Store(int64(i))
				}
			})
		}
		if rivals.Wait(); winners.Load() != 1 {
			t.Fatalf("in round %d, %d took the lease", round, winners.Load())
		}
		check(t, stores[0].ReleaseLease(t.Context(), leaseOf("a stranger")))
		if !observe(t, stores[0]).IsFollowed {
			t.Fatal("a stranger ended the lease")
		}
		check(t, stores[0].ReleaseLease(t.Context(), leaseOf(strconv.FormatInt(winner.Load(), 10))))
	}
	held, elsewhere := leaseOf("a"), leaseOf("b")
	if elsewhere.Network = protocol.IONTest; !takes(t, stores[0], held) || !takes(t, stores[1], elsewhere) {
		t.Error("two networks share one lease")
	}
}

func testLeasePassesOnWhenItRunsOut(t *testing.T, open storetest.Database) {
	first, second, brief := New(open(t)), New(open(t)), leaseOf("first")
	if brief.Duration = time.Millisecond; !takes(t, first, brief) {
		t.Fatal("a free lease was not taken")
	}
	await(t, "the lease to run out", func() bool { return takes(t, second, leaseOf("second")) })
	appendBlock := func(tx *Tx) (Report, error) { return Report{}, tx.AppendBlock(t.Context(), blockAt(1), nil) }
	if err := first.WriteUnderLease(t.Context(), brief, appendBlock); !errors.Is(err, ErrLeaseLost) {
		t.Errorf("a write after the lease: got %v", err)
	}
	if takes(t, first, brief) || observe(t, second).Height != -1 {
		t.Errorf("the first goes on: %+v", observe(t, second))
	}
	check(t, second.WriteUnderLease(t.Context(), leaseOf("second"), appendBlock))
	if o := observe(t, first); o.Height != 1 {
		t.Errorf("got %+v", o)
	}
}

func testSyncedNeedsEveryBlockAndEveryFileAskedFor(t *testing.T, open storetest.Database) {
	s, lease, anchor, ctx := New(open(t)), leaseOf("a"), anchorAt(protocol.ION, 1, 60, "1.index"), t.Context()
	takes(t, s, lease)
	nothing, current := func(*Tx) error { return nil }, Report{NodeHeight: 1, NodeIsCurrent: true}
	for _, step := range []struct {
		name   string
		change func(*Tx) error
		report Report
		synced bool
	}{
		{"a block behind", nothing, current, false},
		{"a file not asked for", func(tx *Tx) error { return appendAndIndex(t, tx, anchor, "index") }, current, false},
		{"a file asked for in vain", func(tx *Tx) error { return tx.Postpone(ctx, anchor, Grace{}) }, current, true},
		{"a node that is catching up", nothing, Report{NodeHeight: 1}, false},
		{"trouble with files", nothing, Report{NodeHeight: 1, NodeIsCurrent: true, FilesProblem: "a\x00\xFF"}, false},
		{"all well again", nothing, current, true},
	} {
		check(t, s.WriteUnderLease(ctx, lease, func(tx *Tx) (Report, error) { return step.report, step.change(tx) }))
		if o := observe(t, s); o.Synced != step.synced || o.NodeHeight != 1 {
			t.Errorf("%s: got %+v", step.name, o)
		}
	}
	check(t, s.ReleaseLease(ctx, lease))
	if got, want := observe(t, s), (Status{Height: 1, NodeHeight: 1, Operations: 1}); got != want {
		t.Errorf("with nobody following: got %+v, want %+v", got, want)
	}
}
