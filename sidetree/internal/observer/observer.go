// Package observer scans a ledger for anchors, and stores them with their files (§ Transaction Processing).
//
// Of the processes that share a store, only the one that holds the lease observes. It runs five tasks: the scan
// stores blocks and anchors, the fetcher downloads the files of batches, a probe checks IPFS, a heartbeat renews
// the lease, and a writer anchors. All lasting state is in the store, so the process may be killed at any moment.
package observer

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"

	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// DefaultPoll is the interval at which the nodes are polled.
const DefaultPoll = 2 * time.Second

// DefaultGrace returns how long, and how often, a newly missing file keeps a network from being synced.
func DefaultGrace() db.Grace { return db.Grace{Length: 10 * time.Minute, Interval: time.Hour} }

// pollsPerLease is how many heartbeats may be missed before another process takes over.
const pollsPerLease = 4

// Files is a content-addressed network.
type Files interface {
	// Fetch fails if the file is not available now, and with [ipfs.ErrNotAsked] if a source could not be asked. It
	// waits up to idleTimeout for the next bytes.
	Fetch(ctx context.Context, uri string, maxSize int, idleTimeout time.Duration) (protocol.File, error)
	// Probe fails unless every source works. It tests a source whose last request failed with the files that
	// knownGood names.
	Probe(ctx context.Context, knownGood func() []string) error
}

// An Observer follows one network.
type Observer struct {
	// Settings names the network, and all that decides which anchors count.
	Settings protocol.LedgerSettings
	Genesis  int64
	// Fees is nil where every anchor counts.
	Fees    *fees.Rules
	Ledger  ledger.Ledger
	Files   Files
	Store   *db.Store
	Indexer protocol.Indexer
	Log     *slog.Logger
	Poll    time.Duration
	Grace   db.Grace
	// Writer is nil unless this process pays for anchors.
	Writer Writer
}

// Run follows the ledger whenever no other process does, until ctx ends.
func (o Observer) Run(ctx context.Context) {
	lease := db.Lease{Network: o.Settings.Network, Holder: rand.Text(),
		Duration: pollsPerLease * o.Poll, Grace: o.Grace}
	failures := failureLog{log: o.Log, subject: "the store"}
	for {
		taken, err := o.Store.AcquireLease(ctx, lease)
		if failures.note(ctx, err); taken {
			o.follow(ctx, lease)
		}
		if !pause(ctx, o.Poll/2, nil) {
			return
		}
	}
}

// A leader is an observer while it holds the lease, and so is the one process that follows the ledger.
type leader struct {
	Observer
	lease db.Lease
	end   context.CancelCauseFunc
	// work wakes the fetcher, and changed the writer.
	work, changed chan struct{}

	mu     sync.Mutex
	report db.Report
}

func (o Observer) follow(outer context.Context, lease db.Lease) {
	o.Log.InfoContext(outer, "following the ledger")
	ctx, end := context.WithCancelCause(outer)
	defer end(nil)
	// No node is called before the heartbeat runs, since a call can stall for longer than the lease lasts.
	report := db.Report{NodeHeight: -1, FilesProblem: "IPFS has not answered yet"}
	l := &leader{Observer: o, lease: lease, end: end, report: report}
	l.work, l.changed = make(chan struct{}, 1), make(chan struct{}, 1)
	var tasks sync.WaitGroup
	for _, task := range []func(context.Context){l.scan, l.fetch, l.watchFiles, l.heartbeat, l.write} {
		tasks.Go(func() { task(ctx) })
	}
	tasks.Wait()
	if errors.Is(context.Cause(ctx), db.ErrLeaseLost) {
		o.Log.WarnContext(outer, "another process has taken over the ledger")
		return
	}
	releasing, cancel := context.WithTimeout(context.WithoutCancel(outer), o.Poll)
	defer cancel()
	_ = o.Store.ReleaseLease(releasing, lease) // Failing that, the lease runs out.
}

// commit writes a change, indexes the batches that it affects, and stores the current report, in one transaction.
func (l *leader) commit(ctx context.Context, change func(*db.Tx) error) error {
	defer wake(l.changed)
	return l.commitQuietly(ctx, change)
}

// commitQuietly does not wake the writer.
func (l *leader) commitQuietly(ctx context.Context, change func(*db.Tx) error) error {
	var ignored []string
	err := l.Store.WriteUnderLease(ctx, l.lease, func(tx *db.Tx) (_ db.Report, err error) {
		if err := change(tx); err != nil {
			return db.Report{}, err
		}
		if err := tx.Index(ctx, l.Indexer, func(protocol.Batch) {}); err != nil {
			return db.Report{}, err
		}
		ignored, err = tx.SettlePayments(ctx, l.lease.Network)
		l.mu.Lock()
		defer l.mu.Unlock()
		return l.report, err
	})
	if err == nil && len(ignored) > 0 {
		l.Log.WarnContext(ctx, "the rules ignore an anchor of ours, so its operations wait again", "anchors", ignored)
	}
	if errors.Is(err, db.ErrLeaseLost) {
		l.end(err)
	}
	return err
}

func unchanged(*db.Tx) error { return nil }

// updateReport changes the report that the next commit stores, and returns whether it differs from before.
func (l *leader) updateReport(change func(*db.Report)) (changed bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	before := l.report
	change(&l.report)
	return l.report != before
}

// publishReport changes the report and, if it differs from before, commits it at once.
func (l *leader) publishReport(ctx context.Context, change func(*db.Report)) {
	if l.updateReport(change) {
		_ = l.commit(ctx, unchanged) // The heartbeat tries again, and logs the failure.
	}
}

func (l *leader) heartbeat(ctx context.Context) {
	failures := failureLog{log: l.Log, subject: "the store"}
	for pause(ctx, l.Poll, nil) {
		failures.note(ctx, l.commit(ctx, unchanged))
	}
}

func (l *leader) watchFiles(ctx context.Context) {
	failures := failureLog{log: l.Log, subject: "IPFS"}
	for l.probeFiles(ctx, &failures); pause(ctx, l.Poll, nil); {
		l.probeFiles(ctx, &failures)
	}
}

func (l *leader) probeFiles(ctx context.Context, failures *failureLog) {
	failures.note(ctx, l.checkFiles(ctx))
}

// checkFiles fails unless every source of files works, and reports the outcome at once.
func (l *leader) checkFiles(ctx context.Context) error {
	err := l.Files.Probe(ctx, func() (uris []string) {
		// If this fails, a source whose last request failed may have no file to be tested with, and counts as failing.
		anchors, _ := l.Store.AnchorsWithFiles(ctx, l.lease.Network)
		for _, anchor := range anchors {
			if _, uri, err := protocol.ParseAnchorString(anchor.AnchorString); err == nil {
				uris = append(uris, uri)
			}
		}
		return uris
	})
	l.publishReport(ctx, func(r *db.Report) { r.FilesProblem = ipfs.Problem(err) })
	return err
}

func wake(task chan<- struct{}) {
	select {
	case task <- struct{}{}:
	default:
	}
}

// pause sleeps for length or until woken. It returns false if ctx has ended.
func pause(ctx context.Context, length time.Duration, wake <-chan struct{}) bool {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(length):
	}
	return ctx.Err() == nil
}
