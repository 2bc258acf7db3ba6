package concurrent

import (
	"context"
	"runtime"
	"sync"

	"golang.org/x/sync/semaphore"
)

// A Gate admits heavy work, such as verifying a long history: one piece at a time for each DID, and only a few in
// all. So heavy DIDs take a bounded share of the memory and the cores, and light ones, which need no gate,
// get the rest.
type Gate struct {
	slots *semaphore.Weighted

	mu   sync.Mutex
	busy map[string]chan struct{}
}

// NewGate returns a gate with a slot for every other core, and at least two.
func NewGate() *Gate {
	return &Gate{slots: semaphore.NewWeighted(int64(max(2, runtime.GOMAXPROCS(0)/2))), busy: map[string]chan struct{}{}}
}

// Enter waits until no other work on key is admitted, and then for a slot. The caller should then
// look again whether the work is still needed, and must call leave.
func (g *Gate) Enter(ctx context.Context, key string) (leave func(), err error) {
	mine := make(chan struct{})
	for {
		g.mu.Lock()
		other, isBusy := g.busy[key]
		if !isBusy {
			g.busy[key] = mine
		}
		g.mu.Unlock()
		if !isBusy {
			break
		}
		select {
		case <-other:
		case <-ctx.Done():
			return nil, Expired(ctx)
		}
	}
	unlock := func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		delete(g.busy, key)
		close(mine)
	}
	if g.slots.Acquire(ctx, 1) != nil {
		unlock()
		return nil, Expired(ctx)
	}
	return func() { g.slots.Release(1); unlock() }, nil
}
