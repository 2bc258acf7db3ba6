package observer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"

	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

const (
	// maxAttempts bounds the batches being fetched. Each fetches one file at a time.
	maxAttempts = ipfs.MaxDownloads
	// maxRetries bounds how many of those may be retries, so that failing batches never hold up new ones.
	maxRetries = 12
	// firstIdleTimeout is how long a batch's first attempt waits for the next bytes. A limit is needed because an
	// online IPFS node searches for a lost file until it is told to stop. The timeout doubles after each attempt
	// that times out, up to maxDoublings times.
	firstIdleTimeout = 10 * time.Second
	maxDoublings     = 5
	// idleTimeoutsPerAttempt bounds a whole attempt, so that files which trickle in cannot keep a network
	// unsynced. It leaves time for a second source after the first has timed out on each of a batch's five files.
	idleTimeoutsPerAttempt = 6
)

// A fetcher fetches the files of waiting batches, each batch in a goroutine of its own.
type fetcher struct {
	*leader
	attempts sync.WaitGroup
	// A batch with large files takes tens of megabytes, so only one first attempt and one retry may have such.
	largeAttempt, largeRetry chan struct{}

	mu sync.Mutex // Guards the rest.
	// running tells for each batch whether its attempt is a retry.
	running  map[evidence.Position]bool
	retries  int
	failures failureLog
}

func (l *leader) wakeFetcher() { wake(l.work) }

func (l *leader) fetch(ctx context.Context) {
	failures := failureLog{log: l.Log, subject: "fetching batches"}
	f := &fetcher{
		leader: l, running: map[evidence.Position]bool{}, failures: failures,
		largeAttempt: make(chan struct{}, 1), largeRetry: make(chan struct{}, 1),
	}
	defer f.attempts.Wait()
	for f.startDue(ctx); pause(ctx, l.Poll/2, l.work); {
		f.startDue(ctx)
	}
}

func (f *fetcher) startDue(ctx context.Context) {
	// The lock is held across the queries, so that an attempt that ends meanwhile is not started again.
	f.mu.Lock()
	defer f.mu.Unlock()
	// Retries are split between the newest and the longest due batches, so that many lost files starve neither.
	for _, share := range []struct {
		order db.QueueOrder
		limit int
	}{{db.Untried, maxAttempts}, {db.NewestDue, maxRetries / 2}, {db.LongestDue, maxRetries / 2}} {
		queue, err := f.Store.QueuedBatches(ctx, f.lease.Network, share.order, share.limit)
		if err != nil {
			f.failures.note(ctx, err)
			return
		}
		for _, batch := range queue {
			f.start(ctx, batch, share.order != db.Untried || batch.Timeouts > 0)
		}
	}
}

// start does nothing if the batch is running, or too many others are.
func (f *fetcher) start(ctx context.Context, batch db.QueuedBatch, isRetry bool) {
	_, isRunning := f.running[batch.Anchor.Position]
	if isRunning || len(f.running) == maxAttempts || isRetry && f.retries == maxRetries {
		return
	}
	if f.running[batch.Anchor.Position] = isRetry; isRetry {
		f.retries++
	}
	d := &download{
		leader: f.leader, idleTimeout: firstIdleTimeout << min(batch.Timeouts, maxDoublings),
		large: f.largeAttempt, isRetry: isRetry,
	}
	if isRetry {
		d.large = f.largeRetry
	}
	f.attempts.Go(func() { f.run(ctx, batch.Anchor, d) })
}

func (f *fetcher) run(ctx context.Context, anchor protocol.Anchor, d *download) {
	err := concurrent.Contained(func() error { return f.attempt(ctx, anchor, d) })
	if err != nil {
		pause(ctx, f.Poll, nil) // The batch is due again at once, so this prevents a busy loop.
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err != nil {
		f.failures.note(ctx, err)
	}
	if f.running[anchor.Position] {
		f.retries--
	}
	delete(f.running, anchor.Position)
	f.wakeFetcher()
}

// attempt fetches a batch's missing files and checks its value lock. It returns an error if a node or the store
// fails, but not if a file is merely not found.
func (l *leader) attempt(ctx context.Context, anchor protocol.Anchor, d *download) error {
	height := anchor.Position.Height()
	blocks, err := l.Store.Blocks(ctx, anchor.Network, height, height)
	if err != nil {
		return err
	}
	var block protocol.Block // An imported anchor can be ahead of the scan.
	if len(blocks) > 0 {
		block = blocks[0]
	}
	rules, err := l.Store.Rules(ctx, anchor.Network, height)
	if err != nil {
		return err
	}
	d.limits, d.deadline = rules.Limits, time.Now().Add(idleTimeoutsPerAttempt*d.idleTimeout)
	defer d.close()
	read := func() protocol.Batch {
		return l.Indexer.Read(rules, anchor, func(uri string, maxSize int) (protocol.File, bool) {
			return d.file(ctx, uri, maxSize)
		})
	}
	if d.batch = read(); d.batch.AwaitsLock && len(blocks) > 0 {
		if fault, err := l.checkLock(ctx, anchor, block, d.batch.LockID); err != nil {
			d.failure = fmt.Errorf("checking the lock of a batch at height %d: %w", height, err)
		} else {
			anchor.LockWriter, anchor.LockFault = "", fault
			d.batch = read()
		}
	}
	if d.failure == nil && len(d.missing) > 0 {
		d.failure = l.checkFiles(ctx)
	}
	if d.failure != nil && len(d.fetched)+len(d.missing) == 0 {
		return d.failure
	}
	return errors.Join(d.failure, l.commit(ctx, func(tx *db.Tx) error { return d.save(ctx, tx, anchor, block.Hash) }))
}

// checkLock returns why an anchor's value lock does not cover it, or "" if it does (§ Value Locking). A failing
// node gives an error and the check is retried, whereas the reference implementation rejects the batch for good.
func (l *leader) checkLock(
	ctx context.Context, anchor protocol.Anchor, block protocol.Block, id string,
) (fault string, err error) {
	count, _, err := protocol.ParseAnchorString(anchor.AnchorString)
	if err != nil || l.Fees == nil {
		return "", errors.Join(err, errors.New("no fee rules apply to it"))
	}
	reject := func(cause any) (string, error) {
		return fmt.Sprintf("the batch has %d operations, and its value lock does not cover them: %v", count, cause), nil
	}
	lock, err := l.Ledger.Lock(ctx, id, block.Height, block.Hash)
	if none, ok := errors.AsType[ledger.NoLockError](err); ok {
		return reject(none)
	} else if err != nil {
		return "", err
	}
	if lock.Start < l.Genesis || lock.Start > block.Height {
		return reject(fmt.Sprintf("it starts at height %d", lock.Start))
	}
	start, err := l.block(ctx, lock.Start)
	if err != nil {
		return "", err
	}
	if cause := l.Fees.CheckLock(lock, start.NormalizedFee, anchor.LockWriter, block.Height, count); cause != nil {
		return reject(cause)
	}
	return "", nil
}
