package db

import (
	"context"
	"slices"
	"time"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// These bound the delay before a batch's files are requested again. Within the bounds, the delay is half the time
// for which the files have been missing.
const (
	minRetryDelay = time.Second
	maxRetryDelay = 6 * time.Hour
)

// A QueuedBatch is a batch that waits for a file, or for the check of its value lock.
type QueuedBatch struct {
	Anchor protocol.Anchor
	// Timeouts counts the attempts to fetch it that timed out.
	Timeouts int
}

// A QueueOrder chooses among the batches that wait.
type QueueOrder int

const (
	// Untried selects the batches that were never requested from a working source, the newest anchor first. Those
	// that were requested while the source was failing come last.
	Untried QueueOrder = iota
	// NewestDue batches are due for another attempt, the newest anchor first.
	NewestDue
	// LongestDue batches are the same ones, in the order in which they fell due.
	LongestDue
)

// QueuedBatches returns the first batches in an order.
func (r Reader) QueuedBatches(
	ctx context.Context, network protocol.Network, order QueueOrder, limit int,
) (queue []QueuedBatch, err error) {
	due := `retry_at BETWEEN 1 AND ` + r.Now()
	choice := map[QueueOrder]string{
		Untried:    `retry_at = 0 ORDER BY tried_at, txn DESC`,
		NewestDue:  due + ` ORDER BY txn DESC`,
		LongestDue: due + ` ORDER BY retry_at`,
	}[order]
	err = r.Each(ctx, `SELECT `+anchorColumns+`, timeouts
		FROM sidetree_batches JOIN sidetree_anchors USING (network, txn)
		WHERE waiting AND network = $1 AND `+choice+` LIMIT $2`,
		[]any{network, limit}, func(scan store.Scanner) (err error) {
			var batch QueuedBatch
			batch.Anchor, err = scanAnchor(func(columns ...any) error {
				return scan(append(columns, &batch.Timeouts)...)
			})
			queue = append(queue, batch)
			return err
		})
	return queue, err
}

// AnchorsWithFiles returns the newest and the oldest anchor whose core index file is stored and lists operations.
func (r Reader) AnchorsWithFiles(ctx context.Context, network protocol.Network) ([]protocol.Anchor, error) {
	const complete = `SELECT txn FROM sidetree_batches WHERE network = $1 AND operations > 0 ORDER BY txn`
	return r.anchors(ctx, selectAnchors+`WHERE network = $1
		AND txn IN ((`+complete+` DESC LIMIT 1), (`+complete+` LIMIT 1)) ORDER BY txn DESC`, network)
}

// HoldsAnchor reports whether an anchor is still stored, in the same block.
// A block that is not stored is given as the zero hash.
func (tx *Tx) HoldsAnchor(ctx context.Context, anchor protocol.Anchor, block evidence.Hash) (bool, error) {
	height := anchor.Position.Height()
	blocks, err := tx.Blocks(ctx, anchor.Network, height, height)
	if err != nil || len(blocks) > 0 && blocks[0].Hash != block {
		return false, err
	}
	stored, err := tx.anchors(ctx, selectAnchors+`WHERE network = $1 AND txn = $2`, anchor.Network, anchor.Position)
	return slices.ContainsFunc(stored, func(a protocol.Anchor) bool { return isSameTransaction(a, anchor) }), err
}

// NoteAttempt records that a batch's files were asked for, whether or not the source worked.
func (tx *Tx) NoteAttempt(ctx context.Context, anchor protocol.Anchor, timedOut bool) error {
	timeouts := 0
	if timedOut {
		timeouts = 1
	}
	_, err := tx.Exec(ctx, `UPDATE sidetree_batches SET tried_at = `+tx.Now()+`, timeouts = timeouts + $3
		WHERE waiting AND network = $1 AND txn = $2`, anchor.Network, anchor.Position, timeouts)
	return err
}

// A Grace configures the grace period, during which a newly missing file keeps a network from counting as synced.
// The file may only be slow to spread (§ CAS File Propagation), and may change any DID.
type Grace struct {
	Length time.Duration
	// Interval is the least time between the starts of two grace periods. Without it, anyone could keep a network
	// unsynced by anchoring files that do not exist.
	Interval time.Duration
}

// Postpone schedules a retry for a waiting batch whose files a working source did not find. The first failure also
// starts a grace period, unless the last one began less than grace.Interval ago.
func (tx *Tx) Postpone(ctx context.Context, anchor protocol.Anchor, grace Grace) error {
	var now, since int64
	found, err := tx.One(ctx, `SELECT `+tx.Now()+`, failed_since FROM sidetree_batches
		WHERE waiting AND network = $1 AND txn = $2`,
		[]any{anchor.Network, anchor.Position}, &now, &since)
	if err != nil || !found {
		return err
	}
	if since == 0 {
		since = now
		_, err := tx.Exec(ctx,
			`UPDATE sidetree_observers SET grace_since = $2 WHERE network = $1 AND grace_since <= $3`,
			anchor.Network, now, now-grace.Interval.Milliseconds())
		if err != nil {
			return err
		}
	}
	delay := min(max((now-since)/2, minRetryDelay.Milliseconds()), maxRetryDelay.Milliseconds())
	_, err = tx.Exec(ctx,
		`UPDATE sidetree_batches SET failed_since = $3, retry_at = $4 WHERE network = $1 AND txn = $2`,
		anchor.Network, anchor.Position, since, now+delay)
	return err
}

// MissingFiles counts the files that were requested and not found, and returns how long the oldest has been
// missing.
func (r Reader) MissingFiles(
	ctx context.Context, network protocol.Network,
) (count int64, age time.Duration, err error) {
	var milliseconds int64
	_, err = r.One(ctx, `SELECT COUNT(DISTINCT uri), COALESCE(`+r.Now()+` - MIN(failed_since), 0)
		FROM sidetree_missing_files JOIN sidetree_batches USING (network, txn) WHERE network = $1 AND failed_since > 0`,
		[]any{network}, &count, &milliseconds)
	return count, time.Duration(milliseconds) * time.Millisecond, err
}
