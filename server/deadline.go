package server

import (
	"context"
	"sync"
	"time"
)

// A lazyDeadline is [context.WithDeadline] that sets its timer only once somebody
// waits on it. A cached answer never does, and a timer would be a tenth of its cost.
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

// Value lets contexts that derive from this one find the armed one, and so need no goroutine.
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
