package didresolver

import (
	"context"
	"errors"
	"io"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer"
	"github.com/didresolver/didresolver/sidetree"
)

// An ExportSummary counts what an export did.
type ExportSummary struct {
	Records int
	// PartialFactomChains were left out, because a node has told of entries that are
	// not fetched yet. In an archive they would pass for whole.
	PartialFactomChains int
}

// Export writes the whole store, as it is at one moment, as an archive for
// [Resolver.Import]. After a failure, what was written is refused by an import.
func (r *Resolver) Export(ctx context.Context, to io.Writer) (ExportSummary, error) {
	return r.export(ctx, to, func(e *exporter) error {
		if err := e.from.EachSidetreeRecord(ctx, e.emit); err != nil {
			return err
		}
		if err := e.from.EachFactomChain(ctx, func(chain evidence.FactomChain) error { return e.chain(ctx, chain) }); err != nil {
			return err
		}
		return e.from.EachPeerDID(ctx, func(id did.DID) error { return peer.Export(ctx, e.from, id, e.emit) })
	})
}

// ExportDID writes the archive that reproduces one DID and its history. A Factom
// chain is first brought up to date from its node. A DID that spells out its own
// document may need no record at all. An upstream node is not asked.
func (r *Resolver) ExportDID(ctx context.Context, to io.Writer, id did.DID) (ExportSummary, error) {
	if err := r.checkExport(ctx, id); err != nil {
		return ExportSummary{}, err
	}
	return r.export(ctx, to, func(e *exporter) error {
		switch id.Method() {
		case "sidetree", "ion":
			return sidetree.Export(ctx, e.from, id, e.emit)
		case "peer":
			return peer.Export(ctx, e.from, id, e.emit)
		case "factom":
			chain, err := factom.ChainOf(id)
			if err == nil {
				err = e.chain(ctx, chain)
			}
			if e.summary.PartialFactomChains > 0 {
				err = errors.Join(err, did.ErrUnavailable.Withf("the chain has grown, and the new entries are not fetched yet"))
			}
			return err
		default:
			return nil
		}
	})
}

// checkExport fails just when there is nothing to export, or no telling whether there is more.
func (r *Resolver) checkExport(ctx context.Context, id did.DID) error {
	_, err := r.History(ctx, id, did.Page{Limit: 1})
	if errors.Is(err, did.ErrFeatureNotSupported) && (id.Method() == "sidetree" || id.Method() == "ion") {
		return r.sidetree.CheckExport(ctx, id)
	}
	return err
}

func (r *Resolver) export(ctx context.Context, to io.Writer, gather func(*exporter) error) (ExportSummary, error) {
	e := exporter{to: archive.NewWriter(to)}
	err := r.store.Read(ctx, func(from store.Snapshot) error {
		e.from = from
		return gather(&e)
	})
	if err != nil {
		return ExportSummary{}, err
	}
	return e.summary, e.to.Close()
}

type exporter struct {
	from    store.Snapshot
	to      *archive.Writer
	summary ExportSummary
}

func (e *exporter) emit(record evidence.Record) error {
	e.summary.Records++
	return e.to.Write(record)
}

func (e *exporter) chain(ctx context.Context, chain evidence.FactomChain) error {
	isPartial, err := e.from.EachFactomEntry(ctx, chain, e.emit)
	if isPartial {
		e.summary.PartialFactomChains++
	}
	return err
}
