package concurrent

import (
	"context"
	"sync"

	"github.com/didresolver/didresolver/did"
)

// Shared lets concurrent callers share work that nobody needs once they have all gone. Unlike in a [Flight], the
// work runs in one of the callers and under its context. Its zero value is ready.
type Shared[Key comparable, Value any] struct {
	mu      sync.Mutex
	running map[Key]*call[Value]
}

type call[Value any] struct {
	done  chan struct{}
	value Value
	err   error
	// isAbandoned is set if the caller that did the work left before its end.
	isAbandoned bool
}

// Do runs work, or waits for the caller that already runs it for key. If that one leaves, another takes over.
func (s *Shared[Key, Value]) Do(ctx context.Context, key Key, work func() (Value, error)) (value Value, err error) {
	for {
		s.mu.Lock()
		c, isRunning := s.running[key]
		if !isRunning {
			if c = (&call[Value]{done: make(chan struct{})}); s.running == nil {
				s.running = map[Key]*call[Value]{}
			}
			s.running[key] = c
		}
		s.mu.Unlock()
		if !isRunning {
			return s.run(ctx, key, c, work)
		}
		select {
		case <-c.done:
			if !c.isAbandoned {
				return c.value, c.err
			}
		case <-ctx.Done():
			return value, Expired(ctx)
		}
	}
}

func (s *Shared[Key, Value]) run(
	ctx context.Context, key Key, c *call[Value], work func() (Value, error),
) (Value, error) {
	c.err = Contained(func() (err error) { c.value, err = work(); return err })
	c.isAbandoned = c.err != nil && ctx.Err() != nil
	s.mu.Lock()
	delete(s.running, key)
	s.mu.Unlock()
	close(c.done)
	return c.value, c.err
}

// Expired returns the failure of a request whose context has ended, or nil while it has not.
func Expired(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return did.ErrUnavailable.Wrap(err, "the answer was not ready in time")
	}
	return nil
}
