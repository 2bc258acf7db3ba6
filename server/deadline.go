package server

import (
	"context"
	"sync"
	"time"
)

// A lazyDeadline is a [context.WithDeadline] that starts its timer only when somebody waits on it, which a
// cached answer never does. BenchmarkDeadline measures the saving; see docs/performance.md.
type lazyDeadline struct {
	context.Context //nolint:containedctx // It is a context itself.
	at              time.Time

	mu     sync.Mutex
	armed  context.Context //nolint:containedctx // As above.
	cancel context.CancelFunc
	ended  bool
}

func (d *lazyDeadline) arm() context.Context {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.armed == nil {
		if d.armed, d.cancel = context.WithDeadline(d.Context, d.at); d.ended {
			d.cancel()
		}
	}
	return d.armed
}

func (d *lazyDeadline) Deadline() (time.Time, bool) { return d.arm().Deadline() }
func (d *lazyDeadline) Done() <-chan struct{}       { return d.arm().Done() }

// Value lets package context find the inner context, so that a derived context needs no goroutine to watch this
// one.
func (d *lazyDeadline) Value(key any) any { return d.arm().Value(key) }

func (d *lazyDeadline) Err() error {
	d.mu.Lock()
	isIdle := d.armed == nil && !d.ended
	d.mu.Unlock()
	if isIdle && d.Context.Err() == nil && time.Now().Before(d.at) {
		return nil
	}
	return d.arm().Err()
}

// end is the context's cancel function.
func (d *lazyDeadline) end() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.ended = true; d.cancel != nil {
		d.cancel()
	}
}
