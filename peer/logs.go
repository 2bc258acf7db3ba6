package peer

import (
	"context"
	"math"
	"strings"
	"sync"

	"github.com/maypok86/otter/v2"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/db"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

const (
	// longFrom is the number of admitted deltas from which a log has checkpoints.
	longFrom = 32
	// logCacheSize bounds the logs that are kept in memory, in bytes.
	logCacheSize = 24 << 20
)

func isLong(totals rules.Totals) bool { return totals.Admitted >= longFrom }

// A logCache keeps the logs that are costly to read. A log has one user at a time, who takes it out and puts it back.
type logCache struct {
	// logs is made at its first use, which most processes never reach.
	logs func() *otter.Cache[logKey, *rules.Log]
}

// A logKey has the fingerprint, so a log is of no use once its transaction is rolled back or another process has
// admitted a delta.
type logKey struct {
	id          string
	fingerprint int64
}

func newLogCache() *logCache {
	return &logCache{sync.OnceValue(func() *otter.Cache[logKey, *rules.Log] {
		return otter.Must(&otter.Options[logKey, *rules.Log]{
			MaximumWeight: logCacheSize,
			Weigher: func(_ logKey, log *rules.Log) uint32 {
				return uint32(min(log.Size(), math.MaxInt32)) //nolint:gosec // It is not negative.
			},
		})
	})}
}

func isWorthKeeping(head db.Head) bool { return isLong(head.Totals) || head.PendingSum != 0 }

func (c *logCache) put(id string, head db.Head, log *rules.Log) {
	if isWorthKeeping(head) {
		c.logs().Set(logKey{strings.Clone(id), head.Fingerprint}, log)
	}
}

// take returns the log that a head stands for: from memory, else from checkpoints, else by replaying its deltas.
// Its pending deltas may be out of date.
func (c *logCache) take(
	ctx context.Context, from readStore, id string, head db.Head,
) (log *rules.Log, isReplayed bool, err error) {
	if isWorthKeeping(head) {
		log, found := c.logs().Invalidate(logKey{id, head.Fingerprint})
		if found && log.Totals().HasAdmittedOf(head.Totals) {
			return log, false, nil
		}
	}
	if isLong(head.Totals) {
		if log, err = restore(ctx, from, id, head); log != nil || err != nil {
			return log, false, err
		}
	}
	log, err = replay(ctx, from, id, head)
	return log, true, err
}

func replay(ctx context.Context, from readStore, id string, head db.Head) (*rules.Log, error) {
	if head.Admitted == 0 {
		return rules.NewLog(id), nil
	}
	return rules.Read(ctx, id, func(visit func(rules.LogEntry) error) error {
		return from.EachAdmitted(ctx, id, head, visit)
	})
}

// readPending brings a log's pending deltas up to date.
func readPending(ctx context.Context, from readStore, id string, head db.Head, log *rules.Log) error {
	if log.Totals().PendingSum == head.PendingSum {
		return nil
	}
	return log.ReadPending(func(visit func(rules.LogEntry) error) error {
		return from.EachPending(ctx, id, head, visit)
	})
}

func fetchFrom(ctx context.Context, from readStore, id string) rules.Fetch {
	return func(hash evidence.Hash) (rules.LogEntry, error) { return from.Delta(ctx, id, hash) }
}

// withLog lends a log to a request that only reads.
func (d driver) withLog(ctx context.Context, id string, head db.Head, use func(*rules.Log) error) error {
	if isLong(head.Totals) {
		leave, err := d.gate.Enter(ctx, id)
		if err != nil {
			return err
		}
		defer leave()
	}
	log, isReplayed, err := d.logs.take(ctx, d.store, id, head)
	if err != nil {
		return err
	}
	if isReplayed && isLong(head.Totals) {
		d.writeBehind(id, head, checkpointsFrom(log, 0))
	}
	err = use(log)
	d.logs.put(id, head, log)
	return err
}
