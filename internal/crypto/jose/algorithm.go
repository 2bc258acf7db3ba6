package jose

import (
	"errors"
	"fmt"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// An Algorithm is the alg of a JWS.
type Algorithm string

// The algorithms that are accepted. There is no "none", and none with a shared secret.
const (
	ES256K Algorithm = "ES256K"
	ES256  Algorithm = "ES256"
	EdDSA  Algorithm = "EdDSA"
	RS256  Algorithm = "RS256"
	PS256  Algorithm = "PS256"
)

func algorithms() []Algorithm { return []Algorithm{ES256K, ES256, EdDSA, RS256, PS256} }

// keyKind is empty for an algorithm that is not accepted.
func (a Algorithm) keyKind() keys.Kind {
	switch a {
	case ES256K:
		return keys.Secp256k1
	case ES256:
		return keys.P256
	case EdDSA:
		return keys.Ed25519
	case RS256, PS256:
		return keys.RSA
	default:
		return ""
	}
}

func usualAlgorithm(kind keys.Kind) Algorithm {
	for _, a := range algorithms() {
		if a.keyKind() == kind {
			return a
		}
	}
	return ""
}

func (a Algorithm) checkAccepted() error {
	if a.keyKind() == "" {
		return fmt.Errorf("the algorithm %.20q is not one of %s", a, algorithms())
	}
	return nil
}

func (a Algorithm) fits(key keys.Public) error {
	switch {
	case usualAlgorithm(key.Kind()) == "":
		return fmt.Errorf("a %s key fits none of the algorithms %s", key.Kind(), algorithms())
	case a.keyKind() != key.Kind():
		return fmt.Errorf("the algorithm %.20q does not fit a %s key", a, key.Kind())
	case key.IsWeak():
		return errors.New("the RSA key has fewer than 2048 bits")
	}
	return nil
}

// Verify checks a JWS signature over its signing input. An ECDSA signature is r
// and s side by side, never DER.
func (a Algorithm) Verify(key keys.Public, signingInput, signature []byte) error {
	if err := a.fits(key); err != nil {
		return err
	}
	verifier, err := jws.NewVerifier(jwa.SignatureAlgorithm(a))
	if err != nil {
		return fmt.Errorf("setting up %s: %w", a, err)
	}
	if verifier.Verify(signingInput, signature, key.Crypto()) != nil {
		return errors.New("the signature does not verify")
	}
	return nil
}
