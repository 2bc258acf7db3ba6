package jose_test

import (
	"encoding/base64"
	"testing"

	"github.com/didresolver/didresolver/internal/crypto/jose"
)

// FuzzParseCompact demands one spelling for each JWS, so that none can be altered and still verify.
func FuzzParseCompact(f *testing.F) {
	encode := base64.RawURLEncoding.EncodeToString
	input := encode([]byte(`{"alg":"EdDSA","kid":"did:one:a#key"}`)) + "." + encode([]byte(`{"a":[1]}`))
	for _, signature := range []string{"", "AA", "AB", "AA==", "A\nA", "+/+/", "AA."} {
		f.Add(input + "." + signature)
	}
	f.Fuzz(func(t *testing.T, text string) {
		signed, err := jose.ParseCompact(text)
		if err != nil {
			return
		}
		if again := string(signed.SigningInput) + "." + encode(signed.Signature); again != text || signed.Payload == nil {
			t.Errorf("read as %q, with the payload %v", again, signed.Payload)
		}
	})
}
