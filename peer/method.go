package peer

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/db"
)

// Define returns what the root package plugs in to resolve did:peer.
func Define() method.Definition {
	return method.Definition{Migrations: db.Migrations(), Open: func(_ context.Context, host method.Host) (method.Method, error) {
		revision := func(ctx context.Context) (int64, error) { return host.Store.Revision(ctx, store.Peer) }
		return plugin{drivers.Cached(NewDriver(host.Store), revision, host.Metrics.Cache("peer")), host.Store}, nil
	}}
}

// plugin is the [method.Method].
type plugin struct {
	driver drivers.Driver
	store  *store.Store
}

func (p plugin) Routes() []drivers.Route {
	return []drivers.Route{{Method: "peer", Driver: p.driver, Historian: NewHistorian(p.store), TakesLegacyIDs: true}}
}

func (plugin) Run(context.Context)                                {}
func (plugin) Networks(context.Context) ([]method.Network, error) { return nil, nil }
func (plugin) Close()                                             {}

func (plugin) Kinds() []string { return []string{"peer.delta", "peer.long-form"} }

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
	if submission, ok := record.(evidence.PeerSubmission); ok {
		return false, i.tx.StagePeerDelta(ctx, submission)
	}
	long, _ := record.(evidence.PeerLongForm)
	if _, isNew, err = StoreLongForm(ctx, i.tx, long.DID); errors.Is(err, did.ErrInvalidDID) {
		i.count(Verdict{Outcome: Refused, Reason: err.Error()})
		return false, nil
	}
	i.count(Verdict{Outcome: Admitted})
	return isNew, err
}

// Finish takes all of a DID's lines as one batch, unless they are numbered
// otherwise. Line by line, their order would decide which keys count as deleted.
func (i importer) Finish(ctx context.Context) error {
	for {
		id, deltas, err := i.tx.TakeStagedPeerDeltas(ctx)
		if err != nil {
			return err
		}
		if len(deltas) == 0 {
			return i.tx.TrimPeerDeltas(ctx)
		}
		verdicts, err := Submit(ctx, i.tx, id, deltas)
		if errors.Is(err, did.ErrInvalidDID) {
			verdicts = slices.Repeat([]Verdict{{Outcome: Refused, Reason: err.Error()}}, len(deltas))
		} else if err != nil {
			return err
		}
		for _, verdict := range verdicts {
			if i.count(verdict); !verdict.Repeated && verdict.Outcome != Refused {
				i.progress.New++
			}
		}
		i.progress.Report()
	}
}

func (i importer) count(verdict Verdict) {
	switch verdict.Outcome {
	case Admitted:
		i.progress.Admitted++
	case Waiting:
		i.progress.Waiting++
	case Refused:
		i.progress.Refused++
	}
	i.progress.Reason = cmp.Or(i.progress.Reason, verdict.Reason)
}

func (plugin) Export(ctx context.Context, from store.Snapshot, to *method.Export) error {
	return from.EachPeerDID(ctx, func(id did.DID) error { return Export(ctx, from, id, archive.Emitting(to.Write)) })
}

func (p plugin) ExportDID(ctx context.Context, id did.DID, to *method.Export) error {
	if _, err := NewHistorian(p.store).History(ctx, id, did.Page{Limit: 1}); err != nil {
		return err
	}
	return p.store.Read(ctx, func(from store.Snapshot) error { return Export(ctx, from, id, archive.Emitting(to.Write)) })
}
