package jose_test

import (
	"crypto/sha256"
	"math/big"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"

	"github.com/didresolver/didresolver/internal/crypto/jose"
)

func secretKey(secret byte) *btcec.PrivateKey {
	key, _ := btcec.PrivKeyFromBytes([]byte{secret})
	return key
}

func TestVerifyES256K(t *testing.T) {
	key, input := secretKey(7), []byte("header.payload")
	digest := sha256.Sum256(input)
	signature := ecdsa.SignCompact(key, digest[:], true)[1:] // Without the recovery byte.
	r, s := signature[:32], signature[32:]
	order := btcec.S256().N
	highS := new(big.Int).Sub(order, new(big.Int).SetBytes(s)).Bytes()

	for _, c := range []struct {
		name      string
		signature []byte
		reason    string
	}{
		{"low s", signature, ""},
		{"high s", slices.Concat(r, highS), ""},
		{"swapped", slices.Concat(s, r), "does not verify"},
		{"zero", make([]byte, 64), "does not verify"},
		{"s is the order", slices.Concat(r, order.Bytes()), "does not verify"},
		{"padded", slices.Concat([]byte{0}, r, []byte{0}, s), "66 bytes"},
		{"DER", ecdsa.Sign(key, digest[:]).Serialize(), "bytes, not 64"},
		{"empty", nil, "0 bytes"},
	} {
		checkError(t, c.name, jose.VerifyES256K(key.PubKey(), input, c.signature), c.reason)
	}
	checkError(t, "other key", jose.VerifyES256K(secretKey(8).PubKey(), input, signature), "does not verify")
	checkError(t, "other input", jose.VerifyES256K(key.PubKey(), input[1:], signature), "does not verify")
}
