// Package reason gives the verdicts of all methods one vocabulary.
package reason

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
)

// The codes of evidence that was applied.
const (
	Valid         did.ReasonCode = "valid"
	Superseded    did.ReasonCode = "superseded"
	PatchesUndone did.ReasonCode = "patches_undone"
	DeltaLost     did.ReasonCode = "delta_lost"
)

// The codes of evidence that is ignored, or waits.
const (
	Malformed          did.ReasonCode = "malformed"
	Unrelated          did.ReasonCode = "unrelated"
	BadSignature       did.ReasonCode = "bad_signature"
	WrongKey           did.ReasonCode = "wrong_key"
	Unauthorized       did.ReasonCode = "unauthorized"
	Replayed           did.ReasonCode = "replayed"
	LostFork           did.ReasonCode = "lost_fork"
	KeyReused          did.ReasonCode = "key_reused"
	Conflict           did.ReasonCode = "conflict"
	DeltaMismatch      did.ReasonCode = "delta_mismatch"
	OutsideWindow      did.ReasonCode = "outside_window"
	NotCreated         did.ReasonCode = "not_created"
	AlreadyCreated     did.ReasonCode = "already_created"
	Deactivated        did.ReasonCode = "deactivated"
	UnsupportedVersion did.ReasonCode = "unsupported_version"
	FileMissing        did.ReasonCode = "file_missing"
	InvalidBatch       did.ReasonCode = "invalid_batch"
	LockUnchecked      did.ReasonCode = "lock_unchecked"
	LockInvalid        did.ReasonCode = "lock_invalid"
	AwaitsDelta        did.ReasonCode = "awaits_delta"
)

type codedError struct {
	code did.ReasonCode
	text string
}

func (e codedError) Error() string { return e.text }

// Errorf returns a sentence that has a code.
func Errorf(code did.ReasonCode, format string, args ...any) error {
	return codedError{code, fmt.Sprintf(format, args...)}
}

// CodeOf takes an error without a code for a parser's.
func CodeOf(err error) did.ReasonCode {
	if coded, ok := errors.AsType[codedError](err); ok {
		return coded.code
	}
	return Malformed
}
