// Package jose checks JSON Web Signatures and JSON Web Keys. It is the only
// package that imports lestrrat-go/jwx, whose v2 is no longer maintained, so that
// moving to a later major version is one small change.
package jose

import (
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jws"
)

const es256kSignatureSize = 64

// VerifyES256K checks a JWS signature, which is r and s side by side, over its
// signing input. A high s is valid: real signers produce one half the time.
func VerifyES256K(key *btcec.PublicKey, signingInput, signature []byte) error {
	if len(signature) != es256kSignatureSize {
		return fmt.Errorf("the signature has %d bytes, not %d", len(signature), es256kSignatureSize)
	}
	// Given an *ecdsa.PublicKey, and not a jwk.Key, jwx needs no build tag for this curve.
	verifier, err := jws.NewVerifier(jwa.ES256K)
	if err != nil {
		return fmt.Errorf("setting up ES256K: %w", err)
	}
	if verifier.Verify(signingInput, signature, key.ToECDSA()) != nil {
		return errors.New("the signature does not verify")
	}
	return nil
}
