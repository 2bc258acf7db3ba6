package peer

import (
	"context"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/db"
)

// Define returns what the root package plugs in to resolve did:peer.
func Define() method.Definition { return method.Definition{Migrations: db.Migrations(), Open: open} }

func open(ctx context.Context, host method.Host) (method.Method, error) {
	if err := db.Upgrade(ctx, host.Store, host.Logger, isLongFormOf); err != nil {
		return nil, fmt.Errorf("upgrading the did:peer records: %w", err)
	}
	uncached := newDriver(db.NewReader(host.Store.Reader()), host.Gate)
	uncached.writeBehind = writeBehindIn(host.Store)
	revision := func(ctx context.Context) (int64, error) { return host.Store.Revision(ctx, db.Scope) }
	cached := drivers.Cached(uncached, revision, host.Metrics.Cache("peer"))
	route := drivers.Route{Method: "peer", Driver: cached, Historian: uncached, TakesLegacyIDs: true}
	return &plugin{route, uncached, host.Store, host.Metrics}, nil
}

// plugin is the [method.Method].
type plugin struct {
	route   drivers.Route
	driver  driver
	store   *store.Store
	metrics *metrics.Set
}

func (p plugin) Routes() []drivers.Route { return []drivers.Route{p.route} }

func (plugin) Run(context.Context)                                {}
func (plugin) Networks(context.Context) ([]method.Network, error) { return nil, nil }
func (plugin) Close()                                             {}

func (plugin) Kinds() []string { return []string{db.KindDelta, db.KindLongForm} }

func (p plugin) NewImport(tx *store.Tx, progress *method.Progress) method.Import {
	return importer{db.NewWriter(tx), p.driver.logs, progress}
}

func (plugin) Export(ctx context.Context, from store.Snapshot, to *method.Export) error {
	return db.Export(ctx, from, to)
}

// ExportDID asks for the history first, because that fails for a DID that is invalid or unknown.
func (p plugin) ExportDID(ctx context.Context, id did.DID, to *method.Export) error {
	if _, err := p.route.Historian.History(ctx, id, did.Page{Limit: 1}); err != nil {
		return err
	}
	return p.store.Read(ctx, func(from store.Snapshot) error { return db.ExportDID(ctx, from, id.String(), to) })
}
