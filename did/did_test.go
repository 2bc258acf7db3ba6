package did_test

import (
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
)

func TestParse(t *testing.T) {
	for _, c := range []struct{ method, id string }{
		{"example", "123"},
		{"3", "a"},
		{"ion", "test:EiA_b-c.d"},
		{"web", "example.com%3A8443"},
		{"web", "example.com%3a8443"},
		{"example", "::a"},
		{"peer", "2.SeyJ0IjoiZG0ifQ=="},
		{"a", strings.Repeat("x", did.MaxLength-len("did:a:"))},
	} {
		text := "did:" + c.method + ":" + c.id
		got, err := did.Parse(text)
		if err != nil || got.String() != text || got.Method() != c.method || got.ID() != c.id {
			t.Errorf("Parse(%.60q) = method %q, id %.60q, error %v", text, got.Method(), got.ID(), err)
		}
	}
}

func TestParseRefuses(t *testing.T) {
	for detail, texts := range map[string][]string{
		`does not begin with "did:"`: {"", "did", "not-a-did", "DID:example:1", " did:example:1", "did%3Aexample%3A1"},
		"method name":                {"did:", "did::1", "did:Example:1", "did:exAmple:1", "did:a-b:1", "did:%61:1"},
		"without an identifier":      {"did:example", "did:example:", "did:example:1:"},
		"at position 8":              {"did:a:1 ", "did:a:1\n", "did:a:1é", "did:a:1/p", "did:a:1?q", "did:a:1#f", "did:a:1~"},
		`"%" at position 7`:          {"did:a:%", "did:a:%4", "did:a:%4g", "did:a:%g4"},
		`"="`:                        {"did:ion:2a=", "did:peer:1a="},
		"longer than":                {"did:a:" + strings.Repeat("x", did.MaxLength-len("did:a:")+1)},
	} {
		for _, text := range texts {
			if _, err := did.Parse(text); !errors.Is(err, did.ErrInvalidDID) || !strings.Contains(err.Error(), detail) {
				t.Errorf("Parse(%.60q): got %v, want an invalid DID with %q", text, err, detail)
			}
		}
	}
}

func TestJSONGoesThroughParse(t *testing.T) {
	const text = `"did:example:a%20b"`
	var subject did.DID
	if err := json.Unmarshal([]byte(text), &subject); err != nil {
		t.Fatal(err)
	}
	if got, err := json.Marshal(subject); err != nil || string(got) != text {
		t.Errorf("got %s, %v, want %s", got, err, text)
	}
	if err := json.Unmarshal([]byte(`"did:example"`), &subject); !errors.Is(err, did.ErrInvalidDID) {
		t.Errorf("got %v, want an invalid DID", err)
	}
}

// FuzzParse compares the parser with the grammar, written as a regular expression.
func FuzzParse(f *testing.F) {
	const char = `(?:[\w.-]|%[[:xdigit:]]{2})`
	grammar := regexp.MustCompile(`^did:(?:[a-z0-9]+:(?:` + char + `*:)*` + char + `+|peer:2(?::*(?:` + char + `|=))*|jwk:(?::*(?:` + char + `|=))+)$`)
	for _, seed := range []string{"did:example:123", "did:web:a%3Ab::c", "did:peer:2.a==", "did:a:b:", "did:a:%4"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := did.Parse(text)
		switch valid := len(text) <= did.MaxLength && grammar.MatchString(text); {
		case !valid && !errors.Is(err, did.ErrInvalidDID):
			t.Fatalf("got %v, want an invalid DID", err)
		case valid && "did:"+got.Method()+":"+got.ID() != text:
			t.Fatalf("got method %q, id %q, error %v", got.Method(), got.ID(), err)
		}
	})
}
