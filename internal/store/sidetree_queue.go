package store

import (
	"context"
	"slices"
	"time"

	"github.com/didresolver/didresolver/internal/evidence"
)

// The bounds of the pause before a batch's files are asked for again. In between it
// is half the time for which they have been missing.
const (
	minRetryDelay = time.Second
	maxRetryDelay = 6 * time.Hour
)

// UntriedSidetreeAnchors returns the first anchors whose files were never asked for.
func (s *Store) UntriedSidetreeAnchors(ctx context.Context, network evidence.SidetreeNetwork, limit int) ([]evidence.SidetreeAnchor, error) {
	return s.reader.anchors(ctx, selectAnchors+`WHERE network = $1 AND txn IN (SELECT txn FROM sidetree_batches
		WHERE waiting AND network = $1 AND retry_at = 0 ORDER BY txn LIMIT $2) ORDER BY txn`, network, limit)
}

// DueSidetreeAnchors returns the anchors that have waited longest for another attempt.
func (s *Store) DueSidetreeAnchors(ctx context.Context, network evidence.SidetreeNetwork, limit int) ([]evidence.SidetreeAnchor, error) {
	return s.reader.anchors(ctx, selectAnchors+`WHERE network = $1 AND txn IN (SELECT txn FROM sidetree_batches
		WHERE waiting AND network = $1 AND retry_at BETWEEN 1 AND `+s.dialect.now+` ORDER BY retry_at LIMIT $2)`, network, limit)
}

// HoldsSidetreeAnchor reports whether an anchor is still stored, in the same block.
// A block that is not stored is given as the zero hash.
func (tx *Tx) HoldsSidetreeAnchor(ctx context.Context, anchor evidence.SidetreeAnchor, block evidence.Hash) (bool, error) {
	height := anchor.Position.Height()
	blocks, err := tx.sidetreeBlocks(ctx, anchor.Network, height, height)
	if err != nil || len(blocks) > 0 && blocks[0].Hash != block {
		return false, err
	}
	stored, err := tx.anchors(ctx, selectAnchors+`WHERE network = $1 AND txn = $2`, anchor.Network, anchor.Position)
	return slices.ContainsFunc(stored, func(a evidence.SidetreeAnchor) bool { return isSameTransaction(a, anchor) }), err
}

// PostponeSidetreeBatch notes a failed attempt, if the batch is still waiting.
func (tx *Tx) PostponeSidetreeBatch(ctx context.Context, anchor evidence.SidetreeAnchor) error {
	var now, since int64
	found, err := tx.one(ctx, `SELECT `+tx.dialect.now+`, failed_since FROM sidetree_batches WHERE waiting AND network = $1 AND txn = $2`,
		[]any{anchor.Network, anchor.Position}, &now, &since)
	if err != nil || !found {
		return err
	}
	if since == 0 {
		since = now
	}
	delay := min(max((now-since)/2, minRetryDelay.Milliseconds()), maxRetryDelay.Milliseconds())
	_, err = tx.exec(ctx, `UPDATE sidetree_batches SET failed_since = $3, retry_at = $4 WHERE network = $1 AND txn = $2`,
		anchor.Network, anchor.Position, since, now+delay)
	return err
}

// MissingSidetreeFiles counts the files that were asked for in vain, and says for
// how long the oldest has been missing.
func (s *Store) MissingSidetreeFiles(ctx context.Context, network evidence.SidetreeNetwork) (count int64, age time.Duration, err error) {
	var milliseconds int64
	_, err = s.reader.one(ctx, `SELECT COUNT(DISTINCT uri), COALESCE(`+s.dialect.now+` - MIN(failed_since), 0)
		FROM sidetree_missing_files JOIN sidetree_batches USING (network, txn) WHERE network = $1 AND failed_since > 0`,
		[]any{network}, &count, &milliseconds)
	return count, time.Duration(milliseconds) * time.Millisecond, err
}
