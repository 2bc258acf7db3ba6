// Package didkey resolves did:key, whose identifier is a public key in multibase.
//
// The zero [Driver] is ready to use, and needs no store and no network. Keys are written as Multikey
// verification methods. Behind [drivers.Dereferencing], the transformKeys option gives them in other forms.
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
