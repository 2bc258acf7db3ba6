package didresolver

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer"
)

// SubmitPeerDeltas merges deltas into the log of a did:peer:1 as one batch, and
// returns a verdict on each. By then the batch is on disk. Batches for one DID run
// one after another, also across processes.
func (r *Resolver) SubmitPeerDeltas(ctx context.Context, id did.DID, deltas []json.RawMessage) (verdicts []peer.Verdict, err error) {
	err = r.store.Write(ctx, func(tx *store.Tx) (err error) {
		if verdicts, err = peer.Submit(ctx, tx, id, deltas); err != nil {
			return err
		}
		return tx.TrimPeerDeltas(ctx)
	})
	if err != nil {
		return nil, writeFailure(err)
	}
	for _, verdict := range verdicts {
		if verdict.Outcome != peer.Admitted {
			r.metrics.Ignored("peer", string(verdict.ReasonCode))
		}
	}
	return verdicts, nil
}

// PeerDeltas returns the admitted deltas of a did:peer:1, in the form that
// [Resolver.SubmitPeerDeltas] takes.
func (r *Resolver) PeerDeltas(ctx context.Context, id did.DID) ([]json.RawMessage, error) {
	return peer.AdmittedDeltas(ctx, r.store, id)
}

// StorePeerLongForm stores a did:peer:2 or a long did:peer:4, and returns the short
// form that resolves from then on.
func (r *Resolver) StorePeerLongForm(ctx context.Context, long did.DID) (short did.DID, err error) {
	err = r.store.Write(ctx, func(tx *store.Tx) (err error) {
		short, _, err = peer.StoreLongForm(ctx, tx, long)
		return err
	})
	if err != nil {
		return did.DID{}, writeFailure(err)
	}
	return short, nil
}

func writeFailure(err error) error {
	if _, isKnown := errors.AsType[*did.Error](err); isKnown {
		return err
	}
	return did.ErrUnavailable.Wrap(err, "the store cannot be written to")
}
