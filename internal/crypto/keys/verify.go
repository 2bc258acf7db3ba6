package keys

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"
)

// Verify checks a signature over a message: plain Ed25519, or SHA-256 under ECDSA
// on secp256k1 or under RSA with PKCS #1 v1.5.
func (k Public) Verify(message, signature []byte) bool {
	if key, ok := k.parsed.(ed25519.PublicKey); ok {
		return ed25519.Verify(key, message, signature)
	}
	return k.VerifyDigest(sha256.Sum256(message), signature)
}

// VerifyDigest checks a secp256k1 or RSA signature over a SHA-256 digest. A
// secp256k1 signature may be r and s side by side or in DER, and s may be high.
func (k Public) VerifyDigest(digest [sha256.Size]byte, signature []byte) bool {
	switch key := k.parsed.(type) {
	case *rsa.PublicKey:
		return rsa.VerifyPKCS1v15(key, crypto.SHA256, digest[:], signature) == nil
	case *btcec.PublicKey:
		parsed := parseECDSA(signature)
		return parsed != nil && parsed.Verify(digest[:], key)
	default:
		return false
	}
}

// SignatureCore returns the part of a signature that nobody can change without
// the private key. Of a secp256k1 signature that is r: anyone can negate s, or
// switch between the encodings.
func (k Public) SignatureCore(signature []byte) []byte {
	if k.kind != Secp256k1 {
		return signature
	}
	parsed := parseECDSA(signature)
	if parsed == nil {
		return nil
	}
	r := parsed.R()
	return new(r.Bytes())[:]
}

func parseECDSA(signature []byte) *ecdsa.Signature {
	// Real DER of 64 bytes would need r and s to have six leading zero bytes between them.
	if len(signature) != 64 {
		parsed, _ := ecdsa.ParseDERSignature(signature) // On failure it is nil.
		return parsed
	}
	var r, s btcec.ModNScalar
	if r.SetByteSlice(signature[:32]) || s.SetByteSlice(signature[32:]) {
		return nil
	}
	return ecdsa.NewSignature(&r, &s)
}

// Equal reports whether two keys are one, however each was spelt.
func (k Public) Equal(other Public) bool {
	return k.kind == other.kind && bytes.Equal(k.raw, other.raw)
}
