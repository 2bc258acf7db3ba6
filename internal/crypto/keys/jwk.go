package keys

import (
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
)

// FromJWK reads the public members of a JWK.
func FromJWK(jwk *jsontree.Object) (Public, error) {
	octets := func(name string) []byte {
		text, _ := jwk.Text(name)
		data, _ := multiformat.DecodeBase64(text) // On failure it is empty, which no key accepts.
		return data
	}
	curve, _ := jwk.Text("crv")
	switch keyType, kind := jwk.Get("kty"), Kind(curve); {
	case keyType == "OKP" && slices.Contains([]Kind{Ed25519, X25519, BLSG1, BLSG2}, kind):
		return New(kind, octets("x"))
	case keyType == "EC" && slices.Contains([]Kind{Secp256k1, P256, P384, P521}, kind):
		x, y := octets("x"), octets("y")
		if len(x) != len(y) || len(x) < 32 {
			return Public{}, errors.New("the JWK's x and y are missing or of the wrong length")
		}
		return New(kind, slices.Concat([]byte{uncompressed}, x, y))
	case keyType == "RSA":
		exponent := new(big.Int).SetBytes(octets("e"))
		if exponent.BitLen() > 31 {
			return Public{}, errors.New("the JWK's e is too large")
		}
		return New(RSA,
			x509.MarshalPKCS1PublicKey(&rsa.PublicKey{N: new(big.Int).SetBytes(octets("n")), E: int(exponent.Int64())}))
	default:
		name, _ := keyType.(string)
		return Public{}, fmt.Errorf("the JWK's kty %.20q and crv %.20q are not those of a known key", name, curve)
	}
}

// JWK returns the key as a publicKeyJwk value.
func (k Public) JWK() *jsontree.Object {
	encode, jwk := base64.RawURLEncoding.EncodeToString, jsontree.NewObject()
	var point []byte
	switch parsed := k.parsed.(type) {
	case *rsa.PublicKey:
		return jwk.Set("kty", "RSA").
			Set("n", encode(parsed.N.Bytes())).
			Set("e", encode(big.NewInt(int64(parsed.E)).Bytes()))
	case *btcec.PublicKey:
		point = parsed.SerializeUncompressed()
	case *ecdsa.PublicKey:
		point, _ = parsed.Bytes() // It fails only for a point that New refuses.
	default:
		return jwk.Set("kty", "OKP").Set("crv", string(k.kind)).Set("x", encode(k.raw))
	}
	size := len(point) / 2
	return jwk.Set("kty", "EC").
		Set("crv", string(k.kind)).
		Set("x", encode(point[1:1+size])).
		Set("y", encode(point[1+size:]))
}
