// Package didjwk resolves did:jwk.
package didjwk

import (
	"context"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/diddoc"
	"github.com/didresolver/didresolver/internal/jose"
	"github.com/didresolver/didresolver/internal/jsontree"
	"github.com/didresolver/didresolver/internal/multiformat"
)

// Driver resolves did:jwk.
type Driver struct{}

// Resolve implements [drivers.Driver].
func (Driver) Resolve(_ context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	text, err := multiformat.DecodeBase64URL(id.ID())
	var jwk *jsontree.Object
	if err == nil {
		jwk, err = diddoc.ParseWritten(text)
	}
	if err != nil {
		return did.Result{}, did.ErrInvalidDID.Withf("the JWK is %v", err)
	}
	if err := jose.CheckPublic(jwk); err != nil {
		return did.Result{}, did.ErrInvalidDID.Withf("%v", err)
	}
	keyID := id.String() + "#0"
	method := jsontree.NewObject().Set("id", keyID).Set("type", "JsonWebKey2020").Set("controller", id.String()).Set("publicKeyJwk", jwk)
	document := jsontree.NewObject().Set("@context", []any{diddoc.Context, diddoc.JWKContext}).Set("id", id.String()).
		Set("verificationMethod", []any{method})
	for _, relationship := range diddoc.Relationships() {
		excludedBy := "enc"
		if relationship == "keyAgreement" {
			excludedBy = "sig"
		}
		if jwk.Get("use") != excludedBy {
			document.Set(relationship, []any{keyID})
		}
	}
	return drivers.Fixed(jsontree.Encode(document), options)
}
