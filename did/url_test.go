package did_test

import (
	"errors"
	"maps"
	"net/url"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
)

func TestParseURL(t *testing.T) {
	const subject = "did:example:a%2Fb"
	for suffix, want := range map[string]did.URL{
		"":                    {},
		"?#":                  {},
		"/a//../%41":          {Path: "/a//../%41"},
		"#key%2D1":            {Fragment: "key%2D1"},
		"#a/b?c=d":            {Fragment: "a/b?c=d"},
		"?relativeRef=/a?b=c": {Params: did.Params{"relativeRef": "/a?b=c"}},
		"/p?a=1&b=%23#f":      {Path: "/p", Params: did.Params{"a": "1", "b": "#"}, Fragment: "f"},
	} {
		got, err := did.ParseURL(subject + suffix)
		if err != nil || got.DID.String() != subject || got.Path != want.Path || got.Fragment != want.Fragment ||
			!maps.Equal(got.Params, want.Params) {
			t.Errorf("%q: got %+v, %v, want %+v", suffix, got, err, want)
		}
	}
}

func TestParseURLBlamesTheRightPart(t *testing.T) {
	for want, texts := range map[did.ErrorKind][]string{
		did.ErrInvalidDID: {"", "#key", "did:example?a=1", "did:example:#key", "did:example:a b?%"},
		did.ErrInvalidDIDURL: {
			"did:a:1#a#b", "did:a:1/%zz", "did:a:1?a=%", "did:a:1#%4", "did:a:1?a=b c", "did:a:1#é", "did:a:1/\x7F",
			"did:a:1?a=1&a=1", "did:a:1?" + strings.Repeat("x", did.MaxLength),
		},
	} {
		for _, text := range texts {
			if _, err := did.ParseURL(text); !errors.Is(err, want) {
				t.Errorf("%.60q: got %v, want %v", text, err, want)
			}
		}
	}
}

func TestParseParams(t *testing.T) {
	for query, want := range map[string]did.Params{
		"":          {},
		"&&a&b=&":   {"a": "", "b": ""},
		"a+b=c+d":   {"a+b": "c+d"},
		"a=b==":     {"a": "b=="},
		"a=1;b=2":   {"a": "1;b=2"},
		"%61=%2541": {"a": "%41"},
		"a=%26b%3D": {"a": "&b="},
		"a=1&A=2":   {"a": "1", "A": "2"},
	} {
		if got, err := did.ParseParams(query); err != nil || !maps.Equal(got, want) {
			t.Errorf("%q: got %q, %v, want %q", query, got, err, want)
		}
	}
	for _, query := range []string{"a=%", "%zz=1", "a&a", "a=1&%61=2"} {
		if _, err := did.ParseParams(query); !errors.Is(err, did.ErrInvalidDIDURL) {
			t.Errorf("%q: got %v, want an invalid DID URL", query, err)
		}
	}
}

func FuzzParseURL(f *testing.F) {
	for _, seed := range []string{"did:example:1", "did:a:b/c%41?d=e+f&g#h/?", "did:a:b#c#d", "did:a:b?%"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := did.ParseURL(text)
		if err != nil {
			if !errors.Is(err, did.ErrInvalidDID) && !errors.Is(err, did.ErrInvalidDIDURL) {
				t.Fatalf("an error of the wrong kind: %v", err)
			}
			return
		}
		rest, ok := strings.CutPrefix(text, got.DID.String()+got.Path)
		query, fragment, _ := strings.Cut(rest, "#")
		params, err := did.ParseParams(strings.TrimPrefix(query, "?"))
		if !ok || err != nil || query != "" && query[0] != '?' || fragment != got.Fragment || !maps.Equal(params, got.Params) {
			t.Fatalf("the parts do not add up to the text: %+v", got)
		}
	})
}

// FuzzParseParams compares with net/url, once the two characters on which the
// parsers are meant to differ have been escaped.
func FuzzParseParams(f *testing.F) {
	for _, seed := range []string{"a=b+c&d=%2541;&&e", "a&%61", "a=%4"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, query string) {
		values, err := url.ParseQuery(strings.NewReplacer("+", "%2B", ";", "%3B").Replace(query))
		valid, want := err == nil, did.Params{}
		for name, list := range values {
			valid, want[name] = valid && len(list) == 1, list[0]
		}
		got, err := did.ParseParams(query)
		if valid && (err != nil || !maps.Equal(got, want)) || !valid && !errors.Is(err, did.ErrInvalidDIDURL) {
			t.Fatalf("got %q, %v, want %q (valid: %t)", got, err, want, valid)
		}
	})
}
