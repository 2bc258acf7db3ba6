package sidetree

import (
	"errors"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/did"
)

const suffix = "EiAsp1BntEjzXdnugFOooRk2SEjuzRTlvdTScNrZrZPJyA"

// identifierOf reads "$" as a well-formed suffix.
func identifierOf(text string) (identifier, error) {
	id, err := did.Parse(strings.ReplaceAll(text, "$", suffix))
	if err != nil {
		return identifier{}, err
	}
	return parseIdentifier(id)
}

func TestParseIdentifier(t *testing.T) {
	for text, want := range map[string]identifier{
		"did:ion:$":                {protocol.ION, suffix, ""},
		"did:ion:$:b":              {protocol.ION, suffix, "b"},
		"did:ion:mainnet:$:b.c":    {protocol.ION, suffix, "b.c"},
		"did:ion:test:$":           {protocol.IONTest, suffix, ""},
		"did:ion:testnet3:$:b":     {protocol.IONTest, suffix, "b"},
		"did:sidetree:mainnet:$":   {protocol.Sidetree, suffix, ""},
		"did:sidetree:mainnet:$:b": {protocol.Sidetree, suffix, "b"},
	} {
		if got, err := identifierOf(text); err != nil || got != want {
			t.Errorf("%s: got %+v, %v; want %+v", text, got, err, want)
		}
	}
	for text, want := range map[string]did.ErrorKind{
		"did:ion::$":               did.ErrInvalidDID,
		"did:ion:test::$":          did.ErrInvalidDID,
		"did:ion:$::b":             did.ErrInvalidDID,
		"did:ion:regtest:$:b":      did.ErrInvalidDID,
		"did:ion:mainnet:test:$:b": did.ErrInvalidDID,
		"did:sidetree:test:$:b":    did.ErrInvalidDID,
		"did:example:123":          did.ErrMethodNotSupported,
	} {
		if _, err := identifierOf(text); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", text, err, want)
		}
	}
}

func TestSuffixMustBeASHA256Multihash(t *testing.T) {
	for text, cause := range map[string]string{
		"did:ion:abc":                          "has 3 characters",
		"did:ion:test":                         "has 4 characters",
		"did:sidetree:test:$":                  "has 4 characters",
		"did:ion:$A":                           "has 47 characters",
		"did:ion:$.":                           `"." at position 47`,
		"did:ion:test:" + suffix[:45] + ":e30": "has 45 characters",
		"did:ion:EyA" + suffix[3:]:             "not a SHA-256 multihash",
		"did:ion:EiE" + suffix[3:]:             "not a SHA-256 multihash",
		"did:ion:" + suffix[:45] + "B":         "not a SHA-256 multihash",
	} {
		if _, err := identifierOf(text); !errors.Is(err, did.ErrInvalidDID) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want %q", text, err, cause)
		}
	}
}

func FuzzParseIdentifier(f *testing.F) {
	for _, seed := range []string{"did:ion:$", "did:ion:testnet3:$:b.c", "did:sidetree:mainnet:$:e30", "did:ion:test:test", "did:ion::$"} {
		f.Add(strings.ReplaceAll(seed, "$", suffix))
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ReplaceAll(text, "$", suffix)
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
		if _, err := initialState(nil, id, ""); err != nil && !errors.Is(err, did.ErrInvalidDID) {
			t.Fatalf("the payload gives %v", err)
		}
	})
}
