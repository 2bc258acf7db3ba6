package protocol

import (
	"context"

	"github.com/didresolver/didresolver/did"
)

// An OperationVerdict says what became of an operation.
type OperationVerdict struct {
	Operation *Summary
	Status    Status
	Code      did.ReasonCode
	// Reason is empty only for an operation that was applied in full.
	Reason string
	// Version is the index of the first version that has the operation, if one does.
	Version int
	// Signer is the reveal value of the key that signed. Only [History.Explain] sets it.
	Signer string

	// index is the operation's place in anchor order.
	index int
}

// A Status is the outcome of an operation.
type Status string

// The outcomes.
const (
	// Applied operations make up the current state.
	Applied Status = "applied"
	// Superseded operations were applied until a recover or a deactivate.
	Superseded Status = "superseded"
	// Ignored operations break a rule, or lost a fork.
	Ignored Status = "ignored"
	// Waiting operations lack a file.
	Waiting Status = "waiting"
)

// ignore does not take back that an operation once counted.
func (v *OperationVerdict) ignore(code did.ReasonCode, reason string) {
	if v.Status != Superseded {
		v.Status, v.Code, v.Reason = Ignored, code, reason
	}
}

func (v *OperationVerdict) ignoreForgery() {
	v.ignore(did.ReasonBadSignature, "the signature does not verify with the revealed key")
}

func (v *OperationVerdict) ignoreReuse() {
	v.ignore(did.ReasonKeyReused, "it commits to a key that has been used already")
}

// supersede is the verdict on every operation that is taken. Those that are still in force at the end become applied.
func (v *OperationVerdict) supersede(version int) {
	if v.Status != Superseded {
		v.Version = version
	}
	v.Status, v.Code = Superseded, did.ReasonSuperseded
	v.Reason = "it counted, until a recover or a deactivate replaced its result"
}

func (v *OperationVerdict) apply() {
	v.Status, v.Code, v.Reason = Applied, did.ReasonValid, ""
	if op := v.Operation; op.Type != Deactivate && op.UpdateCommitment == "" {
		v.Code, v.Reason = did.ReasonDeltaLost, "it leaves an empty document: "+op.NoDelta
	}
}

// Explain returns the whole verdict on an operation. The compilation checks no signature that it does not
// reach and applies no patch, so only now may a loser turn out to be a forgery, or patches to have failed.
func (h *History) Explain(ctx context.Context, index int) (OperationVerdict, error) {
	v := h.Verdicts[index]
	if v.Status == Applied {
		if _, err := h.Current(ctx); err != nil {
			return v, err
		}
		if cause, isUndone := h.undone[index]; isUndone {
			v.Code, v.Reason = did.ReasonPatchesUndone, "its patches were undone: "+cause
		}
	}
	if v.Operation.Spends == "" {
		return v, nil
	}
	isValid, err := h.IsSigned(ctx, v.Operation)
	if isValid {
		v.Signer = v.Operation.RevealValue
	} else {
		v.ignoreForgery()
	}
	return v, err
}

// WaitingOn counts the operations that lack a file, and reveal a key that one of the commitments is to. It also
// counts the create or recover in force while that waits for its delta, since the document is empty until then.
func (h *History) WaitingOn(recoveryCommitment, updateCommitment string) (count int64) {
	for _, v := range h.Verdicts {
		op, commitment := v.Operation, recoveryCommitment
		if op.Type == Update {
			commitment = updateCommitment
		}
		if v.Status == Applied && op.Type != Deactivate && op.AwaitsFile ||
			v.Status == Waiting && op.Type != Create && reveals(op.RevealValue, commitment) {
			count++
		}
	}
	return count
}
