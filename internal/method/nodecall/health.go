package nodecall

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"
)

// logInterval keeps a node that fails now and then from filling the log.
const logInterval = time.Minute

// Health remembers what was wrong with a node when it was last asked. It is safe for concurrent use.
type Health struct {
	log *slog.Logger

	mu       sync.Mutex // Guards the rest.
	problem  string
	loggedAt time.Time
	isLogged bool
}

// NewHealth logs when trouble begins, once in a while as it lasts, and when it ends.
func NewHealth(log *slog.Logger) *Health { return &Health{log: log} }

// Note takes the outcome of asking the node. The error's text must be fit for the public.
func (h *Health) Note(ctx context.Context, err error) {
	if errors.Is(err, context.Canceled) {
		return // A caller that has left says nothing about the node.
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if err == nil {
		if h.isLogged {
			h.log.InfoContext(ctx, "the node is working again")
		}
		h.problem, h.isLogged = "", false
		return
	}
	if h.problem = err.Error(); time.Since(h.loggedAt) >= logInterval {
		h.loggedAt, h.isLogged = time.Now(), true
		h.log.ErrorContext(ctx, "the node gives no current answers", "cause", h.problem)
	}
}

// Problem returns the cause and its remedy, or "" if the node last worked or was never asked.
func (h *Health) Problem() string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.problem
}
