package protocol

import (
	"context"
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// ErrAnchored marks a request that is a part of the history already.
var ErrAnchored = errors.New("the operation is anchored already")

// Admit returns the state that a request would leave if it were anchored next, at a height. If the request would be
// ignored, or its patches undone, refusal says why and has a reason code.
func (h *History) Admit(ctx context.Context, request Request, height int64) (after State, refusal, err error) {
	if h.has(request) {
		return State{}, ErrAnchored, nil
	}
	var current State
	if request.Type != Create {
		if len(h.Versions) == 0 {
			return State{}, evidence.Reasonf(did.ReasonNotCreated, "no create of the DID is published"), nil
		}
		if refusal := h.whyNotNext(request, height); refusal != nil {
			return State{}, refusal, nil
		}
	}
	// Only an update needs the document, so that one that has grown too large can still be recovered.
	if request.Type == Update {
		if current, err = h.Current(ctx); err != nil {
			return State{}, nil, err
		}
	}
	after, refusal = request.StateAfter(h.empty, current.Document)
	return after, refusal, nil
}

func (h *History) has(request Request) bool {
	if request.Type == Create {
		return len(h.Versions) > 0 // The suffix is a hash of all that a create holds.
	}
	hash := sha256.Sum256(request.Proof)
	return slices.ContainsFunc(h.Verdicts, func(v OperationVerdict) bool {
		return v.counted() && v.Operation.ProofHash == [16]byte(hash[:])
	})
}

func (v OperationVerdict) counted() bool { return v.Status == Applied || v.Status == Superseded }

func (h *History) whyNotNext(request Request, height int64) error {
	recovery, update := h.Commitments()
	name, commitment, next := "recovery", recovery, request.recoveryCommitment
	if request.Type == Update {
		name, commitment, next = "update", update, request.delta.updateCommitment
	}
	// A recover begins a new chain of update keys, so only the updates in force count as spent.
	spendsNext := func(v OperationVerdict) bool {
		isUpdate := v.Operation.Type == Update
		isInChain := isUpdate == (request.Type == Update) && (v.Status == Applied || !isUpdate && v.counted())
		return isInChain && v.Operation.Spends == next
	}
	switch {
	case h.Deactivated():
		return evidence.Reasonf(did.ReasonDeactivated, "the DID is deactivated")
	case request.spends != commitment:
		return evidence.Reasonf(did.ReasonWrongKey, "the key that it reveals is not the DID's current %s key", name)
	case next != "" && (next == commitment || slices.ContainsFunc(h.Verdicts, spendsNext)):
		return evidence.Reasonf(did.ReasonKeyReused, "it commits to a key that has been used already")
	case float64(height) < request.proof.anchorFrom || float64(height) > request.proof.anchorUntil:
		return evidence.Reasonf(did.ReasonOutsideWindow,
			"its anchorFrom and anchorUntil leave out the next height, %d", height)
	}
	return nil
}
