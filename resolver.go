// Package didresolver resolves DIDs whose documents are computed from a signed
// history. Every signature and hash is checked, and every answer says what it rests on.
//
// [Open] a [Resolver], give it evidence with [Resolver.Import], and ask it with
// [Resolver.Resolve]. The package [github.com/didresolver/didresolver/server]
// puts it behind HTTP.
package didresolver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/drivers/didjwk"
	"github.com/didresolver/didresolver/drivers/didkey"
	"github.com/didresolver/didresolver/factom"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/internal/pasted"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/jsonpatchparam"
	"github.com/didresolver/didresolver/peer"
	"github.com/didresolver/didresolver/sidetree"
)

// A Resolver is safe for concurrent use, and several processes may each have one
// on the same store.
type Resolver struct {
	config   Config
	store    *store.Store
	metrics  *metrics.Set
	sidetree *sidetree.Driver
	factom   *factom.Driver
	router   *drivers.Router
	pipeline drivers.Resolver
}

// Open creates or migrates the store as needed. It connects to no node until a DID
// that needs one is asked for.
func Open(ctx context.Context, config Config) (*Resolver, error) {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	s, err := config.openStore(ctx)
	if err != nil {
		return nil, err
	}
	r := &Resolver{config: config, store: s, metrics: metrics.New()}
	s.Measure(r.metrics)
	if err := r.wire(ctx); err != nil {
		return nil, errors.Join(err, r.store.Close())
	}
	return r, nil
}

func (r *Resolver) wire(ctx context.Context) (err error) {
	if err := rebuildIfOutdated(ctx, r.store); err != nil {
		return fmt.Errorf("rebuilding the Sidetree index: %w", err)
	}
	revision := func(scope store.Scope) func(context.Context) (int64, error) {
		return func(ctx context.Context) (int64, error) { return r.store.Revision(ctx, scope) }
	}
	r.sidetree, err = sidetree.NewDriver(r.store, sidetree.Config{
		Networks: r.config.sidetreeNetworks(), IPFS: r.config.IPFS, Logger: r.config.Logger, Metrics: r.metrics,
	})
	if err != nil {
		return fmt.Errorf("%w: %w", ErrConfig, err)
	}
	if err := r.sidetree.CheckStore(ctx); errors.Is(err, store.ErrContradiction) {
		return fmt.Errorf("%w: %w; restore its BITCOIN_CHAIN, GENESIS_HEIGHT, ANCHOR_PREFIX and FEE_RULES, or use a new store", ErrConfig, err)
	} else if err != nil {
		return err
	}
	r.factom, err = factom.NewDriver(r.store, factom.Config{
		NodeURLs: r.config.factomURLs(), RootCAs: r.config.FactomRootCAs, Compat: r.config.FactomCompat,
		Frozen: r.config.FactomFrozen, Revision: revision(store.Factom), Logger: r.config.Logger, Metrics: r.metrics,
	})
	if err != nil {
		return fmt.Errorf("%w: %w", ErrConfig, err)
	}
	peerDriver := drivers.Cached(peer.NewDriver(r.store), revision(store.Peer), r.metrics.Cache("peer"))
	r.router = drivers.NewRouter(
		drivers.Route{Method: "sidetree", Driver: r.sidetree, Historian: r.sidetree, TakesInitialState: true},
		drivers.Route{Method: "ion", Driver: r.sidetree, Historian: r.sidetree, TakesInitialState: true},
		drivers.Route{Method: "factom", Driver: r.factom, Historian: r.factom},
		drivers.Route{Method: "peer", Driver: peerDriver, Historian: peer.NewHistorian(r.store), TakesLegacyIDs: true},
		drivers.Route{Method: "key", Driver: didkey.Driver{}},
		drivers.Route{Method: "jwk", Driver: didjwk.Driver{}},
	)
	patcher, err := jsonpatchparam.Wrap(r.router, r.config.PatchSigners)
	if err != nil {
		return fmt.Errorf("%w: DIDRESOLVER_PATCH_SIGNERS: %w", ErrConfig, err)
	}
	r.pipeline = drivers.Dereferencing(patcher)
	return nil
}

func rebuildIfOutdated(ctx context.Context, s *store.Store) error {
	// Looking first, without the write lock, lets a resolver open during an import.
	if version, err := s.SidetreeIndexVersion(ctx); err != nil || version == sidetree.Indexer().Version {
		return err
	}
	return s.Write(ctx, func(tx *store.Tx) error {
		return tx.IndexSidetree(ctx, sidetree.Indexer(), func(evidence.SidetreeBatch) {})
	})
}

// Follow keeps the store up with each Bitcoin node that is configured, until ctx
// ends. Of all the processes on a store, one at a time does the work. Trouble is
// logged and retried, and shows in [Resolver.Networks], as does that of a factomd.
func (r *Resolver) Follow(ctx context.Context) {
	var watch sync.WaitGroup
	watch.Go(func() { r.factom.Watch(ctx) })
	r.sidetree.Follow(ctx)
	watch.Wait()
}

// Resolve answers a DID or a DID URL, which [did.ParseURL] makes from text. Tell
// failures apart with [did.KindOf]. A deactivated DID is a result, not a failure.
func (r *Resolver) Resolve(ctx context.Context, url did.URL) (did.Result, error) {
	if err := pasted.CheckDID(url.DID); err != nil {
		return did.Result{}, err
	}
	result, err := r.pipeline.Resolve(ctx, url)
	if err != nil {
		return did.Result{}, pasted.Explain(url, err)
	}
	return result, nil
}

// History gives the verdict on each operation, entry or delta of a DID, by the rules
// that resolve it. A DID that does not resolve has one too, if anything was tried with it.
func (r *Resolver) History(ctx context.Context, id did.DID, page did.Page) (did.History, error) {
	if err := pasted.CheckDID(id); err != nil {
		return did.History{}, err
	}
	return r.router.History(ctx, id, page)
}

// Methods returns the names of the DID methods that are resolved.
func (r *Resolver) Methods() []string { return r.router.Methods() }

// Ready fails while the store cannot be used.
func (r *Resolver) Ready(ctx context.Context) error { return r.store.Check(ctx) }

// Close ends all calls to nodes and releases the store. [Resolver.Follow] must have returned.
func (r *Resolver) Close() error {
	r.sidetree.Close()
	r.factom.Close()
	return r.store.Close()
}
