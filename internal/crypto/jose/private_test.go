package jose_test

import (
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

func generatedJWK(tb testing.TB, kind keys.Kind) *jsontree.Object {
	tb.Helper()
	jwk, err := jose.GenerateJWK(kind)
	if err != nil {
		tb.Fatal(err)
	}
	return jwk
}

func expectKeySigns(t *testing.T, key jose.PrivateKey) {
	t.Helper()
	signature, err := key.Sign([]byte("message"))
	if err != nil || key.Algorithm.Verify(key.Public, []byte("message"), signature) != nil || key.Algorithm.Verify(key.Public, []byte("other"), signature) == nil {
		t.Errorf("%s: got %x, %v", key.Algorithm, signature, err)
	}
	if signsDeltas := key.Algorithm != jose.ES256 && key.Algorithm != jose.PS256; key.Public.Verify([]byte("message"), signature) != signsDeltas {
		t.Errorf("%s: as the signature of a delta it is not judged %v", key.Algorithm, signsDeltas)
	}
}

func TestGeneratedKeysSign(t *testing.T) {
	for kind, byName := range map[keys.Kind]map[string]jose.Algorithm{
		keys.Ed25519:   {"": jose.EdDSA, "Ed25519": jose.EdDSA},
		keys.Secp256k1: {"": jose.ES256K},
		keys.P256:      {"": jose.ES256},
		keys.RSA:       {"": jose.RS256, "PS256": jose.PS256},
	} {
		generated := generatedJWK(t, kind).Set("kid", "mine")
		for name, want := range byName {
			jwk := generated.Clone()
			if name != "" {
				jwk.Set("alg", name)
			}
			key, err := jose.ParsePrivateKey(jsontree.Encode(jwk))
			if err != nil || key.ID != "mine" || key.Algorithm != want || key.Public.Kind() != kind {
				t.Fatalf("%s %s: got %s %s, %v", kind, name, key.ID, key.Algorithm, err)
			}
			expectKeySigns(t, key)
		}
	}
	if _, err := jose.GenerateJWK(keys.X25519); err == nil {
		t.Error("a key that cannot sign is generated")
	}
}

func TestBrokenPrivateKeysAreRefusedWithoutBeingQuoted(t *testing.T) {
	for _, kind := range []keys.Kind{keys.Ed25519, keys.Secp256k1, keys.P256} {
		jwk := generatedJWK(t, kind)
		secret, _ := jwk.Text("d")
		with := func(name string, value any) []byte { return jsontree.Encode(jwk.Clone().Set(name, value)) }
		public := jwk.Clone()
		public.Delete("d")
		for name, text := range map[string][]byte{
			"public": jsontree.Encode(public), "not JSON": []byte(`{"d":` + secret),
			"another's d": with("d", generatedJWK(t, kind).Get("d")), "short d": with("d", secret[:20]), "long d": with("d", secret+"AAAAA"),
			"zero d": with("d", zeros(32)), "null d": with("d", nil), "no x": with("x", ""),
			"alg none": with("alg", "none"), "alg of RSA": with("alg", "RS256"),
		} {
			if _, err := jose.ParsePrivateKey(text); err == nil || strings.Contains(err.Error(), secret[:8]) {
				t.Errorf("%s, %s: %v", kind, name, err)
			}
		}
	}
}

func FuzzParsePrivateKey(f *testing.F) {
	for _, kind := range []keys.Kind{keys.Ed25519, keys.Secp256k1, keys.P256} {
		f.Add(jsontree.Encode(generatedJWK(f, kind)))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		if key, err := jose.ParsePrivateKey(text); err == nil {
			expectKeySigns(t, key)
		}
	})
}
