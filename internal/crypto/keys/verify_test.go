package keys

import (
	"bytes"
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/asn1"
	"encoding/hex"
	"math/big"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func publicOf(signer factomtest.Key) Public {
	return must(FromMethod(method(string(signer.Algorithm), Material{"publicKeyHex", hex.EncodeToString(signer.Public)})))
}

func TestVerify(t *testing.T) {
	message := []byte("message")
	digest := sha256.Sum256(message)
	for algorithm, signed := range map[factomtest.Algorithm][]byte{
		factomtest.Ed25519: message, factomtest.Secp256k1: digest[:], factomtest.RSA: digest[:],
	} {
		signer := factomtest.NewKey(algorithm, "signer")
		key, signature := publicOf(signer), signer.Sign(signed)
		if !key.Verify(message, signature) {
			t.Errorf("%s: a good signature fails", algorithm)
		}
		if key.Verify([]byte("another"), signature) || key.Verify(message, signature[1:]) || key.Verify(message, nil) ||
			(Public{}).Verify(message, signature) {
			t.Errorf("%s: a bad signature passes", algorithm)
		}
	}
}

func TestAllFormsOfASecp256k1SignatureHaveOneCore(t *testing.T) {
	signer, digest := factomtest.NewKey(factomtest.Secp256k1, "signer"), sha256.Sum256(nil)
	var pair struct{ R, S *big.Int }
	must(asn1.Unmarshal(signer.Sign(digest[:]), &pair))
	key, r := publicOf(signer), pair.R.FillBytes(make([]byte, 32))
	for range 2 {
		for _, signature := range [][]byte{must(asn1.Marshal(pair)), slices.Concat(r, pair.S.FillBytes(make([]byte, 32)))} {
			if !key.VerifyDigest(digest, signature) || !bytes.Equal(key.SignatureCore(signature), r) {
				t.Errorf("%x fails, or has the core %x", signature, key.SignatureCore(signature))
			}
		}
		pair.S.Sub(btcec.S256().N, pair.S)
	}
}

func TestAgreementKeyBelongsToTheSameSecret(t *testing.T) {
	seed := bytes.Repeat([]byte{3}, ed25519.SeedSize)
	scalar := sha512.Sum512(seed)
	want := must(ecdh.X25519().NewPrivateKey(scalar[:32])).PublicKey().Bytes()
	got, ok := must(New(Ed25519, ed25519.NewKeyFromSeed(seed)[ed25519.SeedSize:])).Agreement()
	if !ok || got.Kind() != X25519 || !bytes.Equal(got.Bytes(), want) {
		t.Errorf("got %x, want %x", got.Bytes(), want)
	}
	if _, ok := got.Agreement(); ok {
		t.Error("an X25519 key has an agreement key of its own")
	}
}

func FuzzSecp256k1Signature(f *testing.F) {
	signer, digest := factomtest.NewKey(factomtest.Secp256k1, "signer"), sha256.Sum256(nil)
	key, genuine := publicOf(signer), signer.Sign(digest[:])
	f.Add(genuine)
	f.Add(make([]byte, 64))
	f.Add(bytes.Repeat([]byte{0xFF}, 64))
	f.Fuzz(func(t *testing.T, signature []byte) {
		if key.VerifyDigest(digest, signature) && !bytes.Equal(key.SignatureCore(signature), key.SignatureCore(genuine)) {
			t.Errorf("%x verifies, and would not be known for a replay", signature)
		}
	})
}
