package peer

import (
	"context"
	"iter"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/db"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// logWriter is a transaction that excludes all other writers.
type logWriter interface {
	readStore
	NextBatch(ctx context.Context) (int64, error)
	WriteLog(ctx context.Context, id string, put iter.Seq[rules.LogEntry], drop []evidence.Hash) error
	PutHead(ctx context.Context, id string, before db.Head, totals rules.Totals) (db.Head, error)
	PutCheckpoint(ctx context.Context, id, name string, data []byte) error
	DeleteCheckpoint(ctx context.Context, id, name string) error
}

// An update merges batches into the log of one DID, within one transaction. It needs no gate, since the store has
// one writer at a time.
type update struct {
	tx     logWriter
	logs   *logCache
	id     string
	before db.Head
	log    *rules.Log
	// saved counts the versions that the stored checkpoints hold.
	saved int
}

func beginUpdate(ctx context.Context, tx logWriter, logs *logCache, id string) (*update, error) {
	head, err := tx.Head(ctx, id)
	if err != nil {
		return nil, err
	}
	log, isReplayed, err := logs.take(ctx, tx, id, head)
	if err != nil {
		return nil, err
	}
	u := &update{tx: tx, logs: logs, id: id, before: head, log: log}
	if !isReplayed && isLong(head.Totals) {
		u.saved = head.Admitted
	}
	return u, readPending(ctx, tx, id, head, log)
}

// merge takes the deltas that each gives as one batch.
func (u *update) merge(ctx context.Context, each func(add func(delta []byte)) error) (*batch, error) {
	number, err := u.tx.NextBatch(ctx)
	if err != nil {
		return nil, err
	}
	b := &batch{Batch: u.log.Begin(ctx, number, fetchFrom(ctx, u.tx, u.id))}
	b.ReleaseTo(func(put iter.Seq[rules.LogEntry]) error { return u.tx.WriteLog(ctx, u.id, put, nil) })
	if err := each(b.add); err != nil {
		return nil, err
	}
	if err := b.Merge(); err != nil {
		return nil, err
	}
	put, drop := b.Changes()
	return b, u.tx.WriteLog(ctx, u.id, put, drop)
}

// finish writes the head and the checkpoints. The log must not be used afterwards.
func (u *update) finish(ctx context.Context) (err error) {
	head := u.before
	if u.log.Totals() != head.Totals {
		head, err = u.tx.PutHead(ctx, u.id, u.before, u.log.Totals())
	}
	if err == nil && isLong(head.Totals) && u.saved < head.Admitted {
		if err = putCheckpoints(ctx, u.tx, u.id, checkpointsFrom(u.log, u.saved)); err == nil {
			err = u.tx.DeleteCheckpoint(ctx, u.id, answerName)
		}
	}
	if err == nil {
		u.logs.put(u.id, head, u.log)
	}
	return err
}
