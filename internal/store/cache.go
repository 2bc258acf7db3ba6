package store

import (
	"context"
	"errors"
)

// These set the writer's page cache, in KiB. The full one holds the index of over a million operations. The driver's
// allocator takes three times as much for it, and five times with larger pages.
const (
	fullCache  = "cache_size(-32768)"
	smallCache = "cache_size(-4096)"
)

// WithSmallCache gives most of SQLite's page cache back while work runs, for work that needs much memory itself.
func (tx *Tx) WithSmallCache(ctx context.Context, work func() error) error {
	if !tx.dialect.isEmbedded {
		return work()
	}
	// A prepared statement would not do, since SQLite runs this pragma when it is prepared.
	_, err := tx.on.ExecContext(ctx, "PRAGMA "+smallCache)
	if err == nil {
		err = work()
	}
	_, restoreErr := tx.on.ExecContext(context.WithoutCancel(ctx), "PRAGMA "+fullCache)
	return errors.Join(err, restoreErr)
}
