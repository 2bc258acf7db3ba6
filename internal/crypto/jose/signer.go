package jose

import (
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"

	"github.com/btcsuite/btcd/btcec/v2"
	btcecdsa "github.com/btcsuite/btcd/btcec/v2/ecdsa"

	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// FromSigner wraps a key that may be held elsewhere, such as in a KMS. It signs with the usual algorithm of its kind.
func FromSigner(signer crypto.Signer) (PrivateKey, error) {
	public, err := keys.FromCrypto(signer.Public())
	if err != nil {
		return PrivateKey{}, err
	}
	key := PrivateKey{Public: public, Algorithm: usualAlgorithm(public.Kind()), signer: signer}
	return key, key.Algorithm.fits(public)
}

// Signer returns the key as the standard library has it.
func (k PrivateKey) Signer() crypto.Signer { return k.signer }

// secp256k1Signer signs with btcec, since crypto/ecdsa has only slow arithmetic of varying time for this curve.
type secp256k1Signer struct{ private *btcec.PrivateKey }

func (s secp256k1Signer) Public() crypto.PublicKey { return s.private.PubKey().ToECDSA() }

func (s secp256k1Signer) Sign(_ io.Reader, digest []byte, _ crypto.SignerOpts) ([]byte, error) {
	return btcecdsa.Sign(s.private, digest).Serialize(), nil
}

// signES256K returns r and s side by side. It picks the lower of the two valid values of s, since some verifiers
// take no other and a KMS may return either.
func signES256K(signer crypto.Signer, message []byte) ([]byte, error) {
	digest := sha256.Sum256(message)
	der, err := signer.Sign(rand.Reader, digest[:], crypto.SHA256)
	if err != nil {
		return nil, fmt.Errorf("signing: %w", err)
	}
	var parsed struct{ R, S *big.Int }
	order := btcec.Params().N
	isInRange := func(n *big.Int) bool { return n.Sign() > 0 && n.Cmp(order) < 0 }
	if _, err := asn1.Unmarshal(der, &parsed); err != nil || !isInRange(parsed.R) || !isInRange(parsed.S) {
		return nil, errors.New("the signer did not return an ECDSA signature in ASN.1")
	}
	if other := new(big.Int).Sub(order, parsed.S); other.Cmp(parsed.S) < 0 {
		parsed.S = other
	}
	signature := make([]byte, 2*btcec.PrivKeyBytesLen)
	parsed.R.FillBytes(signature[:btcec.PrivKeyBytesLen])
	parsed.S.FillBytes(signature[btcec.PrivKeyBytesLen:])
	return signature, nil
}
