package observer_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func (f follower) awaitWhole(name string) {
	f.t.Helper()
	f.await(func(db.Status) bool { return slices.Equal(f.states(name), []string{"whole"}) })
}

func TestMissingFilesHoldUpNothing(t *testing.T) {
	t.Parallel()
	const missing = 2 * ipfs.MaxDownloads
	f := newFollower(t, newWorld())
	var anchors []ledger.Transaction
	for i := range missing {
		anchors = append(anchors, anchorOf(fmt.Sprint("1.missing-", i)))
	}
	f.mine(fee, anchors...)
	f.mine(fee, f.publish(batchOf("late"), st.Chunk))
	stop := f.start()
	f.catchUp()
	f.expectMissing(missing + 1)
	f.expect("late", "waiting")

	// The queue outlives the observer.
	stop()
	f.publish(batchOf("late"))
	f.start()
	f.awaitWhole("late")
	f.expectMissing(missing)

	// Retries that take their time leave room for new batches, and do not count against being synced.
	for i := range missing {
		f.fail(fmt.Sprint("missing-", i), errStalled)
	}
	f.await(func(db.Status) bool {
		return slices.ContainsFunc(anchors, func(a ledger.Transaction) bool { return f.isWaitingIn(a.AnchorString[2:]) })
	})
	f.mine(fee, f.publish(batchOf("new")))
	f.catchUp()
	f.expect("new", "whole")
}

func TestSlowFileHoldsUpOnlyBeingSynced(t *testing.T) {
	f := newFollower(t, newWorld())
	f.fail("slow", errStalled)
	f.mine(fee, anchorOf("1.slow"))
	f.mine(fee, f.publish(batchOf("a")))
	f.start()
	f.awaitWhole("a")
	f.neverSyncsWhile("Tip")
	f.fail("slow", nil)
	f.catchUp()
	f.expectMissing(1)
}

func TestOutageMakesNoFileMissing(t *testing.T) {
	chunk := batchOf("a").Files[st.Chunk].URI
	for name, failures := range map[string]map[string]error{
		"the probe fails too":    {chunk: errOutage, "Probe": errOutage},
		"the request is refused": {chunk: ipfs.ErrNotAsked},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFollower(t, newWorld())
			f.failures = failures
			f.mine(fee, f.publish(batchOf("a")))
			f.start()
			f.neverSyncsWhile(chunk)
			f.expectMissing(0)
			f.change(func() { clear(f.failures) })
			f.catchUp()
			f.expect("a", "whole")
		})
	}
}

func TestStalledProbeDoesNotKeepTheScanFromStarting(t *testing.T) {
	f := newFollower(t, newWorld())
	f.fail("Probe", errStalled)
	f.start()
	f.await(func(o db.Status) bool { return o.Height == genesis })
	f.neverSyncsWhile("Tip")
}

func TestFileFetchedForAnOrphanIsDropped(t *testing.T) {
	f := newFollower(t, newWorld())
	chunk := batchOf("orphan").Files[st.Chunk].URI
	f.fail(chunk, errStalled)
	f.mine(fee, f.publish(batchOf("orphan")))
	f.start()
	f.await(func(db.Status) bool { return f.isWaitingIn(chunk) })

	successor := f.publish(batchOf("successor"))
	f.change(func() {
		f.blocks = f.blocks[:genesis+1]
		f.add(fee, successor)
	})
	f.await(func(o db.Status) bool { return o.Reorgs == 1 && o.Height == genesis+1 })
	f.fail(chunk, nil)
	f.catchUp()
	f.expect("orphan")
	f.expect("successor", "whole")
}

func TestLargeFileNamedAsAnIndexDoesNotSpoilItsOwner(t *testing.T) {
	owner := st.Batch{Operations: []st.Operation{create("a")}, Pack: map[st.File]func([]byte) []byte{
		st.Chunk: func(text []byte) []byte { return append(st.Gzip(text), make([]byte, protocol.MaxIndexFileSize)...) },
	}}.Write()
	for _, spoilerIsFirst := range []bool{true, false} {
		f := newFollower(t, newWorld())
		anchors := []ledger.Transaction{f.publish(owner), anchorOf("1." + owner.Files[st.Chunk].URI)}
		if spoilerIsFirst {
			slices.Reverse(anchors)
		}
		f.start()
		for _, anchor := range anchors {
			f.mine(fee, anchor)
			f.catchUp()
		}
		f.expect("a", "whole")
		f.expectMissing(0)
	}
}

func TestLocks(t *testing.T) {
	f := newFollower(t, newWorld())
	f.mine(10 * fee)
	f.mine(fee)
	// The fee has risen by height 4, so only a lock from before then is large enough.
	for name, start := range map[string]int64{"valid": genesis + 1, "dearer": genesis + 2, "early": genesis - 1, "later": genesis + 4} {
		f.lockFor(name, start)
	}
	refused := []string{"dearer", "early", "later", "unknown"}
	var anchors []ledger.Transaction
	for _, name := range append(refused, "valid") {
		anchor := f.publish(lockedBatchOf(name))
		anchor.FeePaid = 10 * fee
		anchors = append(anchors, anchor)
	}
	f.mine(fee, anchors...)
	f.mine(fee)

	f.fail("Lock", errOutage)
	f.start()
	f.await(func(db.Status) bool { return len(f.states("valid")) > 0 })
	f.neverSyncsWhile("Lock")
	f.expect("valid", "waiting")

	f.fail("Lock", nil)
	f.catchUp()
	f.expect("valid", "whole")
	for _, name := range refused {
		if f.expect(name, "lost"); f.count(lockedBatchOf(name).Files[st.Chunk].URI) != 0 {
			t.Errorf("%s: its chunk file was fetched", name)
		}
	}
}

