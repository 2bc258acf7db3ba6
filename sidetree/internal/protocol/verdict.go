package protocol

import (
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A OperationVerdict says what became of an operation.
type OperationVerdict struct {
	Operation Operation
	Status    Status
	Code      did.ReasonCode
	// Reason is empty only for an operation that was applied in full.
	Reason string
	// Version is the index of the first version that has the operation, if one does.
	Version int
	// Signer is set by [OperationVerdict.Verified].
	Signer string

	verify func() error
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

// Verified adds the reveal value of the key that signed. A replay checks no signature
// whose turn does not come, so only now may a loser turn out to be a forgery.
func (v OperationVerdict) Verified() OperationVerdict {
	if v.verify == nil {
		return v
	}
	if err := v.verify(); err != nil {
		v.ignore(err)
	} else {
		v.Signer = v.Operation.RevealValue
	}
	return v
}

// lose is the verdict on an operation that a missing or invalid file has cost its turn.
func (v *OperationVerdict) lose() {
	loss := v.Operation.Loss
	v.Status, v.Code, v.Reason = Ignored, did.ReasonInvalidBatch, loss.Reason
	switch {
	case loss.Waiting && loss.OverLock:
		v.Status, v.Code = Waiting, did.ReasonLockUnchecked
	case loss.Waiting:
		v.Status, v.Code = Waiting, did.ReasonFileMissing
	case loss.OverLock:
		v.Code = did.ReasonLockInvalid
	}
}

// ignore does not take back that an operation once counted.
func (v *OperationVerdict) ignore(cause error) {
	if v.Status != Superseded {
		v.Status, v.Code, v.Reason = Ignored, evidence.CodeOf(cause), cause.Error()
	}
}

// supersede is the verdict on every operation that is taken. Those that are still
// in force at the end have it replaced by apply.
func (v *OperationVerdict) supersede(version int) {
	if v.Status != Superseded {
		v.Version = version
	}
	v.Status, v.Code, v.Reason = Superseded, did.ReasonSuperseded, "it counted, until a recover or a deactivate replaced its result"
}

func (v *OperationVerdict) apply(shortfall error) {
	if v.Status, v.Code, v.Reason = Applied, did.ReasonValid, ""; shortfall != nil {
		v.Code, v.Reason = evidence.CodeOf(shortfall), shortfall.Error()
	}
}

// WaitingOn counts the operations that lack a file, and reveal a key that a state commits to.
// It also counts the create or recover in force while that waits for its delta, since the document is empty until then.
func (h History) WaitingOn(state State) (count int64) {
	for _, v := range h.Verdicts {
		if v.Status == Applied && v.Operation.Type != Deactivate && v.Operation.Loss.Waiting {
			count++
		}
		if v.Status != Waiting || v.Operation.Type == Create {
			continue
		}
		commitment := state.RecoveryCommitment
		if v.Operation.Type == Update {
			commitment = state.UpdateCommitment
		}
		if reveals(v.Operation.RevealValue, commitment) {
			count++
		}
	}
	return count
}
