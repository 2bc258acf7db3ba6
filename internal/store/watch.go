package store

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"
)

// WatchMaxAge is how long a write by another process can go unnoticed.
const WatchMaxAge = 200 * time.Millisecond

// A Watch keeps a small part of the store in memory, which spares most resolutions a query. It sees
// a write through its own [Store] at once, and one by any other process within 200 milliseconds.
type Watch[Value any] struct {
	store  *Store
	read   func(ctx context.Context, previous Value) (Value, error)
	latest atomic.Pointer[reading[Value]]
	// refreshing is a semaphore that is held during the queries. Unlike with a mutex, a caller can stop waiting.
	refreshing chan struct{}
}

type reading[Value any] struct {
	value Value
	// at and writes are taken before the queries, so that a write during them makes the reading stale.
	at     time.Time
	writes int64
}

// NewWatch returns a watch on what read returns. The first time, read is given the zero value.
func NewWatch[Value any](s *Store, read func(ctx context.Context, previous Value) (Value, error)) *Watch[Value] {
	w := &Watch[Value]{store: s, read: read, refreshing: make(chan struct{}, 1)}
	w.latest.Store(&reading[Value]{})
	return w
}

// Get returns the value, which must not be changed.
func (w *Watch[Value]) Get(ctx context.Context) (value Value, err error) {
	asked, writes := time.Now(), w.store.writes.Load()
	isFresh := func(r *reading[Value]) bool { return r.writes >= writes && asked.Sub(r.at) <= WatchMaxAge }
	if latest := w.latest.Load(); isFresh(latest) {
		return latest.value, nil
	}
	select {
	case w.refreshing <- struct{}{}:
		defer func() { <-w.refreshing }()
	case <-ctx.Done():
		return value, fmt.Errorf("waiting for the store: %w", ctx.Err())
	}
	latest := w.latest.Load()
	if isFresh(latest) {
		return latest.value, nil
	}
	next := &reading[Value]{at: time.Now(), writes: w.store.writes.Load()}
	if err := w.store.Check(ctx); err != nil {
		return value, err
	}
	if next.value, err = w.read(ctx, latest.value); err != nil {
		return value, err
	}
	w.latest.Store(next)
	return next.value, nil
}
