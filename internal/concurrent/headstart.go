package concurrent

import (
	"runtime"
	"sync/atomic"
)

// A HeadStart computes, in the background and in order, results that its owner will soon ask for. Each must come
// from [sync.OnceValue], so that it is computed only once, and so that a panic in it reaches the owner.
type HeadStart struct {
	queue   chan func() bool
	stopped atomic.Bool
}

// NewHeadStart takes at most count offers, and must be stopped.
func NewHeadStart(count int) *HeadStart {
	h := &HeadStart{queue: make(chan func() bool, count)}
	if !IsWorthIt(count) {
		return h
	}
	for range runtime.GOMAXPROCS(0) {
		go func() {
			for result := range h.queue {
				if !h.stopped.Load() {
					_ = Contained(func() error { result(); return nil })
				}
			}
		}()
	}
	return h
}

// Offer queues a result to be computed. It never blocks.
func (h *HeadStart) Offer(result func() bool) { h.queue <- result }

// Stop drops what was not begun.
func (h *HeadStart) Stop() {
	h.stopped.Store(true)
	close(h.queue)
}
