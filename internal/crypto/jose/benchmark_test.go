package jose

import (
	"crypto/ecdsa"
	"crypto/sha256"
	"math/big"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	btcecdsa "github.com/btcsuite/btcd/btcec/v2/ecdsa"
)

// BenchmarkVerifyES256K compares with crypto/ecdsa, which is what jwx calls.
func BenchmarkVerifyES256K(b *testing.B) {
	private, public := btcec.PrivKeyFromBytes([]byte("a key for a benchmark"))
	message := []byte("a message")
	digest := sha256.Sum256(message)
	signature := btcecdsa.SignCompact(private, digest[:], true)[1:]
	b.Run("btcec", func(b *testing.B) {
		for b.Loop() {
			if err := VerifyES256K(public, message, signature); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run("standard", func(b *testing.B) {
		for b.Loop() {
			if !ecdsa.Verify(public.ToECDSA(), digest[:], new(big.Int).SetBytes(signature[:32]), new(big.Int).SetBytes(signature[32:])) {
				b.Fatal("the signature does not verify")
			}
		}
	})
}
