package store

import (
	"context"
	"sync"
	"time"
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

// revisionWatch spares most resolutions a query.
type revisionWatch struct {
	mu     sync.Mutex // Guards the fields, and is not held during a query.
	known  map[Scope]int64
	readAt time.Time
	// expiredAt keeps a read that began before a write from being trusted after it.
	expiredAt time.Time
}

func (w *revisionWatch) expire() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.known, w.expiredAt = nil, time.Now()
}

func (w *revisionWatch) fresh() map[Scope]int64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	if time.Since(w.readAt) > revisionMaxAge {
		return nil
	}
	return w.known
}

func (w *revisionWatch) remember(known map[Scope]int64, readAt time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if readAt.After(w.expiredAt) && readAt.After(w.readAt) {
		w.known, w.readAt = known, readAt
	}
}

// Revision returns a number that changes whenever the evidence in a scope does:
// at once for a write through s, and within [revisionMaxAge] for any other.
func (s *Store) Revision(ctx context.Context, scope Scope) (int64, error) {
	if known := s.revisions.fresh(); known != nil {
		return known[scope], nil
	}
	known, readAt := map[Scope]int64{}, time.Now()
	if err := s.Check(ctx); err != nil {
		return 0, err
	}
	err := s.reader.each(ctx, `SELECT scope, revision FROM revisions`, nil, func(scan scanner) error {
		var name Scope
		var revision int64
		err := scan(&name, &revision)
		known[name] = revision
		return err
	})
	if err != nil {
		return 0, err
	}
	s.revisions.remember(known, readAt)
	return known[scope], nil
}

func (tx *Tx) countRevisions(ctx context.Context) error {
	for scope := range tx.changed {
		_, err := tx.exec(ctx, `INSERT INTO revisions (scope, revision) VALUES ($1, 1)
			ON CONFLICT (scope) DO UPDATE SET revision = revisions.revision + 1`, scope)
		if err != nil {
			return err
		}
	}
	return nil
}
