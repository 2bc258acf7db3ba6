package method

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/registrar"
)

// A Registrar is a [Method] whose DIDs can be made and changed. A verb that the method lacks fails with
// [did.ErrFeatureNotSupported].
//
// The root package has filled in the defaults before it calls: the options have Keys and Progress, ids have lost
// their "#" and are not repeated, and a service has a type. An update is never empty and has no Document.
type Registrar interface {
	// Create takes what stands between "did:" and a DID's own part, such as "ion:test".
	Create(
		ctx context.Context, network string, change registrar.Change, options registrar.Options,
	) (registrar.Result, error)
	Update(
		ctx context.Context, id did.DID, change registrar.Change, options registrar.Options,
	) (registrar.Result, error)
	Recover(
		ctx context.Context, id did.DID, change registrar.Change, options registrar.Options,
	) (registrar.Result, error)
	Deactivate(ctx context.Context, id did.DID, options registrar.Options) (registrar.Result, error)
}

// Refusef returns a [registrar.Refusal].
func Refusef(code did.ReasonCode, format string, args ...any) error {
	return &registrar.Refusal{Code: code, Message: fmt.Sprintf(format, args...)}
}

// ErrPublishedElsewhere refuses to publish a DID's creation a second time; see [registrar.Record].
var ErrPublishedElsewhere = did.ErrNotFound.Withf("the DID has been published, but not where this change would go: " +
	"import the export of the store that has it, or send the change to its server")

// A LongFormer is a [Registrar] whose DIDs resolve before they are published.
type LongFormer interface {
	// LongForm returns the DID that spells out a [registrar.Record]'s creation, or else id.
	LongForm(id did.DID, creation json.RawMessage) did.DID
}
