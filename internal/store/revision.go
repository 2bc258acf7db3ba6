package store

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/didresolver/didresolver/internal/evidence"
)

// A Scope is the evidence of one family of DID methods.
type Scope string

// The scopes.
const (
	Sidetree Scope = "sidetree"
	Factom   Scope = "factom"
	Peer     Scope = "peer"
)

// revisionMaxAge is how long a write by another process can go unnoticed.
const revisionMaxAge = 200 * time.Millisecond

// A watch spares most resolutions a query.
type watch struct {
	state atomic.Pointer[watchedState]
	// writes counts this process's own, each of which makes the state stale at once.
	writes atomic.Int64
	// refreshing is held during the queries, and unlike a mutex can be given up on.
	refreshing chan struct{}
}

type watchedState struct {
	revisions    map[Scope]int64
	observations map[evidence.SidetreeNetwork]Observation
	holdings     map[evidence.SidetreeNetwork]SidetreeHolding
	// Both are from before the queries.
	readAt time.Time
	writes int64
}

func (w *watch) expire() { w.writes.Add(1) }

// fresh returns nil unless the state can answer a question that was put at a time.
func (w *watch) fresh(asked time.Time, writes int64) *watchedState {
	if state := w.state.Load(); state != nil && state.writes >= writes && asked.Sub(state.readAt) <= revisionMaxAge {
		return state
	}
	return nil
}

func (s *Store) watched(ctx context.Context) (_ *watchedState, err error) {
	asked, writes := time.Now(), s.watch.writes.Load()
	if state := s.watch.fresh(asked, writes); state != nil {
		return state, nil
	}
	select {
	case s.watch.refreshing <- struct{}{}:
		defer func() { <-s.watch.refreshing }()
	case <-ctx.Done():
		return nil, fmt.Errorf("waiting for the store: %w", ctx.Err())
	}
	if state := s.watch.fresh(asked, writes); state != nil {
		return state, nil
	}
	state := &watchedState{revisions: map[Scope]int64{}, readAt: time.Now(), writes: s.watch.writes.Load()}
	if err := s.Check(ctx); err != nil {
		return nil, err
	}
	// In this order, so that no cached answer is older than what is claimed for it.
	if state.observations, err = s.readObservations(ctx); err != nil {
		return nil, err
	}
	err = s.reader.each(ctx, `SELECT scope, revision FROM revisions`, nil, func(scan scanner) error {
		var name Scope
		var revision int64
		err := scan(&name, &revision)
		state.revisions[name] = revision
		return err
	})
	if err != nil {
		return nil, err
	}
	if last := s.watch.state.Load(); last != nil && last.revisions[Sidetree] == state.revisions[Sidetree] {
		state.holdings = last.holdings
	} else if state.holdings, err = s.readHoldings(ctx); err != nil {
		return nil, err
	}
	s.watch.state.Store(state)
	return state, nil
}

// Revision returns a number that changes whenever the evidence in a scope does:
// at once for a write through s, and within [revisionMaxAge] for any other.
func (s *Store) Revision(ctx context.Context, scope Scope) (int64, error) {
	state, err := s.watched(ctx)
	if err != nil {
		return 0, err
	}
	return state.revisions[scope], nil
}

// countRevisions draws the numbers at random. A counter would come round to the same
// number again, for other evidence, in a database that is restored from a backup.
func (tx *Tx) countRevisions(ctx context.Context) error {
	for scope := range tx.changed {
		_, err := tx.exec(ctx, `INSERT INTO revisions (scope, revision) VALUES ($1, $2)
			ON CONFLICT (scope) DO UPDATE SET revision = excluded.revision`, scope, rand.Int64()) //nolint:gosec // It is no secret.
		if err != nil {
			return err
		}
	}
	return nil
}
