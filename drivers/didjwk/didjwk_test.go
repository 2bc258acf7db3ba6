package didjwk_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/drivers/didjwk"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

func didOf(jwk string) string { return "did:jwk:" + base64.RawURLEncoding.EncodeToString([]byte(jwk)) }

func resolve(t *testing.T, text string) (did.Result, error) {
	t.Helper()
	id, err := did.Parse(text)
	if err != nil {
		return did.Result{}, err
	}
	return didjwk.Driver{}.Resolve(t.Context(), id, drivers.Options{})
}

func TestUseDecidesTheRelationships(t *testing.T) {
	const signing = `"authentication":%[3]s,"assertionMethod":%[3]s,"capabilityInvocation":%[3]s,"capabilityDelegation":%[3]s`
	const agreement = `"keyAgreement":%[3]s`
	for use, relationships := range map[string]string{
		``: signing + "," + agreement, `,"use":["sig"]`: signing + "," + agreement, `,"use":"sig"`: signing, `,"use":"enc"`: agreement,
	} {
		jwk := `{"kty":"OKP","crv":"Future","x":"AA","kid":"kept"` + use + `}`
		id := didOf(jwk)
		want, wantErr := jsontree.Strict.Parse(fmt.Appendf(nil, `{
			"@context":["https://www.w3.org/ns/did/v1","https://w3id.org/security/suites/jws-2020/v1"],"id":"%[1]s",
			"verificationMethod":[{"id":"%[1]s#0","type":"JsonWebKey2020","controller":"%[1]s","publicKeyJwk":%[2]s}],`+relationships+`}`,
			id, jwk, `["`+id+`#0"]`))
		result, err := resolve(t, id)
		got, gotErr := jsontree.Strict.Parse(result.Document)
		if err = errors.Join(err, gotErr, wantErr); err != nil || !jsontree.Equal(got, want) {
			t.Errorf("%s: got %s, %v", jwk, result.Document, err)
		}
	}
}

func TestPaddedDIDResolvesAsAsked(t *testing.T) {
	for jwk, paddings := range map[string][]string{`{"kty":"OKP"}`: {"==", "%3D%3D", "%3d="}, `{"kty": "OKP"}`: {"=", "%3D"}} {
		bare, _ := resolve(t, didOf(jwk))
		for _, padding := range paddings {
			want := strings.ReplaceAll(string(bare.Document), didOf(jwk), didOf(jwk)+padding)
			if got, err := resolve(t, didOf(jwk)+padding); err != nil || string(got.Document) != want {
				t.Errorf("%s: got %s, %v", padding, got.Document, err)
			}
		}
	}
}

func invalidJWKs() []string {
	return []string{
		`text`, `[]`, `{}`, `{"kty":1}`, `{"kty":"EC"} {}`, `{"kty":"EC","kty":"RSA"}`,
		`{"kty":"EC","d":"AA"}`, `{"kty":"RSA","p":"AA"}`, `{"kty":"oct","k":"AA"}`,
	}
}

func TestInvalidDIDs(t *testing.T) {
	ids := []string{"did:jwk:A", "did:jwk:=="}
	for _, tail := range []string{":x", "=", "===", "======", "==AA", "%253D%253D"} {
		ids = append(ids, didOf(`{"kty":"OKP"}`)+tail)
	}
	for _, jwk := range invalidJWKs() {
		ids = append(ids, didOf(jwk))
	}
	for _, id := range ids {
		if _, err := resolve(t, id); !errors.Is(err, did.ErrInvalidDID) {
			t.Errorf("%s: %v", id, err)
		}
	}
}

func FuzzJWK(f *testing.F) {
	for _, jwk := range append(invalidJWKs(), `{"kty":"OKP","use":"sig"}`) {
		f.Add(jwk)
	}
	f.Fuzz(func(t *testing.T, jwk string) {
		result, err := resolve(t, didOf(jwk))
		if errors.Is(err, did.ErrInvalidDID) {
			return
		}
		written, _ := jsontree.Strict.ParseObject([]byte(jwk))
		if document, _ := jsontree.Strict.ParseObject(result.Document); document.Get("id") != didOf(jwk) || !written.Has("kty") || written.Has("d") {
			t.Errorf("%s: got %s, %v", jwk, result.Document, err)
		}
	})
}
