package sidetree

import (
	"errors"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/evidence"
)

func identifierOf(text string) (identifier, error) {
	id, err := did.Parse(text)
	if err != nil {
		return identifier{}, err
	}
	return parseIdentifier(id)
}

func TestParseIdentifier(t *testing.T) {
	for text, want := range map[string]identifier{
		"did:ion:a":                {evidence.ION, "a", ""},
		"did:ion:a:b":              {evidence.ION, "a", "b"},
		"did:ion:mainnet:a:b.c":    {evidence.ION, "a", "b.c"},
		"did:ion:test":             {evidence.ION, "test", ""},
		"did:ion:test:a":           {evidence.IONTest, "a", ""},
		"did:ion:testnet3:a:b":     {evidence.IONTest, "a", "b"},
		"did:sidetree:mainnet:a":   {evidence.Sidetree, "a", ""},
		"did:sidetree:test:a":      {evidence.Sidetree, "test", "a"},
		"did:sidetree:mainnet:a:b": {evidence.Sidetree, "a", "b"},
	} {
		if got, err := identifierOf(text); err != nil || got != want {
			t.Errorf("%s: got %+v, %v; want %+v", text, got, err, want)
		}
	}
	for text, want := range map[string]did.ErrorKind{
		"did:ion::a":               did.ErrInvalidDID,
		"did:ion:test::a":          did.ErrInvalidDID,
		"did:ion:a::b":             did.ErrInvalidDID,
		"did:ion:regtest:a:b":      did.ErrInvalidDID,
		"did:ion:mainnet:test:a:b": did.ErrInvalidDID,
		"did:sidetree:test:a:b":    did.ErrInvalidDID,
		"did:example:123":          did.ErrMethodNotSupported,
	} {
		if _, err := identifierOf(text); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", text, err, want)
		}
	}
}

func FuzzParseIdentifier(f *testing.F) {
	for _, seed := range []string{"did:ion:a", "did:ion:testnet3:a:b.c", "did:sidetree:mainnet:a:e30", "did:ion:test:test", "did:ion::a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		id, err := identifierOf(text)
		if err != nil {
			if kind := did.KindOf(err); kind != did.ErrInvalidDID && kind != did.ErrMethodNotSupported {
				t.Fatalf("got %v", err)
			}
			return
		}
		if id.suffix == "" || !strings.HasSuffix(text, strings.TrimSuffix(":"+id.suffix+":"+id.payload, ":")) {
			t.Fatalf("got %+v", id)
		}
		if short, err := identifierOf(id.canonical()); err != nil || short != (identifier{id.network, id.suffix, ""}) {
			t.Fatalf("%s reads back as %+v, %v", id.canonical(), short, err)
		}
		if _, err := initialState(id, ""); err != nil && !errors.Is(err, did.ErrInvalidDID) {
			t.Fatalf("the payload gives %v", err)
		}
	})
}
