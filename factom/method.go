package factom

import (
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
)

// Define returns what the root package plugs in to resolve did:factom. An empty URL means that a network has
// no node. Of config it reads RootCAs, Compat, Frozen and ECKeyFile.
func Define(mainnetURL, testnetURL string, config Config) method.Definition {
	config.NodeURLs = map[wire.Network]string{wire.Mainnet: mainnetURL, wire.Testnet: testnetURL}
	return method.Definition{Migrations: db.Migrations(), Open: config.open}
}

func (c Config) open(ctx context.Context, host method.Host) (method.Method, error) {
	chains := db.Chains{Store: host.Store}
	if err := chains.AddChecksums(ctx, host.Logger); err != nil {
		return nil, err
	}
	c.Logger, c.Metrics, c.Revision, c.gate = host.Logger, host.Metrics, chains.Revision, host.Gate
	driver, err := NewDriver(host.Store, c)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", method.ErrConfig, err)
	}
	return plugin{driver, host.Store, c.ECKeyFile}, nil
}

// plugin adapts the driver to [method.Method] and [method.Registrar].
type plugin struct {
	*Driver
	store         *store.Store
	creditKeyFile string
}

func (p plugin) Routes() []drivers.Route {
	return []drivers.Route{{Method: "factom", Driver: p.Driver, Historian: p.Driver}}
}

func (p plugin) Run(ctx context.Context) { p.watch(ctx) }

func (plugin) Kinds() []string { return []string{db.EntryKind} }

func (plugin) NewImport(tx *store.Tx, _ *method.Progress) method.Import {
	return db.Import{Writer: db.NewWriter(tx)}
}

func (plugin) Export(ctx context.Context, from store.Snapshot, to *method.Export) error {
	return db.Export(ctx, from, to)
}

// ExportDID first brings the chain up to date from its node.
func (p plugin) ExportDID(ctx context.Context, id did.DID, to *method.Export) error {
	chain, err := ChainOf(id)
	if err == nil {
		_, err = p.History(ctx, id, did.Page{Limit: 1})
	}
	if err == nil {
		err = p.store.Read(ctx, func(from store.Snapshot) error { return db.ExportChain(ctx, from, chain, to) })
	}
	if to.Incomplete > 0 {
		err = errors.Join(err, did.ErrUnavailable.Withf("the chain has grown, and the new entries are not fetched yet"))
	}
	return err
}

func (p plugin) Networks(context.Context) (networks []method.Network, err error) {
	for _, name := range wire.Networks() {
		network := method.Network{Name: "factom:" + string(name), Source: did.SourceStore}
		if p.followers[name] != nil {
			network.Source, network.Problem = did.SourceNode, p.problem(name)
		}
		networks = append(networks, network)
	}
	return networks, nil
}

func (p plugin) Verify(ctx context.Context, v *method.Verification) error {
	return p.entries.verify(ctx, v)
}
