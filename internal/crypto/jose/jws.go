// Package jose checks JSON Web Signatures and JSON Web Keys. It is the only
// package that imports lestrrat-go/jwx, whose v2 is no longer maintained, so that
// moving to a later major version is one small change.
package jose

import (
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
)

const es256kSignatureSize = 64

// VerifyES256K checks a JWS signature, which is r followed by s (RFC 8812, section 3.2), over its signing input.
// A high s is valid: real signers produce one half the time.
func VerifyES256K(key *btcec.PublicKey, signingInput, signature []byte) error {
	if len(signature) != es256kSignatureSize {
		return fmt.Errorf("the signature has %d bytes, not %d", len(signature), es256kSignatureSize)
	}
	// This calls btcec directly, since jwx goes through big integers. BenchmarkVerifyES256K measures the saving.
	var r, s btcec.ModNScalar
	digest := sha256.Sum256(signingInput)
	if r.SetByteSlice(signature[:32]) || s.SetByteSlice(signature[32:]) ||
		!ecdsa.NewSignature(&r, &s).Verify(digest[:], key) {
		return errors.New("the signature does not verify")
	}
	return nil
}
