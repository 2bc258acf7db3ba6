// Package keys reads public keys in the many spellings of DID documents into one
// form, writes them again, and checks the signatures that are not JWS.
package keys

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"

	"filippo.io/edwards25519"
	"github.com/btcsuite/btcd/btcec/v2"
)

// A Kind is a key's curve, by its name in a JWK, or RSA.
type Kind string

// The kinds of key.
const (
	Ed25519   Kind = "Ed25519"
	X25519    Kind = "X25519"
	Secp256k1 Kind = "secp256k1"
	P256      Kind = "P-256"
	P384      Kind = "P-384"
	P521      Kind = "P-521"
	BLSG1     Kind = "BLS12381_G1"
	BLSG2     Kind = "BLS12381_G2"
	RSA       Kind = "RSA"
)

// maxRSABits bounds the time that one signature check can take.
const maxRSABits = 16384

// The sizes of compressed BLS12-381 points.
const blsG1Size, blsG2Size = 48, 96

// A Public key is valid for its kind. The zero value is no key, and verifies nothing.
type Public struct {
	kind Kind
	// raw is the one spelling of this key: a compressed point, or PKCS #1.
	raw    []byte
	parsed crypto.PublicKey
}

// New reads a bare key: a point, compressed or not, or for RSA PKCS #1.
func New(kind Kind, raw []byte) (key Public, err error) {
	key = Public{kind: kind, raw: raw}
	switch kind {
	case Ed25519:
		key.parsed = ed25519.PublicKey(raw)
		_, err = new(edwards25519.Point).SetBytes(raw)
	case X25519:
		err = checkLength(raw, 32)
	case BLSG1:
		err = checkLength(raw, blsG1Size)
	case BLSG2:
		err = checkLength(raw, blsG2Size)
	case Secp256k1:
		err = key.readSecp256k1()
	case P256, P384, P521:
		err = key.readNIST()
	case RSA:
		err = key.readRSA()
	default:
		return Public{}, fmt.Errorf("the key type %.60q is unknown", kind)
	}
	if err != nil {
		return Public{}, fmt.Errorf("not a valid %s key: %w", kind, err)
	}
	return key, nil
}

// FromCrypto is the inverse of [Public.Crypto].
func FromCrypto(public crypto.PublicKey) (Public, error) {
	switch key := public.(type) {
	case ed25519.PublicKey:
		return New(Ed25519, key)
	case *rsa.PublicKey:
		return New(RSA, x509.MarshalPKCS1PublicKey(key))
	case *btcec.PublicKey:
		return New(Secp256k1, key.SerializeCompressed())
	case *ecdsa.PublicKey:
		if raw, err := key.Bytes(); err == nil {
			return New(Kind(key.Params().Name), raw)
		}
		// Libraries name secp256k1 differently or not at all, so it is known by its order.
		if key.Curve != nil && key.Params().N.Cmp(btcec.Params().N) == 0 {
			//nolint:staticcheck // Only these fields hold a point on a curve that the standard library lacks.
			return New(Secp256k1, elliptic.MarshalCompressed(btcec.S256(), key.X, key.Y))
		}
	}
	return Public{}, fmt.Errorf("a public key of type %T, or on its curve, is not supported", public)
}

func checkLength(raw []byte, want int) error {
	if len(raw) != want {
		return fmt.Errorf("it has %d bytes, not %d", len(raw), want)
	}
	return nil
}

const uncompressed = 0x04

func (k *Public) readSecp256k1() error {
	if len(k.raw) == 64 { // X and Y, as Python's ecdsa package writes them.
		k.raw = append([]byte{uncompressed}, k.raw...)
	}
	point, err := btcec.ParsePubKey(k.raw)
	if err != nil {
		return errors.New("it is not a point on the curve")
	}
	k.raw, k.parsed = point.SerializeCompressed(), point
	return nil
}

func (k Kind) nistCurve() elliptic.Curve {
	switch k {
	case P256:
		return elliptic.P256()
	case P384:
		return elliptic.P384()
	default:
		return elliptic.P521()
	}
}

func (k *Public) readNIST() error {
	curve, full := k.kind.nistCurve(), k.raw
	size := (curve.Params().BitSize + 7) / 8
	if x, y := elliptic.UnmarshalCompressed(curve, k.raw); x != nil {
		full = append(
			append([]byte{uncompressed}, x.FillBytes(make([]byte, size))...),
			y.FillBytes(make([]byte, size))...)
	}
	point, err := ecdsa.ParseUncompressedPublicKey(curve, full)
	if err != nil {
		return errors.New("it is not a point on the curve")
	}
	k.raw, k.parsed = append([]byte{2 | full[2*size]&1}, full[1:1+size]...), point
	return nil
}

func (k *Public) readRSA() error {
	parsed, err := x509.ParsePKCS1PublicKey(k.raw)
	if err != nil {
		return errors.New("it is not PKCS #1")
	}
	if parsed.N.BitLen() > maxRSABits {
		return fmt.Errorf("it has more than %d bits", maxRSABits)
	}
	k.raw, k.parsed = x509.MarshalPKCS1PublicKey(parsed), parsed
	return nil
}

// Kind is empty for the zero value.
func (k Public) Kind() Kind { return k.kind }

// Bytes is the same however the key was spelt. It must not be changed.
func (k Public) Bytes() []byte { return k.raw }

// Crypto returns the key as the standard library has it, or nil if it cannot sign.
func (k Public) Crypto() crypto.PublicKey {
	if point, ok := k.parsed.(*btcec.PublicKey); ok {
		return point.ToECDSA()
	}
	return k.parsed
}

// IsWeak reports an RSA key of fewer than 2048 bits.
func (k Public) IsWeak() bool {
	parsed, ok := k.parsed.(*rsa.PublicKey)
	return ok && parsed.N.BitLen() < 2048
}

// Agreement returns the X25519 key that belongs to an Ed25519 key.
func (k Public) Agreement() (Public, bool) {
	point, err := new(edwards25519.Point).SetBytes(k.raw)
	if k.kind != Ed25519 || err != nil {
		return Public{}, false
	}
	return Public{kind: X25519, raw: point.BytesMontgomery()}, true
}
