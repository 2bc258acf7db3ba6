// Package didresolver resolves DIDs whose documents are computed from a signed
// history. Every signature and hash is checked, and every answer says what it rests on.
//
// [Open] a [Resolver], give it evidence with [Resolver.Import], and ask it with
// [Resolver.Resolve]. The package [github.com/didresolver/didresolver/server]
// puts it behind HTTP.
package didresolver

import (
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree"
)

// A Resolver is safe for concurrent use, and several processes may each have one
// on the same data folder.
type Resolver struct {
	store    *store.Store
	router   *drivers.Router
	pipeline drivers.Resolver
}

// Open creates or migrates the store as needed. It connects to no other host.
func Open(ctx context.Context, config Config) (*Resolver, error) {
	dir, err := config.dataDir()
	if err != nil {
		return nil, err
	}
	s, err := store.Open(ctx, dir)
	if err != nil {
		return nil, err
	}
	if err := rebuildIfOutdated(ctx, s); err != nil {
		return nil, errors.Join(fmt.Errorf("rebuilding the Sidetree index: %w", err), s.Close())
	}
	cached := func(driver drivers.Driver, scope store.Scope) drivers.Driver {
		return drivers.Cached(driver, func(ctx context.Context) (int64, error) { return s.Revision(ctx, scope) })
	}
	sidetreeDriver := cached(sidetree.NewDriver(s), store.Sidetree)
	router := drivers.NewRouter(
		drivers.Route{Method: "sidetree", Driver: sidetreeDriver, TakesInitialState: true},
		drivers.Route{Method: "ion", Driver: sidetreeDriver, TakesInitialState: true},
	)
	return &Resolver{store: s, router: router, pipeline: drivers.Dereferencing(router)}, nil
}

func rebuildIfOutdated(ctx context.Context, s *store.Store) error {
	// Looking first, without the write lock, lets a resolver open during an import.
	if version, err := s.SidetreeIndexVersion(ctx); err != nil || version == sidetree.IndexVersion {
		return err
	}
	return s.Write(ctx, func(tx *store.Tx) error {
		return indexSidetree(ctx, tx, func(evidence.SidetreeBatch) {})
	})
}

func indexSidetree(ctx context.Context, tx *store.Tx, done func(evidence.SidetreeBatch)) error {
	if err := tx.UseSidetreeIndexVersion(ctx, sidetree.IndexVersion); err != nil {
		return err
	}
	return sidetree.Index(ctx, tx, done)
}

// Resolve answers a DID or a DID URL, which [did.ParseURL] makes from text. Tell
// failures apart with [did.KindOf]. A deactivated DID is a result, not a failure.
func (r *Resolver) Resolve(ctx context.Context, url did.URL) (did.Result, error) {
	return r.pipeline.Resolve(ctx, url)
}

// Methods returns the names of the DID methods that are resolved.
func (r *Resolver) Methods() []string { return r.router.Methods() }

// Ready fails while the store cannot be used.
func (r *Resolver) Ready(ctx context.Context) error { return r.store.Check(ctx) }

// Close releases the store.
func (r *Resolver) Close() error { return r.store.Close() }
