package concurrent

import (
	"context"

	"golang.org/x/sync/singleflight"
)

// A Flight lets concurrent callers share work. It runs at most one piece of work for each key. Its zero value is ready.
type Flight[V any] struct {
	calls singleflight.Group
}

// Do starts work, or joins the work already started for key. A caller whose
// context ends gets [did.ErrUnavailable], and the work goes on for the others, so
// work must not depend on any one caller's context.
func (g *Flight[V]) Do(ctx context.Context, key string, work func() (V, error)) (value V, err error) {
	done := g.calls.DoChan(key, func() (value any, err error) {
		// On this goroutine a panic would end the process, not a request.
		err = Contained(func() (err error) { value, err = work(); return err })
		return value, err
	})
	select {
	case outcome := <-done:
		value, _ = outcome.Val.(V)
		return value, outcome.Err
	case <-ctx.Done():
		return value, Expired(ctx)
	}
}
