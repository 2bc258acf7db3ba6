package db

import (
	"cmp"
	"context"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// The kinds of archive line.
const (
	KindDelta    = "peer.delta"
	KindLongForm = "peer.long-form"
)

// batchLimit is the first number that is too large for the batch of an archive line.
const batchLimit = 1 << 32

// A Submission is a delta that an archive offers for a did:peer:1. The delta itself has not been parsed yet.
type Submission struct {
	DID did.DID
	// Delta is a JSON object.
	Delta []byte
	// Batch groups the deltas of one DID. An import merges the lower numbers first.
	Batch int64
}

// ParseSubmission reads a line of the kind [KindDelta].
func ParseSubmission(line *archive.Fields) (Submission, error) {
	submission := Submission{DID: parseDID(line, archive.MaxNameSize), Delta: line.RawObject("delta")}
	if line.Has("batch") {
		submission.Batch = line.Integer("batch", 0, batchLimit)
	}
	return submission, line.Err()
}

// ParseLongForm reads a line of the kind [KindLongForm]. It does not check that the DID is a long form.
func ParseLongForm(line *archive.Fields) (did.DID, error) {
	long := parseDID(line, did.MaxLength)
	return long, line.Err()
}

func parseDID(line *archive.Fields, maxSize int) did.DID {
	id, err := did.Parse(line.Text("did"))
	if err != nil {
		// The cause is not wrapped, so that callers do not take a bad line for a failed resolution.
		line.Failf(`"did" is an %v`, err)
	} else if id.Method() != "peer" || len(id.String()) > maxSize {
		line.Failf(`"did" is not a did:peer of at most %d bytes`, maxSize)
	}
	return id
}

// Export writes the deltas of every did:peer:1, and then every long form.
func Export(ctx context.Context, from store.Snapshot, to *method.Export) error {
	return EachDID(ctx, from, func(id string) error { return ExportDID(ctx, from, id, to) })
}

// ExportDID writes the deltas of a did:peer:1, or the long form that is stored for a short form.
//
// Each delta keeps its batch. If an import merged them all as one batch, it would admit the deltas that a key
// signed after its deletion, and it would put the history in another order.
func ExportDID(ctx context.Context, from store.Snapshot, id string, to *method.Export) error {
	reader := NewReader(from.Reader())
	if !HasDeltas(id) {
		long, found, err := reader.LongForm(ctx, id)
		if err != nil || !found {
			return err
		}
		return to.Write(archive.NewLine(KindLongForm).Set("did", long.String()))
	}
	// A part of a log would pass for the whole, so nothing is written before all of it is known to be sound.
	audit, err := reader.Audit(ctx, id)
	if err = cmp.Or(err, audit.Damage); err != nil {
		return err
	}
	number, last := int64(-1), int64(-1)
	found, err := reader.eachDelta(ctx, id, `ORDER BY batch, status, ordinal, hash`, nil, func(e rules.LogEntry) error {
		if e.Batch != last {
			number, last = number+1, e.Batch
		}
		line := archive.NewLine(KindDelta).Set("did", id).Set("delta", peerdelta.Object(e.Delta))
		if number > 0 {
			line.Set("batch", archive.Integer(number))
		}
		return to.Write(line)
	})
	if err == nil && found != audit.found {
		return errVanished()
	}
	return err
}
