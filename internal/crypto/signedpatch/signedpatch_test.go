package signedpatch_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/crypto/signedpatch"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

func TestSignTiesOnlyAnotherDIDsPatchToItsSubject(t *testing.T) {
	jwk, jwkErr := jose.GenerateJWK(keys.Ed25519)
	key, keyErr := jose.ParsePrivateKey(jsontree.Encode(jwk))
	subject, err := did.Parse("did:one:a")
	if err := errors.Join(jwkErr, keyErr, err); err != nil {
		t.Fatal(err)
	}
	remove := jsontree.NewObject().Set("op", "remove").Set("path", "/service")
	tie := jsontree.NewObject().Set("op", "test").Set("path", "/id").Set("value", "did:one:a")
	for _, test := range []struct {
		keyID       string
		given, want []any
	}{
		{"did:one:a#key", []any{remove}, []any{remove}},
		{"did:one:ab#key", []any{remove}, []any{tie, remove}},
		{"did:two:a#key", []any{tie, remove}, []any{tie, remove}},
		{"did:two:a#key", nil, []any{tie}},
	} {
		text, signErr := signedpatch.Sign(subject, test.given, key, test.keyID)
		patch, err := signedpatch.Parse(text)
		if err := errors.Join(signErr, err, patch.Algorithm.Verify(key.Public, patch.SigningInput, patch.Signature)); err != nil {
			t.Fatal(err)
		}
		if got := patch.Payload.Get(signedpatch.PayloadMember); !jsontree.Equal(got, test.want) || patch.KeyID != test.keyID {
			t.Errorf("%s: got %s by %s", test.keyID, jsontree.Encode(got), patch.KeyID)
		}
	}
	if _, err := signedpatch.Sign(subject, []any{remove}, key, "#key"); err == nil {
		t.Error("signed what no resolver would read")
	}
}

func FuzzParse(f *testing.F) {
	f.Add("did:one:a#key", `[{"op":"test","path":"/id","value":"did:one:a"}]`)
	f.Add("did:one:a?#key", `[]`)
	f.Add("did:one:a%20#%41", `[{"op":"copy","from":"/a~1","path":"/b/-"}]`)
	f.Add("did:one:a#key", `[null]`)
	f.Fuzz(func(t *testing.T, keyID, operations string) {
		header := st.Encode(fmt.Appendf(nil, `{"alg":"EdDSA","kid":%q}`, keyID))
		patch, err := signedpatch.Parse(header + "." + st.Encode([]byte(`{"ietf-json-patch":`+operations+`}`)) + ".")
		if err != nil {
			return
		}
		if signer := patch.Signer.String(); signer+"#"+patch.Fragment != keyID || patch.Fragment == "" || strings.ContainsAny(signer, "/?") {
			t.Errorf("the kid was read as %s and %q", signer, patch.Fragment)
		}
		if patch.NamesSubject {
			// It is to fit one DID at most.
			_, errA := patch.Operations.Apply(jsontree.NewObject().Set("id", "did:one:a"))
			if _, errB := patch.Operations.Apply(jsontree.NewObject().Set("id", "did:one:b")); errA == nil && errB == nil {
				t.Error("the patch names its subject and fits two")
			}
		}
	})
}
