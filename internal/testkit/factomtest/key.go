// Package factomtest writes signed did:factom chains, and serves them from a
// stand-in for factomd.
//
// Entries are laid out by the code that the commands use. Nothing here shares code with what reads them, and the
// stand-in shares none with what pays for them, so that a mistake in one shows against the other. The same seeds
// always give the same bytes. The functions panic when misused, as no caller could do better.
package factomtest

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"math/big"
	"math/rand/v2"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"

	"github.com/didresolver/didresolver/internal/compose/factomentry"
)

// An Algorithm is a key's type, as an entry names it.
type Algorithm string

// The algorithms that can sign an entry.
const (
	Ed25519   Algorithm = factomentry.Ed25519
	Secp256k1 Algorithm = factomentry.Secp256k1
	RSA       Algorithm = factomentry.RSA
)

// A Key is a private key, with the name that it has in a DID.
type Key struct {
	Name      string
	Algorithm Algorithm
	// Public is the bare key, a compressed point, or for RSA a SubjectPublicKeyInfo.
	Public []byte
	sign   func(digest []byte) []byte
}

// NewKey derives a key from a seed, which is also its name until [Key.Named].
func NewKey(algorithm Algorithm, seed string) Key {
	secret := sha256.Sum256([]byte(string(algorithm) + " " + seed))
	key := Key{Name: seed, Algorithm: algorithm}
	switch algorithm {
	case Ed25519:
		private := ed25519.NewKeyFromSeed(secret[:])
		key.Public = private[ed25519.SeedSize:]
		key.sign = func(digest []byte) []byte { return ed25519.Sign(private, digest) }
	case Secp256k1:
		private, public := btcec.PrivKeyFromBytes(secret[:])
		key.Public = public.SerializeCompressed()
		key.sign = func(digest []byte) []byte { return ecdsa.Sign(private, digest).Serialize() }
	case RSA:
		private := deriveRSA(secret)
		key.Public = must(x509.MarshalPKIXPublicKey(&private.PublicKey))
		key.sign = func(digest []byte) []byte { return must(rsa.SignPKCS1v15(nil, private, crypto.SHA256, digest)) }
	default:
		panic("factomtest: unknown algorithm " + algorithm)
	}
	return key
}

// Named returns the same key under another name.
func (k Key) Named(name string) Key {
	k.Name = name
	return k
}

// Sign signs a SHA-256 digest, which to Ed25519 is the message. A secp256k1
// signature is in DER.
func (k Key) Sign(digest []byte) []byte { return k.sign(digest) }

// deriveRSA finds its own primes, because rsa.GenerateKey cannot be seeded.
func deriveRSA(secret [32]byte) *rsa.PrivateKey {
	const exponent = 65537
	stream, e, one := rand.NewChaCha8(secret), big.NewInt(exponent), big.NewInt(1)
	prime := func() *big.Int {
		for digits := make([]byte, 128); ; {
			must(stream.Read(digits))
			digits[0] |= 0xC0 // So that the product has all 2048 bits.
			digits[len(digits)-1] |= 1
			if p := new(big.Int).SetBytes(digits); new(big.Int).Mod(p, e).Cmp(one) != 0 && p.ProbablyPrime(0) {
				return p
			}
		}
	}
	p, q := prime(), prime()
	totient := new(big.Int).Mul(new(big.Int).Sub(p, one), new(big.Int).Sub(q, one))
	key := &rsa.PrivateKey{
		PublicKey: rsa.PublicKey{N: new(big.Int).Mul(p, q), E: exponent},
		D:         new(big.Int).ModInverse(e, totient), Primes: []*big.Int{p, q},
	}
	key.Precompute()
	return key
}

func must[V any](value V, err error) V {
	if err != nil {
		panic("factomtest: " + err.Error())
	}
	return value
}
