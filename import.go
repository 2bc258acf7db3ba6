package didresolver

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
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
	i.progress.Report = func() { i.report(i.summary()) }
	err := r.store.WriteSlowly(ctx, func(tx *store.Tx) error { return i.run(ctx, tx, r.methods, source) })
	if err != nil {
		return ImportSummary{}, err
	}
	return i.summary(), nil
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
	progress method.Progress
	report   func(ImportSummary)
}

func (i *importer) run(ctx context.Context, tx *store.Tx, methods []method.Method, source io.Reader) error {
	var parts []method.Import
	partFor := map[string]method.Import{}
	for _, m := range methods {
		if len(m.Kinds()) == 0 {
			continue
		}
		parts = append(parts, m.NewImport(tx, &i.progress))
		for _, kind := range m.Kinds() {
			partFor[kind] = parts[len(parts)-1]
		}
	}
	isExport, err := archive.Read(source, func(kind string, record *archive.Fields) error {
		if partFor[kind] == nil {
			return fmt.Errorf("unknown kind %.60q", kind)
		}
		isNew, err := partFor[kind].Add(ctx, kind, record)
		if err != nil {
			return err
		}
		if i.progress.Records++; isNew {
			i.progress.New++
		}
		i.progress.Report()
		return nil
	})
	for _, part := range parts {
		if err == nil {
			err = part.Finish(ctx)
		}
	}
	if err != nil || isExport {
		return err
	}
	return i.summary().checkNotEmpty()
}

// summary maps the counts, which belong to no method, to the released field names, which each name one.
func (i *importer) summary() ImportSummary {
	p := i.progress
	return ImportSummary{
		Records: p.Records, New: p.New,
		SidetreeBatches: p.Batches, SidetreeOperations: p.Operations,
		SidetreeBatchesWaiting: p.BatchesWaiting, SidetreeBatchesFaulty: p.BatchesFaulty,
		PeerAdmitted: p.Admitted, PeerWaiting: p.Waiting, PeerRefused: p.Refused, PeerReason: p.Reason,
	}
}
