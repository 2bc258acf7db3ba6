package registrar

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
)

// These failures are the caller's to branch on. Tell all others apart with [did.KindOf].
var (
	// ErrNoKey means that none of the keys at hand may sign the change.
	ErrNoKey = errors.New("no key may sign this")
	// ErrDeactivated means that the DID can never be changed again.
	ErrDeactivated = errors.New("the DID is deactivated")
)

// ReasonOperationWaiting is the code of a [Refusal] that lasts only until the DID's last change is on its ledger.
const ReasonOperationWaiting did.ReasonCode = "operation_waiting"

// A Refusal says why a change is not valid. Nothing was changed or paid. Its kind is [did.ErrInvalidOptions].
type Refusal struct { //nolint:errname // A refusal is an error by its name.
	Code    did.ReasonCode `json:"code"`
	Message string         `json:"message"`
}

func (r *Refusal) Error() string { return fmt.Sprintf("refused (%s): %s", r.Code, r.Message) }

// Unwrap returns the kind.
func (r *Refusal) Unwrap() error { return did.ErrInvalidOptions }
