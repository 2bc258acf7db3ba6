package method

import (
	"context"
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
	Update(ctx context.Context, id did.DID, change registrar.Change, options registrar.Options) (registrar.Result, error)
	Recover(ctx context.Context, id did.DID, change registrar.Change, options registrar.Options) (registrar.Result, error)
	Deactivate(ctx context.Context, id did.DID, options registrar.Options) (registrar.Result, error)
}

// Refusef returns a [registrar.Refusal].
func Refusef(code did.ReasonCode, format string, args ...any) error {
	return &registrar.Refusal{Code: code, Message: fmt.Sprintf(format, args...)}
}
