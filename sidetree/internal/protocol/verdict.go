package protocol

import "github.com/didresolver/didresolver/internal/evidence"

// A Verdict says what became of an operation.
type Verdict struct {
	Operation evidence.SidetreeOperation
	Status    Status
	// Reason is empty only for an operation that was applied in full.
	Reason string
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

// lose is the verdict on an operation that a missing or invalid file has cost its turn.
func (v *Verdict) lose() {
	v.Status, v.Reason = Ignored, v.Operation.Loss.Reason
	if v.Operation.Loss.Waiting {
		v.Status = Waiting
	}
}

// ignore does not take back that an operation once counted.
func (v *Verdict) ignore(reason string) {
	if v.Status != Superseded {
		v.Status, v.Reason = Ignored, reason
	}
}

// supersede is the verdict on every operation that is taken. Those that are still
// in force at the end have it replaced by apply.
func (v *Verdict) supersede() {
	v.Status, v.Reason = Superseded, "a recover or a deactivate has replaced its result"
}

func (v *Verdict) apply(shortfall string) {
	v.Status, v.Reason = Applied, shortfall
}
