// Package nodecall is what the clients that ask a node on behalf of a request share: they try
// again, pause when they are told to, and say what is wrong without an address or a secret.
package nodecall

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"
)

type transientError struct{ error }

func (e transientError) Unwrap() error { return e.error }

// Transient marks a failure that is worth another attempt.
func Transient(err error) error { return transientError{err} }

// Retry calls attempt while it fails with a [Transient] error. The delay doubles each time.
func Retry(ctx context.Context, attempts int, delay time.Duration, attempt func() error) error {
	for ; ; attempts, delay = attempts-1, 2*delay {
		err := attempt()
		if _, isTransient := errors.AsType[transientError](err); !isTransient || attempts <= 1 {
			return err
		}
		if !sleep(ctx, delay+rand.N(delay/2+1)) { //nolint:gosec // Jitter needs no secrecy.
			return err
		}
	}
}

func sleep(ctx context.Context, duration time.Duration) (isOver bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(duration):
		return true
	}
}

// A Pause holds calls back for as long as a Retry-After asks. Its zero value holds none back.
type Pause struct {
	mu    sync.Mutex // Guards the rest.
	until time.Time
	cause error
}

// Extend makes the pause last at least that much longer. The cause is the failure that asked for it.
func (p *Pause) Extend(duration time.Duration, cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if until := time.Now().Add(duration); until.After(p.until) {
		p.until, p.cause = until, cause
	}
}

// Wait returns nil once the pause is over. If that is further off than limit, it fails at once with the pause's cause.
func (p *Pause) Wait(ctx context.Context, limit time.Duration) error {
	for latest := time.Now().Add(limit); ; {
		p.mu.Lock()
		until, cause := p.until, p.cause
		p.mu.Unlock()
		if !time.Now().Before(until) {
			return nil
		}
		if until.After(latest) || !sleep(ctx, time.Until(until)) {
			return errors.New(cause.Error() + "; it is not asked again until its Retry-After has passed")
		}
	}
}

// Remaining returns how long the pause still lasts, and the failure that asked for it. Both are zero once it is
// over.
func (p *Pause) Remaining() (left time.Duration, cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if left = time.Until(p.until); left > 0 {
		return left, p.cause
	}
	return 0, nil
}
