package db

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/peer/internal/wire"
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
	for _, query := range []string{
		`SELECT DISTINCT did FROM peer_deltas WHERE did > $1 ORDER BY did LIMIT $2`,
		`SELECT short_form FROM peer_long_forms WHERE short_form > $1 ORDER BY short_form LIMIT $2`,
	} {
		err := store.EachName(ctx, from, query, "", func(text string) error {
			id, err := did.Parse(text)
			if err != nil {
				return fmt.Errorf("the store is damaged: %v", err) //nolint:errorlint // It is no bad request.
			}
			return ExportDID(ctx, from, id, to)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// ExportDID writes the deltas of a did:peer:1, or the long form that is stored for a short form.
//
// Each delta keeps its batch. If an import merged them all as one batch, it would admit the deltas that a key
// signed after its deletion, and it would put the history in another order.
func ExportDID(ctx context.Context, from store.Snapshot, id did.DID, to *method.Export) error {
	reader := NewReader(from.Reader())
	if !strings.HasPrefix(id.ID(), "1") {
		long, found, err := reader.LongForm(ctx, id.String())
		if err != nil || !found {
			return err
		}
		return to.Write(archive.NewLine(KindLongForm).Set("did", long.String()))
	}
	log, err := reader.Log(ctx, id)
	if err != nil {
		return err
	}
	slices.SortStableFunc(log, func(a, b rules.LogEntry) int { return cmp.Compare(a.Batch, b.Batch) })
	var number int64
	for i, entry := range log {
		if i > 0 && entry.Batch != log[i-1].Batch {
			number++
		}
		line := archive.NewLine(KindDelta).Set("did", id.String()).Set("delta", wire.Object(entry.Delta))
		if number > 0 {
			line.Set("batch", archive.Integer(number))
		}
		if err := to.Write(line); err != nil {
			return err
		}
	}
	return nil
}
