// Package didkey resolves did:key, with Multikey verification methods.
package didkey

import (
	"context"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// Driver resolves did:key.
type Driver struct{}

// Resolve implements [drivers.Driver].
func (Driver) Resolve(_ context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	document, err := diddoc.OfKey(id.String(), id.ID())
	if err != nil {
		return did.Result{}, did.ErrInvalidDID.Withf("%v", err)
	}
	return drivers.Fixed(jsontree.Encode(document), options)
}
