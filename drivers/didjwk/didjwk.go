// Package didjwk resolves did:jwk, whose identifier is a public JWK in base64url.
//
// The zero [Driver] is ready to use, and needs no store and no network. The document has one JsonWebKey2020
// method, #0, in each verification relationship that the key's "use" allows. A private key is refused.
package didjwk

import (
	"context"
	"errors"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// Driver resolves did:jwk.
type Driver struct{}

// Resolve implements [drivers.Driver].
func (Driver) Resolve(_ context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	text, err := decode(id.ID())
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
	method := jsontree.NewObject().Set("id", keyID).Set("type", "JsonWebKey2020").
		Set("controller", id.String()).Set("publicKeyJwk", jwk)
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

// decode departs from the method in accepting padding, escaped or not, because some wallets write it.
func decode(encoded string) ([]byte, error) {
	padded := strings.NewReplacer("%3D", "=", "%3d", "=").Replace(encoded)
	bare := strings.TrimRight(padded, "=")
	if padding := len(padded) - len(bare); padding > 2 || padding > 0 && len(padded)%4 != 0 {
		return nil, errors.New("wrongly padded")
	}
	return multiformat.DecodeBase64URL(bare)
}
