package keys

import (
	"bytes"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"math/big"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/mr-tron/base58"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

// A sample is one key in all its binary forms, made without this package.
type sample struct {
	kind       Kind
	methodType string
	// bare begins with the form that the package keeps.
	bare [][]byte
	spki []byte
	// multikey is how every did:key of the kind begins.
	multikey string
}

func samples() []sample {
	ed := factomtest.NewKey(factomtest.Ed25519, "sample").Public
	x := must(ecdh.X25519().NewPrivateKey(bytes.Repeat([]byte{7}, 32))).PublicKey()
	k1 := must(btcec.ParsePubKey(factomtest.NewKey(factomtest.Secp256k1, "sample").Public))
	rsaSPKI := factomtest.NewKey(factomtest.RSA, "sample").Public
	rsaKey, _ := must(x509.ParsePKIXPublicKey(rsaSPKI)).(*rsa.PublicKey)
	nist := func(kind Kind, curve elliptic.Curve, methodType, multikey string) sample {
		size := (curve.Params().BitSize + 7) / 8
		public := &must(ecdsa.ParseRawPrivateKey(curve, bytes.Repeat([]byte{1}, size))).PublicKey
		full := must(public.Bytes())
		compressed := elliptic.MarshalCompressed(curve, new(big.Int).SetBytes(full[1:1+size]), new(big.Int).SetBytes(full[1+size:]))
		return sample{kind, methodType, [][]byte{compressed, full}, must(x509.MarshalPKIXPublicKey(public)), multikey}
	}
	full := k1.SerializeUncompressed()
	return []sample{
		{Ed25519, "Ed25519VerificationKey2018", [][]byte{ed}, spki(ed, asn1.ObjectIdentifier{1, 3, 101, 112}, nil), "z6Mk"},
		{X25519, "X25519KeyAgreementKey2019", [][]byte{x.Bytes()}, must(x509.MarshalPKIXPublicKey(x)), "z6LS"},
		{
			Secp256k1, "ECDSASecp256k1VerificationKey", [][]byte{k1.SerializeCompressed(), full, full[1:]},
			spki(full, asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1}, asn1.ObjectIdentifier{1, 3, 132, 0, 10}), "zQ3s",
		},
		{RSA, "RsaVerificationKey2018", [][]byte{x509.MarshalPKCS1PublicKey(rsaKey)}, rsaSPKI, "z4MX"},
		nist(P256, elliptic.P256(), "EcdsaSecp256r1VerificationKey2019", "zDn"),
		nist(P384, elliptic.P384(), "P384Key2021", "z82"),
		nist(P521, elliptic.P521(), "P521Key2021", "z2J9"),
	}
}

func spki(key []byte, algorithm, curve asn1.ObjectIdentifier) []byte {
	identifier := pkix.AlgorithmIdentifier{Algorithm: algorithm}
	if curve != nil {
		identifier.Parameters.FullBytes = must(asn1.Marshal(curve))
	}
	return must(asn1.Marshal(struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}{identifier, asn1.BitString{Bytes: key, BitLength: 8 * len(key)}}))
}

func pemOf(der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der}))
}

func spellings(data []byte) []Material {
	return []Material{
		{"publicKeyBase58", base58.Encode(data)},
		{"publicKeyHex", hex.EncodeToString(data)},
		{"publicKeyHex", "0x" + strings.ToUpper(hex.EncodeToString(data))},
		{"publicKeyBase64", base64.StdEncoding.EncodeToString(data)},
		{"publicKeyBase64", base64.RawURLEncoding.EncodeToString(data)},
		{"publicKeyMultibase", "z" + base58.Encode(data)},
		{"publicKeyMultibase", "f" + hex.EncodeToString(data)},
		{"publicKeyMultibase", "u" + base64.RawURLEncoding.EncodeToString(data)},
		{"publicKeyMultibase", "B" + strings.TrimRight(base32.StdEncoding.EncodeToString(data), "=")},
		{"publicKeyPem", pemOf(data)},
		{"publicKeyPem", " " + strings.ReplaceAll(pemOf(data), "\n", "\r\n")},
	}
}

func method(methodType string, m Material) *jsontree.Object {
	return jsontree.NewObject().Set("type", methodType).Set(m.Member, m.Value)
}

func TestEverySpellingIsOneKey(t *testing.T) {
	for _, s := range samples() {
		t.Run(string(s.kind), func(t *testing.T) {
			want := must(New(s.kind, s.bare[0]))
			isWanted := func(methodType string, m Material) {
				got, err := FromMethod(method(methodType, m))
				if err != nil || got.Kind() != s.kind || !bytes.Equal(got.Bytes(), s.bare[0]) {
					t.Errorf("%s, %v: got a %s key %x, %v", methodType, m, got.Kind(), got.Bytes(), err)
				}
				if m.Identity() != string(s.bare[0]) {
					t.Errorf("%v has the identity %x", m, m.Identity())
				}
			}
			for _, bare := range s.bare {
				for _, m := range spellings(bare) {
					isWanted(s.methodType, m)
				}
			}
			for _, m := range append(spellings(s.spki), Material{jwkMember, want.JWK()}, Material{"publicKeyMultibase", want.Multikey()}) {
				isWanted(s.methodType, m)
				isWanted("Multikey", m)
				if _, err := FromMethod(method("Bls12381G2Key2020", m)); err == nil {
					t.Errorf("%v passed for a key of another type", m)
				}
			}
		})
	}
}

