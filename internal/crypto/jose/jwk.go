package jose

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// CheckPublic fails unless jwk names its key type and holds no secret.
func CheckPublic(jwk *jsontree.Object) error {
	if keyType, _ := jwk.Text("kty"); keyType == "" {
		return errors.New("the JWK has no kty")
	}
	for _, secret := range []string{"d", "p", "q", "dp", "dq", "qi", "oth", "k", "priv"} {
		if jwk.Has(secret) {
			return fmt.Errorf("the JWK has the private member %q", secret)
		}
	}
	return nil
}

// CheckWellFormed fails unless jwk is public and has what RFC 7518 and RFC 8037
// demand of its key type. A type or curve that they do not define passes, since
// the registry of both is open.
func CheckWellFormed(jwk *jsontree.Object) error {
	if err := CheckPublic(jwk); err != nil {
		return err
	}
	curve, _ := jwk.Text("crv")
	var required []string
	switch jwk.Get("kty") {
	case "EC":
		required = []string{"x", "y"}
	case "OKP":
		required = []string{"x"}
	case "RSA":
		required, curve = []string{"n", "e"}, "none"
	case "oct":
		return errors.New("the JWK is a symmetric key")
	default:
		return nil
	}
	if curve == "" {
		return errors.New("the JWK has no crv")
	}
	for _, name := range required {
		if _, err := octets(jwk, name, coordinateSize(curve)); err != nil {
			return err
		}
	}
	return nil
}

// coordinateSize returns 0 for a curve that is not known.
func coordinateSize(curve string) int {
	switch curve {
	case "secp256k1", "P-256", "Ed25519", "X25519":
		return 32
	case "P-384":
		return 48
	case "X448":
		return 56
	case "Ed448":
		return 57
	case "P-521":
		return 66
	default:
		return 0
	}
}

// octets decodes a base64url member of the given size, or of any size if that is 0.
func octets(jwk *jsontree.Object, name string, size int) ([]byte, error) {
	text, _ := jwk.Text(name)
	decoded, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil || text == "" || strings.ContainsAny(text, "\r\n") {
		return nil, fmt.Errorf("the JWK's %s is missing or not base64url", name)
	}
	if size != 0 && len(decoded) != size {
		return nil, fmt.Errorf("the JWK's %s has %d bytes, not %d", name, len(decoded), size)
	}
	return decoded, nil
}

// Secp256k1Key returns the point that jwk names, if it is on the curve.
func Secp256k1Key(jwk *jsontree.Object) (*btcec.PublicKey, error) {
	if jwk.Get("kty") != "EC" || jwk.Get("crv") != "secp256k1" {
		return nil, errors.New("the JWK is not a secp256k1 key")
	}
	uncompressed := []byte{0x04}
	for _, name := range []string{"x", "y"} {
		coordinate, err := octets(jwk, name, coordinateSize("secp256k1"))
		if err != nil {
			return nil, err
		}
		uncompressed = append(uncompressed, coordinate...)
	}
	key, err := btcec.ParsePubKey(uncompressed)
	if err != nil {
		return nil, errors.New("the key is not on the secp256k1 curve")
	}
	return key, nil
}
