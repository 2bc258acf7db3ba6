package sidetree

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/db"
)

// Define returns what the root package plugs in to resolve did:ion, did:ion:test and did:sidetree.
func Define(ion, ionTest, sidetree Network, files IPFS) method.Definition {
	networks := map[evidence.SidetreeNetwork]Network{evidence.ION: ion, evidence.IONTest: ionTest, evidence.Sidetree: sidetree}
	return method.Definition{Migrations: db.Migrations(), Open: func(ctx context.Context, host method.Host) (method.Method, error) {
		return open(ctx, host.Store, Config{Networks: networks, IPFS: files, Logger: host.Logger, Metrics: host.Metrics})
	}}
}

// plugin is the [method.Method].
type plugin struct {
	*Driver
	store *store.Store
}

func open(ctx context.Context, s *store.Store, config Config) (method.Method, error) {
	if err := rebuildIfOutdated(ctx, s); err != nil {
		return nil, fmt.Errorf("rebuilding the Sidetree index: %w", err)
	}
	driver, err := NewDriver(s, config)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", method.ErrConfig, err)
	}
	if err := driver.CheckStore(ctx); errors.Is(err, store.ErrContradiction) {
		return nil, fmt.Errorf("%w: %w; restore its BITCOIN_CHAIN, GENESIS_HEIGHT, ANCHOR_PREFIX and FEE_RULES, or use a new store", method.ErrConfig, err)
	} else if err != nil {
		return nil, err
	}
	return plugin{driver, s}, nil
}

func rebuildIfOutdated(ctx context.Context, s *store.Store) error {
	// Looking first, without the write lock, lets a resolver open during an import.
	if version, err := s.SidetreeIndexVersion(ctx); err != nil || version == Indexer().Version {
		return err
	}
	return s.Write(ctx, func(tx *store.Tx) error {
		return tx.IndexSidetree(ctx, Indexer(), func(evidence.SidetreeBatch) {})
	})
}

func (p plugin) Routes() []drivers.Route {
	return []drivers.Route{
		{Method: "sidetree", Driver: p.Driver, Historian: p.Driver, TakesInitialState: true},
		{Method: "ion", Driver: p.Driver, Historian: p.Driver, TakesInitialState: true},
	}
}

func (p plugin) Run(ctx context.Context) { p.Follow(ctx) }

func (plugin) Kinds() []string {
	return []string{"sidetree.file", "sidetree.unusable-file", "sidetree.anchor", "sidetree.unproven-anchor", "sidetree.block", "sidetree.ledger"}
}

func (plugin) NewImport(tx *store.Tx, progress *method.Progress) method.Import {
	return importer{tx, progress}
}

type importer struct {
	tx       *store.Tx
	progress *method.Progress
}

func (i importer) Add(ctx context.Context, _ string, fields *archive.Fields) (isNew bool, err error) {
	record, err := archive.ParseRecord(fields)
	if err != nil {
		return false, err
	}
	switch record := record.(type) {
	case evidence.SidetreeFile:
		return i.tx.AddSidetreeFile(ctx, record)
	case evidence.SidetreeAnchor:
		return i.tx.AddSidetreeAnchor(ctx, record)
	case evidence.SidetreeBlock:
		return i.tx.AddSidetreeBlock(ctx, record)
	case evidence.SidetreeLedger:
		return i.tx.AddSidetreeLedger(ctx, record)
	}
	return false, fmt.Errorf("a %s cannot be imported", record.Kind())
}

// Finish reads the batches only now, because a file may follow its anchor.
func (i importer) Finish(ctx context.Context) error {
	if err := i.tx.CheckSidetreeBlocks(ctx); err != nil {
		return err
	}
	return i.tx.IndexSidetree(ctx, Indexer(), func(batch evidence.SidetreeBatch) {
		i.progress.Batches++
		i.progress.Operations += len(batch.Operations)
		if len(batch.Missing) > 0 {
			i.progress.BatchesWaiting++
		}
		if batch.Fault != "" {
			i.progress.BatchesFaulty++
		}
		i.progress.Report()
	})
}

func (plugin) Export(ctx context.Context, from store.Snapshot, to *method.Export) error {
	return from.EachSidetreeRecord(ctx, archive.Emitting(to.Write))
}

func (p plugin) ExportDID(ctx context.Context, id did.DID, to *method.Export) error {
	if err := p.checkExport(ctx, id); err != nil {
		return err
	}
	return p.store.Read(ctx, func(from store.Snapshot) error { return Export(ctx, from, id, archive.Emitting(to.Write)) })
}

func (p plugin) Networks(ctx context.Context) (networks []method.Network, err error) {
	for _, name := range evidence.SidetreeNetworks() {
		network := method.Network{Name: string(name), Source: did.SourceStore}
		if config := p.stored.config.Networks[name]; config.UpstreamURL != "" {
			network.Source, network.Problem = did.SourceUpstream, p.upstreamProblem(name)
		} else if config.BitcoinURL != "" {
			network.Source = did.SourceNode
			if network.Sync, err = p.syncOf(ctx, name); err != nil {
				return nil, err
			}
		}
		networks = append(networks, network)
	}
	return networks, nil
}

func (p plugin) syncOf(ctx context.Context, network evidence.SidetreeNetwork) (*method.Sync, error) {
	o, err := p.store.Observation(ctx, network)
	if err != nil {
		return nil, err
	}
	missing, age, err := p.store.MissingSidetreeFiles(ctx, network)
	if err != nil {
		return nil, err
	}
	sync := &method.Sync{
		Synced: o.Synced, Height: o.Height, NodeHeight: o.NodeHeight, Lag: max(o.NodeHeight-o.Height, 0),
		Reorgs: o.Reorgs, Operations: o.Operations, MissingFiles: missing, MissingForSeconds: int64(age.Seconds()),
		BitcoinUp: o.IsFollowed && o.LedgerProblem == "" && o.NodeHeight >= 0, IPFSUp: o.IsFollowed && o.FilesProblem == "",
		Problem: cmp.Or(o.LedgerProblem, o.FilesProblem),
	}
	if o.InGrace {
		sync.Problem = "a file that an anchor names is newly missing, and may yet arrive"
	} else if !o.IsFollowed {
		sync.Problem = "no server is following the ledger"
	}
	return sync, nil
}
