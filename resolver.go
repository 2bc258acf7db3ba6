// Package didresolver resolves DIDs whose documents are computed from a signed history. Every signature and hash
// is checked, and every answer says what it rests on.
//
// [Open] a [Resolver] and ask it with [Resolver.Resolve]. A DID that contains its own document, such as a
// did:key, needs nothing more. Any other needs evidence: load an archive with [Resolver.Import], or name nodes
// in the [Config] and run [Resolver.Follow]. [Resolver.History] explains how a document came about, and
// [Resolver.Export] writes the evidence out again. [Resolver.Create] makes a DID of your own, and
// [Resolver.Update] changes it.
//
// The package [github.com/didresolver/didresolver/server] puts a resolver behind HTTP.
package didresolver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"sync"

	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method/checkpoint"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/internal/request/pasted"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/jsonpatchparam"
)

// A Resolver is safe for concurrent use, and several processes may each have one
// on the same store.
type Resolver struct {
	store    *store.Store
	metrics  *metrics.Set
	router   *drivers.Router
	pipeline drivers.Resolver
	*opened
}

// opened is behind a pointer because a slice would make [Resolver], which was released as a comparable type,
// no longer one.
type opened struct {
	methods   []method.Method
	keys      *keyfolder.Folder
	hasWriter bool
}

// Open creates or migrates the store as needed. It connects to no node until a DID
// that needs one is asked for.
func Open(ctx context.Context, config Config) (*Resolver, error) {
	return open(ctx, config, config.methods())
}

func open(ctx context.Context, config Config, definitions []method.Definition) (*Resolver, error) {
	migrations := []fs.FS{checkpoint.Migrations()}
	for _, definition := range definitions {
		migrations = append(migrations, definition.Migrations)
	}
	s, err := config.openStore(ctx, migrations)
	if err != nil {
		return nil, err
	}
	r := &Resolver{store: s, metrics: metrics.New(), opened: &opened{hasWriter: config.Writer.Network != ""}}
	s.Measure(r.metrics)
	if s.IsReadOnly() && config.Logger != nil {
		config.Logger.WarnContext(ctx, "the store's folder is read-only or its disk is full, so nothing will be stored")
	}
	if err := r.wire(ctx, config, definitions); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Resolver) wire(ctx context.Context, config Config, definitions []method.Definition) error {
	host := method.Host{
		Store: r.store, Logger: cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		Metrics: r.metrics, Gate: concurrent.NewGate(),
	}
	r.keys = keyfolder.New(config.keyDir(), host.Logger)
	host.Keys = r.keys
	var routes []drivers.Route
	for _, definition := range definitions {
		m, err := definition.Open(ctx, host)
		if err != nil {
			return err
		}
		r.methods, routes = append(r.methods, m), append(routes, m.Routes()...)
	}
	r.router = drivers.NewRouter(routes...)
	patcher, err := jsonpatchparam.Wrap(r.router, config.PatchSigners)
	if err != nil {
		return fmt.Errorf("%w: DIDRESOLVER_PATCH_SIGNERS: %w", ErrConfig, err)
	}
	r.pipeline = drivers.Dereferencing(patcher)
	return nil
}

// Follow keeps the store up with each Bitcoin node that is configured, until ctx
// ends. Of all the processes on a store, one at a time does the work. Trouble is
// logged and retried, and shows in [Resolver.Networks], as does that of a factomd.
func (r *Resolver) Follow(ctx context.Context) {
	var running sync.WaitGroup
	for _, m := range r.methods {
		running.Go(func() { m.Run(ctx) })
	}
	running.Wait()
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
	for _, m := range r.methods {
		m.Close()
	}
	return r.store.Close()
}
