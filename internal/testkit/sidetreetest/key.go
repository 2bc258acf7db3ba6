package sidetreetest

import (
	"crypto/sha256"
	"maps"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
)

// A Key is a secp256k1 key pair.
type Key struct {
	private *btcec.PrivateKey
	jwk     Object
}

// NewKey derives a key from a seed, which may be any text.
func NewKey(seed string) Key {
	secret := sha256.Sum256([]byte(seed))
	private, public := btcec.PrivKeyFromBytes(secret[:])
	point := public.SerializeUncompressed()
	return Key{private, Object{"kty": "EC", "crv": "secp256k1", "x": Encode(point[1:33]), "y": Encode(point[33:])}}
}

// With returns the key with a member of its JWK added or replaced.
func (k Key) With(name string, value any) Key {
	k.jwk = k.JWK()
	k.jwk[name] = value
	return k
}

// JWK returns the public key.
func (k Key) JWK() Object { return maps.Clone(k.jwk) }

// RevealValue returns the hash of the public key.
func (k Key) RevealValue() string { return Hash(Canonical(k.jwk)) }

// Commitment returns the hash of the public key's bare digest.
func (k Key) Commitment() string {
	digest := sha256.Sum256(Canonical(k.jwk))
	return Hash(digest[:])
}

// Sign returns a compact JWS with an ES256K signature, whatever the header says.
func (k Key) Sign(header Object, payload any) string {
	input := Encode(Canonical(header)) + "." + Encode(Canonical(payload))
	digest := sha256.Sum256([]byte(input))
	// The first byte serves key recovery. The rest is r and s.
	return input + "." + Encode(ecdsa.SignCompact(k.private, digest[:], false)[1:])
}
