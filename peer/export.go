package peer

import (
	"cmp"
	"context"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/peerdelta"
)

// Export emits what is stored of a DID: its deltas, or the long form of a short one.
//
// Deltas keep their batches. Put together in one, those that a deleted key signed
// too late would be admitted.
func Export(ctx context.Context, from readStore, id did.DID, emit func(evidence.Record) error) error {
	if checkNumalgo1(id) != nil {
		long, found, err := from.PeerLongForm(ctx, id.String())
		if err != nil || !found {
			return err
		}
		return emit(evidence.PeerLongForm{DID: long})
	}
	log, err := from.PeerLog(ctx, id)
	if err != nil {
		return err
	}
	// What was not admitted is judged anew with every batch, so it belongs after the last.
	const afterAll = 1 << 62
	batchOf := func(entry evidence.PeerLogEntry) int64 {
		if entry.Status != evidence.PeerAdmitted {
			return afterAll
		}
		return entry.Batch
	}
	slices.SortStableFunc(log, func(a, b evidence.PeerLogEntry) int { return cmp.Compare(batchOf(a), batchOf(b)) })
	var number int64
	for i, entry := range log {
		if i > 0 && batchOf(entry) != batchOf(log[i-1]) {
			number++
		}
		if err := emit(evidence.PeerSubmission{DID: id, Delta: peerdelta.Encode(entry.PeerDelta), Batch: number}); err != nil {
			return err
		}
	}
	return nil
}
