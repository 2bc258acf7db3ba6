package didresolver

import (
	"context"
	"encoding/json"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/peer"
)

// SubmitPeerDeltas merges deltas into the log of a did:peer:1 as one batch, and
// returns a verdict on each. By then the batch is on disk. Batches for one DID run
// one after another, also across processes.
func (r *Resolver) SubmitPeerDeltas(
	ctx context.Context, id did.DID, deltas []json.RawMessage,
) (verdicts []peer.Verdict, err error) {
	return peer.StorageAmong(r.methods).Submit(ctx, id, deltas)
}

// PeerDeltas returns the admitted deltas of a did:peer:1, in the form that
// [Resolver.SubmitPeerDeltas] takes.
func (r *Resolver) PeerDeltas(ctx context.Context, id did.DID) ([]json.RawMessage, error) {
	return peer.StorageAmong(r.methods).AdmittedDeltas(ctx, id)
}

// StorePeerLongForm stores a did:peer:2 or a long did:peer:4, and returns the short
// form that resolves from then on.
func (r *Resolver) StorePeerLongForm(ctx context.Context, long did.DID) (short did.DID, err error) {
	return peer.StorageAmong(r.methods).StoreLongForm(ctx, long)
}
