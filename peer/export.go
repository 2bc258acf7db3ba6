package peer

import (
	"cmp"
	"context"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/peerdelta"
)

// Export emits what is stored of a DID: its deltas, or the long form of a short one.
//
// Deltas keep their batches. Put together in one, those that a deleted key signed
// too late would be admitted, and the history would be in another order.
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
	slices.SortStableFunc(log, func(a, b evidence.PeerLogEntry) int { return cmp.Compare(a.Batch, b.Batch) })
	var number int64
	for i, entry := range log {
		if i > 0 && entry.Batch != log[i-1].Batch {
			number++
		}
		if err := emit(evidence.PeerSubmission{DID: id, Delta: peerdelta.Encode(entry.PeerDelta), Batch: number}); err != nil {
			return err
		}
	}
	return nil
}
