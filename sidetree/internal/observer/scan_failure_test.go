package observer_test

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/db"

	"github.com/didresolver/didresolver/sidetree"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
)

// A ledgerWithGap fails on one block, once the last one has been read.
type ledgerWithGap struct {
	*world
	gap, last atomic.Int64
	lastRead  func()
	afterLast chan struct{}
}

func (l *ledgerWithGap) Block(ctx context.Context, height int64) (ledger.Block, error) {
	if height == l.gap.Load() {
		<-l.afterLast
		return ledger.Block{}, ledger.NodeError("the block is pruned")
	}
	if height == l.last.Load() {
		defer l.lastRead()
	}
	return l.world.Block(ctx, height)
}

func TestBlocksThatCameAreKept(t *testing.T) {
	const gap, last, replaced = 20, 40, 3
	f := newFollower(t, newWorld())
	for range last - genesis - 1 {
		f.mine(fee)
	}
	f.mine(fee, f.publish(batchOf("orphaned")))
	node := &ledgerWithGap{world: f.world, afterLast: make(chan struct{})}
	node.lastRead = sync.OnceFunc(func() { close(node.afterLast) })
	defer node.lastRead()
	node.gap.Store(gap)
	node.last.Store(last)
	var running sync.WaitGroup
	running.Go(func() {
		observer.Observer{
			Settings: settings, Genesis: genesis, Fees: rules, Ledger: node, Files: f.world, Store: f.store,
			Indexer: sidetree.Indexer(), Log: slog.New(slog.DiscardHandler), Poll: poll,
		}.Run(t.Context())
	})
	t.Cleanup(running.Wait)
	state := f.await(func(o db.Status) bool { return o.LedgerProblem == "the block is pruned" })
	if state.Height != gap-1 || state.Synced {
		t.Errorf("got %+v", state)
	}

	f.change(func() {
		f.blocks = f.blocks[:len(f.blocks)-replaced]
		for range replaced {
			f.add(fee)
		}
	})
	f.neverSyncsWhile("Tip")
	node.gap.Store(-1)
	state = f.catchUp()
	if reads := f.count("Block"); state.Reorgs != 0 || reads != last-genesis+1+replaced {
		t.Errorf("got %d reads, %+v", reads, state)
	}
	f.expect("orphaned")
}

func TestNodeThatStallsWithoutNewsIsNotSynced(t *testing.T) {
	for _, method := range []string{"Tip", "BlockHash"} {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			f := newFollower(t, newWorld())
			f.start()
			f.catchUp()
			f.fail(method, errStalled)
			f.await(func(o db.Status) bool { return !o.Synced && strings.Contains(o.LedgerProblem, "slow") })
			f.fail(method, nil)
			f.catchUp()
		})
	}
}
