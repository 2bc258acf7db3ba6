package uri_test

import (
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/uri"
)

func TestRefusedReferences(t *testing.T) {
	for reason, references := range map[string][]string{
		"scheme":    {"https://example.org", "a:b", "a%3Ab", "a%253ab"},
		"host":      {"//example.org", "/%2Fexample.org", "%252f%252Fexample.org"},
		"backslash": {`\a`, "a%5Cb", "?a=%255c"},
		`".."`:      {"..", "a/../b", "%2e%2E/a", "a%2F.%252e", "..;x/a", "%%32%65./a", "..?a"},
	} {
		for _, text := range references {
			if _, err := uri.ParseReference(text); err == nil || !strings.Contains(err.Error(), reason) {
				t.Errorf("%s: got %v, want %s", text, err, reason)
			}
		}
	}
}

func TestAgainst(t *testing.T) {
	const base = "https://example.com/hub/inbox?page=1#top"
	for _, test := range []struct{ base, reference, want string }{
		{base, "", base},
		{base, "file", "https://example.com/hub/file"},
		{base, "/file", "https://example.com/file"},
		{base, "./a:b/./c/.", "https://example.com/hub/a:b/c/"},
		{base, "..a/...", "https://example.com/hub/..a/..."},
		{base, "?", "https://example.com/hub/inbox?"},
		{base, "?up=../a", "https://example.com/hub/inbox?up=../a"},
		{base, "#end", "https://example.com/hub/inbox?page=1#end"},
		{base, "#a#b[0]", "https://example.com/hub/inbox?page=1#a%23b%5B0%5D"},
		{base, "é b\r\n%41%", "https://example.com/hub/%C3%A9%20b%0D%0A%41%25"},
		{"https://example.com", "file", "https://example.com/file"},
		{"https://example.com?a=/b", "@example.org", "https://example.com/@example.org"},
		{"https://example.com/a/../../b/c", "d", "https://example.com/b/d"},
		{"https://example.com/?a[]=1", "#b", "https://example.com/?a[]=1#b"},
		{"did:one:a", "?x", "did:one:a?x"},
		{"did:one:a", "/.//example.org", ""},
		{"example.com/hub", "file", ""},
	} {
		reference, err := uri.ParseReference(test.reference)
		if got, ok := reference.Against(test.base); err != nil || got != test.want || ok != (got != "") {
			t.Errorf("%q against %s: got %q, %t, %v; want %s", test.reference, test.base, got, ok, err, test.want)
		}
	}
}

func FuzzReference(f *testing.F) {
	for _, seed := range []string{"", "a/./b?c#d", "/%2e", "%25%32%65", "#a#[", "/.//a", "\t/\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		reference, err := uri.ParseReference(text)
		if err != nil {
			return
		}
		within := "https://example.com/hub/"
		if strings.HasPrefix(text, "/") {
			within = "https://example.com/"
		}
		got, ok := reference.Against("https://example.com/hub/inbox")
		// Brackets in a path or a query are passed on as they were written.
		if !ok || !uri.IsAbsolute(strings.NewReplacer("[", "", "]", "").Replace(got)) || !strings.HasPrefix(got, within) {
			t.Errorf("got %q, %t", got, ok)
		}
	})
}
