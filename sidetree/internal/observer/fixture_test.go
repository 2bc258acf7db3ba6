package observer_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
)

const (
	genesis = 2
	poll    = 10 * time.Millisecond
	// fee stays the normalized one while blocks pay as much.
	fee = 100
)

var (
	rules      = &fees.Rules{Initial: fee, Window: 2, Fluctuation: 0.5, LockDuration: 10}
	settings   = protocol.LedgerSettings{Network: protocol.ION, Settings: "test"}
	errOutage  = errors.New("dial tcp 192.0.2.1:8332: connection refused")
	errStalled = errors.New("the call never returns")
)

// A world is a ledger and its files.
type world struct {
	mu     sync.Mutex
	blocks []ledger.Block
	mined  int
	behind bool
	files  map[string][]byte
	locks  map[string]ledger.Lock
	// These go by the name of a method, or by the URI of a file.
	failures       map[string]error
	calls, stalled map[string]int
	// delays holds the patience that a file needs.
	delays map[string]time.Duration
}

func newWorld() *world {
	w := &world{files: map[string][]byte{}, locks: map[string]ledger.Lock{}, failures: map[string]error{}}
	w.calls, w.stalled = map[string]int{}, map[string]int{}
	for range genesis + 1 {
		w.mine(fee)
	}
	return w
}

func (w *world) change(do func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	do()
}

// mine adds a block that pays fees for its one transaction, and publishes no file.
func (w *world) mine(fees int64, anchors ...ledger.Transaction) {
	w.change(func() { w.add(fees, anchors...) })
}

func (w *world) add(fees int64, anchors ...ledger.Transaction) {
	w.mined++
	height := int64(len(w.blocks))
	block := ledger.Block{Height: height, Hash: sha256.Sum256(fmt.Append(nil, w.mined)), Time: st.BlockTime(height), Fees: fees, Transactions: 1}
	if height > 0 {
		block.Previous = w.blocks[height-1].Hash
	}
	for i, anchor := range anchors {
		anchor.Index = int64(i)
		block.Anchors = append(block.Anchors, anchor)
	}
	w.blocks = append(w.blocks, block)
}

// publish makes a batch's files available, and returns its anchor.
func (w *world) publish(batch st.Written, omitted ...st.File) ledger.Transaction {
	w.change(func() {
		for name, file := range batch.Files {
			if !slices.Contains(omitted, name) {
				w.files[file.URI] = file.Data
			}
		}
	})
	return anchorOf(batch.Anchor.AnchorString)
}

// anchorOf gives each anchor string a writer of its own.
func anchorOf(text string) ledger.Transaction {
	return ledger.Transaction{AnchorString: text, Writer: text, FeePaid: fee}
}

func (w *world) fail(name string, err error) { w.change(func() { w.failures[name] = err }) }

func (w *world) count(name string) (calls int) {
	w.change(func() { calls = w.calls[name] })
	return calls
}

func call[Result any](ctx context.Context, w *world, name string, answer func() (Result, error)) (result Result, err error) {
	w.change(func() { w.calls[name]++ })
	for {
		w.change(func() {
			if err = w.failures[name]; err == nil {
				result, err = answer()
			}
		})
		if !errors.Is(err, errStalled) || ctx.Err() != nil {
			return result, err
		}
		w.change(func() { w.stalled[name]++ })
		time.Sleep(poll)
		w.change(func() { w.stalled[name]-- })
	}
}

func (w *world) isWaitingIn(name string) (isWaiting bool) {
	w.change(func() { isWaiting = w.stalled[name] > 0 })
	return isWaiting
}

func (w *world) Tip(ctx context.Context) (ledger.Tip, error) {
	return call(ctx, w, "Tip", func() (ledger.Tip, error) { return ledger.Tip{Height: int64(len(w.blocks) - 1), Behind: w.behind}, nil })
}

func (w *world) block(ctx context.Context, name string, height int64) (ledger.Block, error) {
	return call(ctx, w, name, func() (ledger.Block, error) {
		if height >= int64(len(w.blocks)) {
			return ledger.Block{}, errors.New("the height is out of range")
		}
		return w.blocks[height], nil
	})
}

func (w *world) Block(ctx context.Context, height int64) (ledger.Block, error) {
	return w.block(ctx, "Block", height)
}

func (w *world) BlockHash(ctx context.Context, height int64) (evidence.Hash, error) {
	block, err := w.block(ctx, "BlockHash", height)
	return block.Hash, err
}

func (w *world) Lock(ctx context.Context, id string, _ int64, _ evidence.Hash) (ledger.Lock, error) {
	return call(ctx, w, "Lock", func() (ledger.Lock, error) {
		if lock, ok := w.locks[id]; ok {
			return lock, nil
		}
		return ledger.Lock{}, ledger.NoLockError("it is unknown")
	})
}

