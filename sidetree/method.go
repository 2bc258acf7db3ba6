package sidetree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/queue"
)

// Define returns what the root package plugs in to resolve did:ion, did:ion:test and did:sidetree.
func Define(ion, ionTest, sidetree Network, files IPFS, writer Writer) method.Definition {
	networks := map[protocol.Network]Network{protocol.ION: ion, protocol.IONTest: ionTest, protocol.Sidetree: sidetree}
	openWith := func(ctx context.Context, host method.Host) (method.Method, error) {
		return open(ctx, host,
			Config{Networks: networks, IPFS: files, Writer: writer, Logger: host.Logger, Metrics: host.Metrics})
	}
	return method.Definition{Migrations: db.Migrations(), Open: openWith}
}

// plugin implements [method.Method] for all Sidetree networks.
type plugin struct {
	*Driver
	store   *db.Store
	intake  *intake
	witness *ownLedger
	// anchorer is nil unless a writer is configured.
	anchorer anchorer
	versions *protocolFile
}

func open(ctx context.Context, host method.Host, config Config) (method.Method, error) {
	versions, err := config.readProtocolFile()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", method.ErrConfig, err)
	}
	if err := rebuildIfOutdated(ctx, db.New(host.Store), config.Logger); err != nil {
		return nil, fmt.Errorf("rebuilding the Sidetree index: %w", err)
	}
	driver, err := newDriver(host.Store, config, host.Gate)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", method.ErrConfig, err)
	}
	if err := driver.CheckStore(ctx); errors.Is(err, store.ErrContradiction) {
		return nil, fmt.Errorf(
			"%w: %w; restore its BITCOIN_CHAIN, GENESIS_HEIGHT, ANCHOR_PREFIX and FEE_RULES, or use a new store",
			method.ErrConfig, err)
	} else if err != nil {
		return nil, err
	}
	s := driver.stored.store
	if err := versions.storeIfChanged(ctx, s); err != nil {
		return nil, err
	}
	p := &plugin{
		Driver: driver, store: s, versions: versions,
		witness: &ownLedger{store: s, config: config, keys: host.Keys},
		intake:  &intake{stored: driver.stored, queue: queue.New(s, cmp.Or(config.Writer.MaxQueue, defaultMaxQueue))},
	}
	driver.stored.ledger = p.witness
	if p.anchorer, err = p.newAnchorer(ctx); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *plugin) Close() {
	p.intake.queue.Close()
	p.Driver.Close()
}

func rebuildIfOutdated(ctx context.Context, s *db.Store, log *slog.Logger) error {
	// The version is checked without the write lock, so that a resolver can open while an import holds that lock.
	if version, err := s.IndexVersion(ctx); err != nil || version == Indexer().Version {
		return err
	}
	return s.WriteSlowly(ctx, func(tx *db.Tx) error { return indexWithProgress(ctx, tx, log) })
}

// indexWithProgress logs its first batch, and then a line every few seconds.
func indexWithProgress(ctx context.Context, tx *db.Tx, log *slog.Logger) error {
	const interval = 5 * time.Second
	var loggedAt time.Time
	batches, operations := 0, 0
	return tx.Index(ctx, Indexer(), func(batch protocol.Batch) {
		if batches, operations = batches+1, operations+len(batch.Operations); time.Since(loggedAt) >= interval {
			loggedAt = time.Now()
			log.InfoContext(ctx, "indexing the stored Sidetree batches again", "batches",
				batches, "operations", operations)
		}
	})
}

func (p *plugin) Routes() []drivers.Route {
	return []drivers.Route{
		{Method: "sidetree", Driver: p.Driver, Historian: p.Driver, TakesInitialState: true},
		{Method: "ion", Driver: p.Driver, Historian: p.Driver, TakesInitialState: true},
	}
}

func (*plugin) Kinds() []string { return db.Kinds() }

func (p *plugin) NewImport(tx *store.Tx, progress *method.Progress) method.Import {
	return importer{db.NewTx(tx), progress, p.versions}
}

type importer struct {
	tx       *db.Tx
	progress *method.Progress
	versions *protocolFile
}

func (i importer) Add(ctx context.Context, kind string, line *archive.Fields) (isNew bool, err error) {
	return i.tx.AddLine(ctx, kind, line)
}

// Finish indexes the batches. That waits until the end because an archive may list a file after its anchor.
func (i importer) Finish(ctx context.Context) error {
	if err := i.tx.CheckBlocks(ctx); err != nil {
		return err
	}
	if err := i.tx.CheckAddedWitnessBlocks(ctx); err != nil {
		return err
	}
	// The archive may have brought versions, which must not overrule the setting.
	if err := i.versions.store(ctx, i.tx); err != nil {
		return err
	}
	if err := i.tx.MendRepeated(ctx); err != nil {
		return err
	}
	return i.tx.Index(ctx, Indexer(), func(batch protocol.Batch) {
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

func (*plugin) Export(ctx context.Context, from store.Snapshot, to *method.Export) error {
	return db.Reader{Statements: from.Reader()}.Export(ctx, to.Write)
}

func (p *plugin) ExportDID(ctx context.Context, id did.DID, to *method.Export) error {
	if err := p.checkExport(ctx, id); err != nil {
		return err
	}
	return p.store.Read(ctx, func(from db.Reader) error { return exportDID(ctx, from, id, to) })
}

func (p *plugin) Networks(ctx context.Context) (networks []method.Network, err error) {
	for _, name := range protocol.Networks() {
		network := method.Network{Name: string(name), Source: did.SourceStore}
		if config := p.stored.config.Networks[name]; config.UpstreamURL != "" {
			network.Source, network.Problem = did.SourceUpstream, p.upstreamProblem(name)
		} else if config.BitcoinURL != "" {
			network.Source = did.SourceNode
			if network.Sync, err = p.syncOf(ctx, name); err != nil {
				return nil, err
			}
		}
		coverage, err := p.store.Coverage(ctx, name)
		if err != nil {
			return nil, err
		}
		basis := did.Evidence{Source: network.Source}
		p.witness.vouchFor(&basis, name, coverage.Witness)
		network.Source = basis.Source
		if network.Writer, err = p.writerStatus(ctx, name); err != nil {
			return nil, err
		}
		networks = append(networks, network)
	}
	return networks, nil
}

func (p *plugin) syncOf(ctx context.Context, network protocol.Network) (*method.Sync, error) {
	o, err := p.store.Status(ctx, network)
	if err != nil {
		return nil, err
	}
	missing, age, err := p.store.MissingFiles(ctx, network)
	if err != nil {
		return nil, err
	}
	sync := &method.Sync{
		Synced: o.Synced, Height: o.Height, NodeHeight: o.NodeHeight, Lag: max(o.NodeHeight-o.Height, 0),
		Reorgs: o.Reorgs, Operations: o.Operations, MissingFiles: missing, MissingForSeconds: int64(age.Seconds()),
		BitcoinUp: o.IsFollowed && o.LedgerProblem == "" && o.NodeHeight >= 0,
		IPFSUp:    o.IsFollowed && o.FilesProblem == "",
		Problem:   cmp.Or(o.LedgerProblem, o.FilesProblem),
	}
	if o.InGrace {
		sync.Problem = problemInGrace
	} else if !o.IsFollowed {
		sync.Problem = "no server is following the ledger"
	}
	return sync, nil
}