func TestKeysAreWrittenAsOthersExpect(t *testing.T) {
	for _, s := range samples() {
		want := must(New(s.kind, s.bare[0]))
		got, err := parseMultikey(want.Multikey())
		if err != nil || !bytes.Equal(got.Bytes(), s.bare[0]) || !strings.HasPrefix(want.Multikey(), s.multikey) {
			t.Errorf("the multikey %s reads as %x, %v", want.Multikey(), got.Bytes(), err)
		}
		if der, err := x509.MarshalPKIXPublicKey(want.Crypto()); s.kind != X25519 && s.kind != Secp256k1 && !bytes.Equal(der, s.spki) {
			t.Errorf("the standard library gets %x, %v", der, err)
		}
	}
}

func TestRefusedMethods(t *testing.T) {
	zeros := strings.Repeat("00", 31)
	for text, want := range map[string]string{
		`{"type":"Ed25519"}`: "no public key",
		`{"type":"Ed25519","publicKeyHex":"00","publicKeyBase58":"1"}`: "both",
		`{"publicKeyHex":{}}`:                                      "wrong JSON type",
		`{"publicKeyJwk":"{}"}`:                                    "wrong JSON type",
		`{"type":"Ed25519","publicKeyHex":"0"}`:                    "not hex",
		`{"type":"Ed25519","publicKeyPem":"00"}`:                   "not PEM",
		`{"type":"Ed25519","publicKeyMultibase":""}`:               "multibase",
		`{"type":"Ed25519","publicKeyHex":"02` + zeros + `"}`:      "not a valid Ed25519",
		`{"type":"X25519","publicKeyHex":"` + zeros + `"}`:         "31 bytes",
		`{"type":"Secp256k1","publicKeyHex":"02` + zeros + `05"}`:  "not a point",
		`{"type":"P256Key","publicKeyHex":"02` + zeros + `01"}`:    "not a point",
		`{"type":"RSA","publicKeyHex":"3000"}`:                     "PKCS #1",
		`{"type":"Unknown","publicKeyHex":"01` + zeros + `"}`:      "what kind",
		`{"publicKeyJwk":{"kty":"oct","k":"AA"}}`:                  "known key",
		`{"publicKeyJwk":{"kty":["EC"],"crv":"P-256"}}`:            "known key",
		`{"publicKeyJwk":{"kty":"EC","crv":"Ed25519"}}`:            "known key",
		`{"publicKeyJwk":{"kty":"EC","crv":"secp256k1","x":"AA"}}`: "wrong length",
		`{"publicKeyJwk":{"kty":"RSA","e":"AQAB"}}`:                "PKCS #1",
		`{"publicKeyJwk":{"kty":"RSA","n":"AQAB","e":"AQAAAAE"}}`:  "too large",
	} {
		key, err := FromMethod(must(jsontree.Strict.ParseObject([]byte(text))))
		if err == nil || !strings.Contains(err.Error(), want) || key.Kind() != "" {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func parseMultikey(text string) (Public, error) {
	return ParseMulticodec(must(base58.Decode(text[1:])))
}

func TestRSASizes(t *testing.T) {
	for bits, want := range map[int]struct{ valid, weak bool }{
		2047: {true, true}, 2048: {true, false}, maxRSABits: {true, false}, maxRSABits + 1: {false, false},
	} {
		modulus := new(big.Int).SetBit(big.NewInt(1), bits-1, 1)
		key, err := New(RSA, x509.MarshalPKCS1PublicKey(&rsa.PublicKey{N: modulus, E: 65537}))
		if (err == nil) != want.valid || key.IsWeak() != want.weak {
			t.Errorf("%d bits: weak is %v, and the error %v", bits, key.IsWeak(), err)
		}
	}
}

func TestIdentityOfWhatIsNoKey(t *testing.T) {
	identity := func(member string, value any) string { return Material{member, value}.Identity() }
	if identity("publicKeyHex", "0102") != identity("publicKeyBase64", "AQI=") {
		t.Error("the same bytes differ")
	}
	if identity("publicKeyHex", "x") == identity("publicKeyHex", "y") {
		t.Error("different text is the same")
	}
}

func FuzzFromMethod(f *testing.F) {
	for _, s := range samples() {
		key := must(New(s.kind, s.bare[0]))
		for _, m := range []Material{spellings(s.bare[0])[1], spellings(s.spki)[1], {jwkMember, key.JWK()}, {"publicKeyMultibase", key.Multikey()}} {
			f.Add(jsontree.Encode(method(s.methodType, m)))
		}
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		object, _ := jsontree.Strict.ParseObject(text) // Nil reads as an empty object.
		key, err := FromMethod(object)
		if err != nil {
			return
		}
		fromJWK, jwkErr := FromJWK(key.JWK())
		fromMultikey, multikeyErr := parseMultikey(key.Multikey())
		if !bytes.Equal(fromJWK.Bytes(), key.Bytes()) || !bytes.Equal(fromMultikey.Bytes(), key.Bytes()) {
			t.Errorf("the key does not survive being written: %v, %v", jwkErr, multikeyErr)
		}
	})
}