func (w *world) Fetch(ctx context.Context, uri string, maxSize int, patience time.Duration) (protocol.File, error) {
	return call(ctx, w, uri, func() (protocol.File, error) {
		if patience < w.delays[uri] {
			return protocol.File{}, ipfs.ErrTimedOut
		} else if data, ok := w.files[uri]; !ok {
			return protocol.File{}, errors.New("not found")
		} else if len(data) <= maxSize {
			return protocol.File{URI: uri, Data: data}, nil
		}
		return protocol.File{URI: uri, LargerThan: maxSize}, nil
	})
}

func (w *world) Probe(ctx context.Context, _ func() []string) error {
	_, err := call(ctx, w, "Probe", func() (bool, error) { return true, nil })
	return err
}

// A follower is a store, and the world that its observers follow.
type follower struct {
	*world
	t     *testing.T
	dir   string
	store *db.Store
	grace db.Grace
}

func newFollower(t *testing.T, w *world) follower {
	t.Helper()
	dir := t.TempDir()
	s, err := store.Open(t.Context(), dir, storetest.Migrations()...)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return follower{world: w, t: t, dir: dir, store: db.New(s)}
}

// start runs an observer until stop is called or the test ends.
func (f follower) start() (stop func()) {
	ctx, cancel := context.WithCancel(f.t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		observer.Observer{
			Settings: settings, Genesis: genesis, Fees: rules, Ledger: f.world, Files: f.world, Store: f.store,
			Indexer: sidetree.Indexer(), Log: slog.New(slog.DiscardHandler), Poll: poll, Grace: f.grace,
		}.Run(ctx)
	})
	f.t.Cleanup(running.Wait)
	return func() { cancel(); running.Wait() }
}

// await has a deadline only to end a test that has failed.
func (f follower) await(condition func(db.Status) bool) db.Status {
	f.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(time.Millisecond) {
		state, err := f.store.Status(f.t.Context(), protocol.ION)
		if check(f.t, err); condition(state) {
			return state
		} else if time.Now().After(deadline) {
			f.t.Fatalf("the state remains %+v", state)
		}
	}
}

// catchUp also waits out a reorg that leaves the height as it is.
func (f follower) catchUp() db.Status {
	f.t.Helper()
	var tip ledger.Block
	f.change(func() { tip = f.blocks[len(f.blocks)-1] })
	f.await(func(db.Status) bool {
		return slices.ContainsFunc(f.storedBlocks(), func(b protocol.Block) bool { return b.Hash == tip.Hash })
	})
	return f.await(func(o db.Status) bool { return o.Synced && o.Height == tip.Height })
}

// neverSyncsWhile watches the state until something has been called three more times.
func (f follower) neverSyncsWhile(name string) db.Status {
	f.t.Helper()
	target := f.count(name) + 3
	return f.await(func(o db.Status) bool {
		if o.Synced {
			f.t.Fatalf("got %+v", o)
		}
		return f.count(name) >= target
	})
}

func (f follower) storedBlocks() []protocol.Block {
	f.t.Helper()
	blocks, err := f.store.Blocks(f.t.Context(), protocol.ION, 0, evidence.HeightLimit)
	check(f.t, err)
	return blocks
}

// expect takes the state of each stored create of a DID: whole, waiting or lost.
func (f follower) expect(name string, want ...string) {
	f.t.Helper()
	if got := f.states(name); !slices.Equal(got, want) {
		f.t.Errorf("%s: got %q, want %q", name, got, want)
	}
}

func (f follower) states(name string) (states []string) {
	f.t.Helper()
	operations, _, err := f.store.ShortHistory(f.t.Context(), protocol.ION, create(name).Suffix, 100)
	check(f.t, err)
	for _, op := range operations {
		switch {
		case op.Loss.Waiting:
			states = append(states, "waiting")
		case op.Loss.Reason != "":
			states = append(states, "lost")
		default:
			states = append(states, "whole")
		}
	}
	return states
}

func (f follower) expectMissing(want int64) {
	f.t.Helper()
	if got, _, err := f.store.MissingFiles(f.t.Context(), protocol.ION); err != nil || got != want {
		f.t.Errorf("got %d missing files, %v, want %d", got, err, want)
	}
}

func create(name string) st.Operation {
	return st.Create(st.NewKey("recovery"), st.NewKey("update"), st.AddService(name))
}

func batchOf(name string) st.Written { return st.NewBatch(st.ION, 0, create(name)).Write() }

// lockedBatchOf claims so many operations that it needs the lock of its name.
func lockedBatchOf(name string) st.Written {
	return st.Batch{Network: st.ION, Operations: []st.Operation{create(name)}, Count: 101, Edit: map[st.File]func(st.Object){
		st.CoreIndex: func(file st.Object) { file["writerLockId"] = name },
	}}.Write()
}

// lockFor makes the lock that lockedBatchOf(name) needs while the fee is as at first.
func (w *world) lockFor(name string, start int64) {
	owner := lockedBatchOf(name).Anchor.AnchorString
	w.change(func() {
		w.locks[name] = ledger.Lock{Owner: owner, Amount: 101 * 60 * fee, Start: start, Duration: rules.LockDuration}
	})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
