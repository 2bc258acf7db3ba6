// Package observer follows a ledger into the store.
//
// Three things run while a process has the turn: the scan, which stores blocks and
// anchors; the fetcher, which works through the batches that lack a file; and a
// heartbeat. All that they know between commits can be lost at any moment.
package observer

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// DefaultPoll is the pause between two looks at the nodes.
const DefaultPoll = 2 * time.Second

// DefaultGrace returns how long, and how often, a newly missing file keeps a network from being synced.
func DefaultGrace() store.Grace { return store.Grace{Length: 10 * time.Minute, Interval: time.Hour} }

// pollsPerLease is how many heartbeats may be missed before another process takes over.
const pollsPerLease = 4

// Files is a content-addressed network.
type Files interface {
	// Fetch fails if the file is not to be had now, and with [ipfs.ErrNotAsked] if nobody looked for it.
	// Patience is how long it waits for the next bytes.
	Fetch(ctx context.Context, uri string, maxSize int, patience time.Duration) (evidence.SidetreeFile, error)
	// Probe fails unless every source works. If that is in doubt, it asks for files that are known to be good.
	Probe(ctx context.Context, knownGood func() []string) error
}

// An Observer follows one network.
type Observer struct {
	// Settings names the network, and all that decides which anchors count.
	Settings evidence.SidetreeLedger
	Genesis  int64
	// Fees is nil where every anchor counts.
	Fees    *fees.Rules
	Ledger  ledger.Ledger
	Files   Files
	Store   *store.Store
	Indexer evidence.SidetreeIndexer
	Log     *slog.Logger
	Poll    time.Duration
	Grace   store.Grace
}

// Run follows the ledger whenever no other process does, until ctx ends.
func (o Observer) Run(ctx context.Context) {
	claim := store.Turn{Network: o.Settings.Network, Holder: rand.Text(), Lease: pollsPerLease * o.Poll, Grace: o.Grace}
	trouble := complaint{log: o.Log, subject: "the store"}
	for {
		taken, err := o.Store.TakeTurn(ctx, claim)
		if trouble.note(ctx, err); taken {
			o.follow(ctx, claim)
		}
		if !pause(ctx, o.Poll/2, nil) {
			return
		}
	}
}

// A turn is the time for which this process is the one that follows.
type turn struct {
	Observer
	claim store.Turn
	end   context.CancelCauseFunc
	// work wakes the fetcher.
	work chan struct{}

	mu     sync.Mutex
	report store.Report
}

func (o Observer) follow(outer context.Context, claim store.Turn) {
	o.Log.InfoContext(outer, "following the ledger")
	ctx, end := context.WithCancelCause(outer)
	defer end(nil)
	// Nothing is asked before the heartbeat runs: a node can stall for longer than the lease lasts.
	report := store.Report{NodeHeight: -1, FilesProblem: "IPFS has not answered yet"}
	t := &turn{Observer: o, claim: claim, end: end, work: make(chan struct{}, 1), report: report}
	var tasks sync.WaitGroup
	for _, task := range []func(context.Context){t.scan, t.fetch, t.watchFiles, t.beat} {
		tasks.Go(func() { task(ctx) })
	}
	tasks.Wait()
	if errors.Is(context.Cause(ctx), store.ErrLostTurn) {
		o.Log.WarnContext(outer, "another process has taken over the ledger")
		return
	}
	parting, cancel := context.WithTimeout(context.WithoutCancel(outer), o.Poll)
	defer cancel()
	_ = o.Store.EndTurn(parting, claim) // Failing that, the lease runs out.
}

// commit writes a change together with the state that it leaves the observer in.
func (t *turn) commit(ctx context.Context, change func(*store.Tx) error) error {
	err := t.Store.WriteInTurn(ctx, t.claim, func(tx *store.Tx) (store.Report, error) {
		if err := change(tx); err != nil {
			return store.Report{}, err
		}
		if err := tx.IndexSidetree(ctx, t.Indexer, func(evidence.SidetreeBatch) {}); err != nil {
			return store.Report{}, err
		}
		t.mu.Lock()
		defer t.mu.Unlock()
		return t.report, nil
	})
	if errors.Is(err, store.ErrLostTurn) {
		t.end(err)
	}
	return err
}

func unchanged(*store.Tx) error { return nil }

// amend changes what the next commit reports, and returns whether that is news.
func (t *turn) amend(change func(*store.Report)) (isNews bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before := t.report
	change(&t.report)
	return t.report != before
}

// announce is amend that does not wait for the next commit.
func (t *turn) announce(ctx context.Context, change func(*store.Report)) {
	if t.amend(change) {
		_ = t.commit(ctx, unchanged) // The heartbeat tries again, and complains.
	}
}

func (t *turn) beat(ctx context.Context) {
	trouble := complaint{log: t.Log, subject: "the store"}
	for pause(ctx, t.Poll, nil) {
		trouble.note(ctx, t.commit(ctx, unchanged))
	}
}

func (t *turn) watchFiles(ctx context.Context) {
	trouble := complaint{log: t.Log, subject: "IPFS"}
	for t.probeFiles(ctx, &trouble); pause(ctx, t.Poll, nil); {
		t.probeFiles(ctx, &trouble)
	}
}

func (t *turn) probeFiles(ctx context.Context, trouble *complaint) {
	trouble.note(ctx, t.checkFiles(ctx))
}

// checkFiles fails unless every source of files works, and reports the outcome at once.
func (t *turn) checkFiles(ctx context.Context) error {
	err := t.Files.Probe(ctx, func() (uris []string) {
		anchors, _ := t.Store.CompleteSidetreeAnchors(ctx, t.claim.Network) // With none, a source in doubt counts as failing.
		for _, anchor := range anchors {
			if _, uri, err := protocol.ParseAnchorString(anchor.AnchorString); err == nil {
				uris = append(uris, uri)
			}
		}
		return uris
	})
	t.announce(ctx, func(r *store.Report) { r.FilesProblem = ipfs.Problem(err) })
	return err
}

// pause returns false if ctx has ended.
func pause(ctx context.Context, length time.Duration, wake <-chan struct{}) bool {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(length):
	}
	return ctx.Err() == nil
}
