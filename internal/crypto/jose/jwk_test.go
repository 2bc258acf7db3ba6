package jose_test

import (
	"encoding/base64"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
)

// The generator of secp256k1, which is the public key of the secret 1.
const (
	generatorX = "eb5mfvncu6xVoGKVzocLBwKb_NstzijZWfKBWxb4F5g"
	generatorY = "SDradyajxGVdpPv8DhEIqP0XtEimhVQZnEfQj_sQ1Lg"
	generator  = `{"kty":"EC","crv":"secp256k1","x":"` + generatorX + `","y":"` + generatorY + `"}`
)

func parse(t *testing.T, text string) *jsontree.Object {
	t.Helper()
	jwk, err := jsontree.Strict.ParseObject([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return jwk
}

// checkError wants no error if reason is empty, and else one that gives it.
func checkError(t *testing.T, name string, err error, reason string) {
	t.Helper()
	if (err == nil) != (reason == "") || err != nil && !strings.Contains(err.Error(), reason) {
		t.Errorf("%s: got %v, want %q", name, err, reason)
	}
}

func zeros(size int) string { return base64.RawURLEncoding.EncodeToString(make([]byte, size)) }

func TestCheckPublic(t *testing.T) {
	for text, reason := range map[string]string{`{"kty":"EC"}`: "", `{}`: "no kty", `{"kty":""}`: "no kty", `{"kty":[]}`: "no kty"} {
		checkError(t, text, jose.CheckPublic(parse(t, text)), reason)
	}
	checkError(t, "nil", jose.CheckPublic(nil), "no kty")
	for _, secret := range []string{"d", "p", "q", "dp", "dq", "qi", "oth", "k", "priv"} {
		jwk := parse(t, generator).Set(secret, nil)
		checkError(t, secret, jose.CheckPublic(jwk), "private member")
		checkError(t, secret, jose.CheckWellFormed(jwk), "private member")
	}
}

func TestCheckWellFormed(t *testing.T) {
	for text, reason := range map[string]string{
		generator:                             "",
		`{"kty":"RSA","n":"AQAB","e":"AQAB"}`: "",
		`{"kty":"EC","crv":"future","x":"AA","y":"AA"}`: "",
		`{"kty":"future"}`:                     "",
		`{"kty":"oct"}`:                        "symmetric",
		`{"kty":"RSA","n":"AQAB"}`:             "e is missing",
		`{"kty":"EC","crv":"future","x":"AA"}`: "y is missing",
		`{"kty":"OKP","x":"AA"}`:               "no crv",
		`{"kty":"OKP","crv":1,"x":"AA"}`:       "no crv",
	} {
		checkError(t, text, jose.CheckWellFormed(parse(t, text)), reason)
	}
	for _, x := range []string{`""`, `1`, `"A"`, `"AA=="`, `"A+/A"`, `"AA\nAA"`, `"AA AA"`} {
		checkError(t, x, jose.CheckWellFormed(parse(t, `{"kty":"OKP","crv":"future","x":`+x+`}`)), "not base64url")
	}
}

func TestCoordinateSizes(t *testing.T) {
	for keyType, sizes := range map[string]map[string]int{
		"EC":  {"secp256k1": 32, "P-256": 32, "P-384": 48, "P-521": 66},
		"OKP": {"Ed25519": 32, "X25519": 32, "X448": 56, "Ed448": 57},
	} {
		for curve, size := range sizes {
			jwk := jsontree.NewObject().Set("kty", keyType).Set("crv", curve).Set("y", zeros(size))
			for given, reason := range map[int]string{size - 1: "bytes, not", size: "", size + 1: "bytes, not"} {
				checkError(t, curve, jose.CheckWellFormed(jwk.Set("x", zeros(given))), reason)
			}
		}
	}
}

func TestSecp256k1Key(t *testing.T) {
	key, err := jose.Secp256k1Key(parse(t, generator))
	if err != nil || !key.IsEqual(secretKey(1).PubKey()) {
		t.Errorf("got %v, %v, want the generator", key, err)
	}
	for change, reason := range map[string]string{
		`{"kty":"OKP"}`:              "not a secp256k1 key",
		`{"kty":["EC"]}`:             "not a secp256k1 key",
		`{"crv":"P-256"}`:            "not a secp256k1 key",
		`{"y":null}`:                 "y is missing",
		`{"x":"` + zeros(33) + `"}`:  "33 bytes",
		`{"y":"` + generatorX + `"}`: "not on the secp256k1 curve",
		`{"x":"` + zeros(32) + `","y":"` + zeros(32) + `"}`: "not on the secp256k1 curve",
	} {
		_, err := jose.Secp256k1Key(parse(t, generator).Merge(parse(t, change)))
		checkError(t, change, err, reason)
	}
}

// FuzzJWK checks that each check is at least as strict as the one before it.
func FuzzJWK(f *testing.F) {
	for _, seed := range []string{generator, `{"kty":"RSA","n":"AQAB","e":"AQAB","d":1}`, `{"kty":"OKP","crv":[],"x":{}}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		jwk, err := jsontree.ECMAScript.ParseObject(text)
		if err != nil {
			return
		}
		public, wellFormed := jose.CheckPublic(jwk) == nil, jose.CheckWellFormed(jwk) == nil
		if wellFormed && !public || public && jwk.Has("d") {
			t.Fatalf("public: %t, well formed: %t", public, wellFormed)
		}
		if key, err := jose.Secp256k1Key(jwk); err == nil && (!key.IsOnCurve() || public && !wellFormed) {
			t.Fatalf("a key that is on the curve: %t, well formed: %t", key.IsOnCurve(), wellFormed)
		}
	})
}
