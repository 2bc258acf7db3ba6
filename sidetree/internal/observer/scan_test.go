package observer_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"golang.org/x/sync/errgroup"

	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

func TestReorgRollsBackTheFee(t *testing.T) {
	f := newFollower(t, newWorld())
	anchor := f.publish(batchOf("a"))
	f.mine(10 * fee)
	f.mine(fee, anchor)
	f.start()
	f.catchUp()
	f.expect("a")

	// The anchor is in the same place, but after a block that has not raised the fee.
	f.change(func() {
		f.blocks = f.blocks[:genesis+1]
		f.add(fee)
		f.add(fee, anchor)
	})
	if state := f.catchUp(); state.Reorgs != 1 {
		t.Errorf("got %+v", state)
	}
	f.expect("a", "whole")
}

func TestReorgsLeaveWhatAFreshScanFinds(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	f := newFollower(t, newWorld())
	f.start()
	const names = 6
	var anchors []ledger.Transaction
	for i := range names {
		anchors = append(anchors, f.publish(batchOf(fmt.Sprint(i))))
	}
	for round := range 40 {
		f.change(func() {
			// Now and then the fork is below the genesis height, or longer than one commit.
			depth := min(random.IntN(4)+100*(round%20/19), len(f.blocks)-1)
			f.blocks = f.blocks[:len(f.blocks)-depth]
			for range depth + 1 + 70*(round%10/9) {
				f.add(random.Int64N(2*fee), anchors[random.IntN(names)])
			}
		})
		// The other reorgs meet a scan that is under way.
		if random.IntN(3) == 0 {
			f.catchUp()
		}
		time.Sleep(time.Duration(random.Int64N(int64(poll))))
	}
	f.catchUp()
	fresh := newFollower(t, f.world)
	fresh.start()
	fresh.catchUp()
	if got, want := f.storedBlocks(), fresh.storedBlocks(); !slices.Equal(got, want) {
		t.Errorf("got %v,\nwant %v", got, want)
	}
	for i := range names {
		if want := fresh.states(fmt.Sprint(i)); len(want) == 0 {
			t.Errorf("no anchor of %d counts", i)
		} else {
			f.expect(fmt.Sprint(i), want...)
		}
	}
}

func TestLedgerThatFailsChangesNothing(t *testing.T) {
	for _, method := range []string{"Tip", "BlockHash", "Block"} {
		t.Run(method, func(t *testing.T) {
			f := newFollower(t, newWorld())
			f.mine(fee, f.publish(batchOf("a")))
			f.start()
			f.catchUp()
			f.fail(method, errOutage)
			f.mine(fee, f.publish(batchOf("b")))
			f.await(func(o db.Status) bool { return o.LedgerProblem != "" })
			if state := f.neverSyncsWhile(method); state.Height != genesis+1 || strings.Contains(state.LedgerProblem, "192.0.2.1") {
				t.Errorf("got %+v", state)
			}
			f.expect("a", "whole")
			f.fail(method, nil)
			if state := f.catchUp(); state.Reorgs != 0 || state.Operations != 2 {
				t.Errorf("got %+v", state)
			}
			f.expect("b", "whole")
		})
	}
}

func TestStallAfterANewTipIsNotSynced(t *testing.T) {
	f := newFollower(t, newWorld())
	f.start()
	f.catchUp()
	// The scan gets past the tip only once, and finds the new block there.
	f.fail("Tip", errStalled)
	f.await(func(db.Status) bool { return f.isWaitingIn("Tip") })
	f.fail("BlockHash", errStalled)
	f.mine(fee)
	f.fail("Tip", nil)
	f.await(func(o db.Status) bool { return o.NodeHeight == genesis+1 })
	f.neverSyncsWhile("Probe")
}

func TestNodeThatIsBehind(t *testing.T) {
	f := newFollower(t, newWorld())
	f.mine(fee, f.publish(batchOf("a")))
	f.start()
	f.catchUp()

	// A node that loads its blocks again has not dropped any.
	var all []ledger.Block
	f.change(func() { all, f.blocks = f.blocks, f.blocks[:1] })
	f.await(func(o db.Status) bool { return o.NodeHeight == 0 })
	f.neverSyncsWhile("Tip")
	f.change(func() { f.blocks, f.behind = all, true })
	f.await(func(o db.Status) bool { return o.NodeHeight == genesis+1 })
	f.neverSyncsWhile("Tip")
	f.expect("a", "whole")

	f.change(func() { f.behind = false })
	if state := f.catchUp(); state.Reorgs != 0 {
		t.Errorf("got %+v", state)
	}
}

func TestObserverThatLostItsLeaseCannotWrite(t *testing.T) {
	f := newFollower(t, newWorld())
	f.fail("Block", errStalled)
	f.start()
	f.await(func(db.Status) bool { return f.isWaitingIn("Block") })

	// Holding the write lock lets the lease run out. The rival and the heartbeat then vie for the lock.
	rival := db.Lease{Network: protocol.ION, Holder: "rival", Duration: time.Hour}
	f.await(func(db.Status) bool {
		var taken bool
		var taking errgroup.Group
		check(t, f.store.Write(t.Context(), func(*db.Tx) error {
			time.Sleep(5 * poll)
			taking.Go(func() (err error) {
				taken, err = f.store.AcquireLease(t.Context(), rival)
				return err
			})
			time.Sleep(poll)
			return nil
		}))
		check(t, taking.Wait())
		return taken
	})
	f.fail("Block", nil)
	f.await(func(db.Status) bool { return !f.isWaitingIn("Block") })
	err := f.store.WriteUnderLease(t.Context(), db.Lease{Network: protocol.ION, Holder: "former"}, func(tx *db.Tx) (db.Report, error) {
		return db.Report{}, tx.AppendBlock(t.Context(), protocol.Block{Network: protocol.ION, Height: genesis}, nil)
	})
	if blocks := f.storedBlocks(); !errors.Is(err, db.ErrLeaseLost) || len(blocks) != 0 {
		t.Fatalf("got %v, %v", blocks, err)
	}

	check(t, f.store.ReleaseLease(t.Context(), rival))
	f.catchUp()
}

func TestSecondObserverTakesOver(t *testing.T) {
	f := newFollower(t, newWorld())
	stop := f.start()
	f.catchUp()
	stopSecond := f.start()
	f.mine(fee, f.publish(batchOf("a")))
	f.catchUp()
	stop()
	f.mine(fee, f.publish(batchOf("b")))
	if state := f.catchUp(); state.Operations != 2 {
		t.Errorf("got %+v", state)
	}
	stopSecond()
	f.await(func(o db.Status) bool { return !o.IsFollowed && !o.Synced })
}
