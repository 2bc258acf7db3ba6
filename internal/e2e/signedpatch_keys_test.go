package e2e

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"slices"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	btcecdsa "github.com/btcsuite/btcd/btcec/v2/ecdsa"
	"github.com/mr-tron/base58"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

// A spelledKey is a signer with its public key in each encoding.
type spelledKey struct {
	patchSigner
	methodType, multicodec string
	bare, der              []byte
	jwk                    st.Object
}

func (k spelledKey) multikey() string {
	return "z" + base58.Encode(append([]byte(k.multicodec), k.bare...))
}

func (k spelledKey) methods() []st.Object {
	return []st.Object{
		{"type": "JsonWebKey2020", "publicKeyJwk": k.jwk},
		{"type": "Multikey", "publicKeyMultibase": k.multikey()},
		{"type": k.methodType, "publicKeyBase58": base58.Encode(k.bare)},
		{"type": k.methodType, "publicKeyHex": hex.EncodeToString(k.bare)},
		{"type": k.methodType, "publicKeyPem": string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: k.der}))},
	}
}

func keysOfEveryAlgorithm(t *testing.T) []spelledKey {
	t.Helper()
	bytesOf := func(data []byte, err error) []byte {
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	pointJWK := func(curve string, point []byte) st.Object {
		return st.Object{"kty": "EC", "crv": curve, "x": st.Encode(point[1:33]), "y": st.Encode(point[33:])}
	}
	secret := slices.Repeat([]byte{7}, 32)
	edwards := ed25519.NewKeyFromSeed(secret)
	koblitz, koblitzPoint := btcec.PrivKeyFromBytes(secret)
	nist, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), secret)
	if err != nil {
		t.Fatal(err)
	}
	nistPoint := bytesOf(nist.PublicKey.Bytes())
	modulus, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	rsaKey := func(algorithm string, options crypto.SignerOpts) spelledKey {
		return spelledKey{
			patchSigner{algorithm, overDigest(func(digest []byte) []byte { return bytesOf(modulus.Sign(rand.Reader, digest, options)) })},
			"RsaVerificationKey2018", "\x85\x24", x509.MarshalPKCS1PublicKey(&modulus.PublicKey), bytesOf(x509.MarshalPKIXPublicKey(modulus.Public())),
			st.Object{"kty": "RSA", "n": st.Encode(modulus.N.Bytes()), "e": "AQAB"},
		}
	}
	// Package x509 cannot write this start of a SubjectPublicKeyInfo.
	koblitzInfo := bytesOf(hex.DecodeString("3056301006072a8648ce3d020106052b8104000a034200"))
	return []spelledKey{
		{
			patchSigner{"EdDSA", func(input []byte) []byte { return ed25519.Sign(edwards, input) }},
			"Ed25519VerificationKey2018", "\xed\x01", edwards[32:], bytesOf(x509.MarshalPKIXPublicKey(edwards.Public())),
			st.Object{"kty": "OKP", "crv": "Ed25519", "x": st.Encode(edwards[32:])},
		},
		{
			patchSigner{"ES256K", overDigest(func(digest []byte) []byte { return btcecdsa.SignCompact(koblitz, digest, false)[1:] })},
			"EcdsaSecp256k1VerificationKey2019", "\xe7\x01", koblitzPoint.SerializeCompressed(),
			slices.Concat(koblitzInfo, koblitzPoint.SerializeUncompressed()), pointJWK("secp256k1", koblitzPoint.SerializeUncompressed()),
		},
		{
			patchSigner{"ES256", overDigest(func(digest []byte) []byte {
				r, s, err := ecdsa.Sign(rand.Reader, nist, digest)
				if err != nil {
					t.Fatal(err)
				}
				return append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...)
			})},
			"EcdsaSecp256r1VerificationKey2019", "\x80\x24", append([]byte{2 | nistPoint[64]&1}, nistPoint[1:33]...),
			bytesOf(x509.MarshalPKIXPublicKey(nist.Public())), pointJWK("P-256", nistPoint),
		},
		rsaKey("RS256", crypto.SHA256),
		rsaKey("PS256", &rsa.PSSOptions{Hash: crypto.SHA256, SaltLength: rsa.PSSSaltLengthEqualsHash}),
	}
}

func TestEveryAlgorithmSignsAPatchWithAKeyInAnySpellingAndPlace(t *testing.T) {
	b := newPatchBench(t)
	for _, key := range keysOfEveryAlgorithm(t) {
		for _, method := range key.methods() {
			method["id"] = "#key"
			for _, layout := range []string{
				`{"authentication":[%s]}`, `{"verificationMethod":[%s],"authentication":["#key"]}`, `{"publicKey":[%s],"authentication":["#key"]}`,
			} {
				id := peerOf(fmt.Sprintf(layout, st.Canonical(method)))
				b.expectNote(id, key.patch(id+"#key", addNote))
			}
		}
	}
}

func TestPatchOnADIDThatIsAKey(t *testing.T) {
	b, all := newPatchBench(t), keysOfEveryAlgorithm(t)
	for _, key := range all {
		jwk := "did:jwk:" + st.Encode(st.Canonical(key.jwk))
		b.expectNote(jwk, key.patch(jwk+"#0", addNote))
		id := "did:key:" + key.multikey()
		keyID := id + "#" + key.multikey()
		b.expectNote(id, key.patch(keyID, addNote))
		value := "z" + base58.Encode(append([]byte("\xd1\xd6\x03"), st.Canonical(key.jwk)...))
		b.expectNote("did:key:"+value, key.patch("did:key:"+value+"#"+value, addNote))
		b.expectNote("did:peer:2.V"+value, key.patch("did:peer:2.V"+value+"#key-1", addNote))
		for _, other := range all {
			if other.algorithm != key.algorithm {
				b.expectRefusal(id+"?"+patchSigner{other.algorithm, key.sign}.patch(keyID, addNote), "with the signer's key")
				b.expectRefusal(id+"?"+patchSigner{key.algorithm, other.sign}.patch(keyID, addNote), "the signature does not verify")
			}
		}
	}
}