func TestLateIndexFileWithAnUncheckedLockIsNotSynced(t *testing.T) {
	t.Parallel()
	f := newFollower(t, newWorld())
	f.lockFor("a", genesis)
	f.mine(fee, f.publish(lockedBatchOf("a"), st.CoreIndex))
	f.start()
	f.catchUp()
	f.fail("Lock", errOutage)
	f.publish(lockedBatchOf("a"))
	f.await(func(o db.Status) bool { return o.Operations == 1 })
	f.neverSyncsWhile("Lock")
	f.fail("Lock", nil)
	f.catchUp()
	f.expect("a", "whole")
}

func TestNewlyMissingFileHasOneGracePeriodAnHour(t *testing.T) {
	t.Parallel()
	f := newFollower(t, newWorld())
	f.grace = db.Grace{Length: time.Hour, Interval: time.Hour}
	f.mine(fee, f.publish(batchOf("late"), st.Chunk))
	stop := f.start()
	if o := f.await(func(o db.Status) bool { return o.InGrace }); o.Synced {
		t.Errorf("got %+v", o)
	}
	// It ends with the file's arrival.
	f.publish(batchOf("late"))
	f.catchUp()

	// It outlasts a restart, and covers a file that goes missing while it runs.
	stop()
	f.mine(fee, anchorOf("1.lost"))
	stop = f.start()
	f.await(func(o db.Status) bool { return o.InGrace && o.Height == genesis+2 })
	stop()

	// Once it has run out, junk in every block starts no other.
	f.grace.Length = time.Millisecond
	f.start()
	for i := range 3 {
		f.mine(fee, anchorOf(fmt.Sprint("1.junk-", i)))
		f.catchUp()
	}
	f.expectMissing(4)
}

func TestPatienceGrowsWithEachTimeout(t *testing.T) {
	t.Parallel()
	for _, probe := range []error{nil, errOutage} { // A source that has served nothing yet counts as failing.
		f := newFollower(t, newWorld())
		chunk := batchOf("slow").Files[st.Chunk].URI
		f.delays = map[string]time.Duration{chunk: 35 * time.Second}
		f.fail("Probe", probe)
		f.mine(fee, f.publish(batchOf("slow")))
		f.start()
		if f.awaitWhole("slow"); f.count(chunk) != 3 {
			t.Errorf("it took %d attempts", f.count(chunk))
		}
	}
}

func TestNewAnchorComesBeforeABacklog(t *testing.T) {
	t.Parallel()
	f := newFollower(t, newWorld())
	var lost []ledger.Transaction
	for i := range 3 * ipfs.MaxDownloads {
		f.fail(fmt.Sprint("lost-", i), errStalled)
		lost = append(lost, anchorOf(fmt.Sprint("1.lost-", i)))
	}
	f.mine(fee, lost...)
	stop := f.start()
	f.await(func(o db.Status) bool { return o.Height == genesis+1 })
	core := batchOf("new").Files[st.CoreIndex].URI
	f.fail(core, errStalled)
	f.mine(fee, f.publish(batchOf("new")))
	f.await(func(o db.Status) bool { return o.Height == genesis+2 })
	stop()

	f.fail(core, nil)
	f.start()
	f.awaitWhole("new")
	if asked := f.count("lost-0"); asked > 1 {
		t.Errorf("the oldest lost file was asked for %d times first", asked)
	}
}

func TestLargeBatchesAreFetchedOneAtATime(t *testing.T) {
	f := newFollower(t, newWorld())
	var chunks []string
	for _, name := range []string{"a", "b"} {
		batch := batchOf(name)
		anchor, index := f.publish(batch), batch.Files[st.CoreIndex]
		// Zeros may follow the gzip data.
		f.change(func() { f.files[index.URI] = slices.Concat(index.Data, make([]byte, protocol.SmallFileSize)) })
		chunks = append(chunks, batch.Files[st.Chunk].URI)
		f.fail(batch.Files[st.Chunk].URI, errStalled)
		f.mine(fee, anchor)
	}
	f.start()
	f.await(func(db.Status) bool { return slices.ContainsFunc(chunks, f.isWaitingIn) })
	f.mine(fee, f.publish(batchOf("small")))
	f.awaitWhole("small")
	if asked := f.count(chunks[0]) + f.count(chunks[1]); asked != 1 {
		t.Errorf("%d large batches got as far as their chunk files, want 1", asked)
	}
	for _, uri := range chunks {
		f.fail(uri, nil)
	}
	f.awaitWhole("a")
	f.awaitWhole("b")
}
