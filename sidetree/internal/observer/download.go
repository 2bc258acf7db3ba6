package observer

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
)

// A download fetches the files of one batch as the rules ask for them, so that no file is fetched for a batch that
// is already known to be invalid.
type download struct {
	*leader
	idleTimeout time.Duration
	deadline    time.Time
	// large admits one batch with large files at a time. It is held, once isLarge is set, until the attempt ends.
	large            chan struct{}
	isLarge, isRetry bool

	// batch is what was read from the files, under limits.
	limits   protocol.Limits
	batch    protocol.Batch
	timedOut bool
	fetched  []protocol.File
	missing  []string
	// failure is set if the store or IPFS failed, in which case a file that was not found may still exist.
	failure error
}

func (d *download) file(ctx context.Context, uri string, maxSize int) (file protocol.File, found bool) {
	for _, file := range d.fetched {
		if file.URI == uri && file.Settles(maxSize) {
			return file, true
		}
	}
	if d.failure != nil || slices.Contains(d.missing, uri) {
		return file, false
	}
	if maxSize > protocol.SmallFileSize && !d.isLarge && !d.waitAsLarge(ctx) {
		d.missing, d.failure = append(d.missing, uri), ctx.Err()
		return file, false
	}
	file, found, d.failure = d.Store.FileWithin(ctx, uri, maxSize)
	if d.failure != nil || found && file.Settles(maxSize) {
		return file, d.failure == nil
	}
	limited, cancel := context.WithDeadline(ctx, d.deadline)
	defer cancel()
	file, err := d.Files.Fetch(limited, uri, maxSize, d.idleTimeout)
	if errors.Is(err, ipfs.ErrNotAsked) {
		d.failure = err
		return file, false
	} else if err != nil {
		d.Log.DebugContext(ctx, "a file is not available", "uri", uri, "cause", err)
		d.missing, d.timedOut = append(d.missing, uri), d.timedOut || errors.Is(err, ipfs.ErrTimedOut)
		return file, false
	}
	if file.LargerThan != protocol.SmallFileSize { // Such a file is asked for again, with its real limit.
		d.fetched = append(d.fetched, file)
	}
	return file, true
}

// waitAsLarge waits until the batch may hold large files. The wait does not count against the deadline. A retry
// gives up as it would on a lost file, so that large batches cannot keep the other retries waiting.
func (d *download) waitAsLarge(ctx context.Context) bool {
	var timeout <-chan time.Time
	if d.isRetry {
		timeout = time.After(d.idleTimeout)
	}
	started := time.Now()
	select {
	case d.large <- struct{}{}:
		d.isLarge = true
	case <-timeout:
	case <-ctx.Done():
	}
	d.deadline = d.deadline.Add(time.Since(started))
	return d.isLarge
}

func (d *download) close() {
	if d.isLarge {
		<-d.large
	}
}

// save stores the files and the result of the lock check, unless a reorg has removed the anchor.
func (d *download) save(ctx context.Context, tx *db.Tx, anchor protocol.Anchor, block evidence.Hash) error {
	if held, err := tx.HoldsAnchor(ctx, anchor, block); err != nil || !held {
		return err
	}
	for _, file := range d.fetched {
		if _, err := tx.AddFile(ctx, file); err != nil {
			return err
		}
	}
	if _, err := tx.AddAnchor(ctx, anchor); err != nil {
		return err
	}
	if err := tx.NoteAttempt(ctx, anchor, d.timedOut); err != nil || d.failure != nil {
		return err
	}
	if err := tx.Index(ctx, d.reusing(anchor), func(protocol.Batch) {}); err != nil {
		return err
	}
	return tx.Postpone(ctx, anchor, d.Grace)
}

// reusing returns an indexer that does not parse the batch a second time, unless one of
// its missing files has been stored meanwhile, as an import by another process can do.
func (d *download) reusing(anchor protocol.Anchor) protocol.Indexer {
	indexer := d.Indexer
	indexer.Read = func(rules protocol.Rules, next protocol.Anchor, files protocol.FileLookup) protocol.Batch {
		isStored := func(uri string) bool {
			_, found := files(uri, protocol.SmallFileSize)
			return found
		}
		isSame := next.Network == anchor.Network && next.Position == anchor.Position &&
			next.LockWriter == anchor.LockWriter && next.LockFault == anchor.LockFault
		if isSame && rules.Limits == d.limits && !slices.ContainsFunc(d.batch.Missing, isStored) {
			return d.batch
		}
		return d.Indexer.Read(rules, next, files)
	}
	return indexer
}
