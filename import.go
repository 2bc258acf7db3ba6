package didresolver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer"
	"github.com/didresolver/didresolver/sidetree"
)

// An ImportSummary counts what an import did.
type ImportSummary struct {
	// Records is the number of records in the archive, and New of those that the
	// store did not hold yet. A record that is refused is not new.
	Records, New int
	// SidetreeBatches were read because they are new or gained a file. They hold
	// SidetreeOperations.
	SidetreeBatches, SidetreeOperations int
	// Of those batches, SidetreeBatchesWaiting lack a file and SidetreeBatchesFaulty
	// break a rule of the protocol.
	SidetreeBatchesWaiting, SidetreeBatchesFaulty int
	// PeerAdmitted, PeerWaiting and PeerRefused count the verdicts on the did:peer
	// records. PeerReason is that of the first which was not admitted.
	PeerAdmitted, PeerWaiting, PeerRefused int
	PeerReason                             string
}

// An ImportOption changes how [Resolver.Import] runs.
type ImportOption func(*importer)

// WithProgress has report called with the counts so far, each time that they grow.
func WithProgress(report func(ImportSummary)) ImportOption {
	return func(i *importer) { i.report = report }
}

// Import stores the evidence in an archive, all of it or none. It holds one line
// in memory at a time, and is safe to repeat. Evidence that breaks a method's rules
// is stored like any other; a malformed line, or one that contradicts the store,
// is an error that names the line. So that a failed export does not pass for a backup,
// it is also an error if the archive has no record or only refused ones, unless it has
// the markers of a complete export.
func (r *Resolver) Import(ctx context.Context, source io.Reader, options ...ImportOption) (ImportSummary, error) {
	i := importer{report: func(ImportSummary) {}}
	for _, option := range options {
		option(&i)
	}
	err := r.store.WriteSlowly(ctx, func(tx *store.Tx) error {
		i.tx = tx
		isExport, err := archive.Read(source, func(record evidence.Record) error { return i.add(ctx, record) })
		if err != nil {
			return err
		}
		// Only now: the order of lines means nothing, so a file may follow its anchor.
		if err := tx.CheckSidetreeBlocks(ctx); err != nil {
			return err
		}
		if err := tx.IndexSidetree(ctx, sidetree.Indexer(), i.countBatch); err != nil {
			return err
		}
		if err := i.mergePeerDeltas(ctx); err != nil || isExport {
			return err
		}
		return i.summary.checkNotEmpty()
	})
	if err != nil {
		return ImportSummary{}, err
	}
	return i.summary, nil
}

func (s ImportSummary) checkNotEmpty() error {
	switch s.Records {
	case 0:
		return errors.New("the archive is empty, as it is after an export that failed; " +
			"an earlier release also exported an empty store that way, and such a file needs no import")
	case s.PeerRefused:
		return fmt.Errorf("every record was refused; the first: %q", s.PeerReason)
	default:
		return nil
	}
}

type importer struct {
	tx      *store.Tx
	summary ImportSummary
	report  func(ImportSummary)
}

func (i *importer) add(ctx context.Context, record evidence.Record) (err error) {
	var isNew bool
	switch record := record.(type) {
	case evidence.SidetreeFile:
		isNew, err = i.tx.AddSidetreeFile(ctx, record)
	case evidence.SidetreeAnchor:
		isNew, err = i.tx.AddSidetreeAnchor(ctx, record)
	case evidence.SidetreeBlock:
		isNew, err = i.tx.AddSidetreeBlock(ctx, record)
	case evidence.SidetreeLedger:
		isNew, err = i.tx.AddSidetreeLedger(ctx, record)
	case evidence.FactomEntry:
		isNew, err = i.tx.AddFactomEntry(ctx, record)
	case evidence.PeerSubmission:
		err = i.tx.StagePeerDelta(ctx, record)
	case evidence.PeerLongForm:
		_, isNew, err = peer.StoreLongForm(ctx, i.tx, record.DID)
		if errors.Is(err, did.ErrInvalidDID) {
			i.countVerdict(peer.Verdict{Outcome: peer.Refused, Reason: err.Error()})
			isNew, err = false, nil
		} else {
			i.countVerdict(peer.Verdict{Outcome: peer.Admitted})
		}
	default:
		err = fmt.Errorf("a %s cannot be imported", record.Kind())
	}
	if err != nil {
		return err
	}
	i.summary.Records++
	if isNew {
		i.summary.New++
	}
	i.report(i.summary)
	return nil
}

// mergePeerDeltas takes all of a DID's lines as one batch, unless they are
// numbered otherwise. Line by line, their order would decide which keys count as deleted.
func (i *importer) mergePeerDeltas(ctx context.Context) error {
	for {
		id, deltas, err := i.tx.TakeStagedPeerDeltas(ctx)
		if err != nil {
			return err
		}
		if len(deltas) == 0 {
			return i.tx.TrimPeerDeltas(ctx)
		}
		verdicts, err := peer.Submit(ctx, i.tx, id, deltas)
		if errors.Is(err, did.ErrInvalidDID) {
			verdicts = slices.Repeat([]peer.Verdict{{Outcome: peer.Refused, Reason: err.Error()}}, len(deltas))
		} else if err != nil {
			return err
		}
		for _, verdict := range verdicts {
			if i.countVerdict(verdict); !verdict.Repeated && verdict.Outcome != peer.Refused {
				i.summary.New++
			}
		}
		i.report(i.summary)
	}
}

func (i *importer) countVerdict(verdict peer.Verdict) {
	switch verdict.Outcome {
	case peer.Admitted:
		i.summary.PeerAdmitted++
	case peer.Waiting:
		i.summary.PeerWaiting++
	case peer.Refused:
		i.summary.PeerRefused++
	}
	i.summary.PeerReason = cmp.Or(i.summary.PeerReason, verdict.Reason)
}

func (i *importer) countBatch(batch evidence.SidetreeBatch) {
	i.summary.SidetreeBatches++
	i.summary.SidetreeOperations += len(batch.Operations)
	if len(batch.Missing) > 0 {
		i.summary.SidetreeBatchesWaiting++
	}
	if batch.Fault != "" {
		i.summary.SidetreeBatchesFaulty++
	}
	i.report(i.summary)
}
