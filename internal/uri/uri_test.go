package uri_test

import (
	"regexp"
	"testing"

	"github.com/didresolver/didresolver/internal/uri"
)

func TestIsAbsolute(t *testing.T) {
	for want, texts := range map[bool][]string{
		true: {
			"https://example.com", "HTTPS://user:pw@example.com:8443/a;b/~c?d=e&f=%2f#g/h?", "http://[2001:db8::1]/",
			"http://ex%41mple.com", "did:example:123#key-1", "urn:uuid:1", "mailto:a@example.com", "git+ssh.1-x:", "file:///a",
		},
		false: {
			"", "example.com", "//example.com", "/a:b", "#a:b", ":a", "1a:b", "a_b:c", " a:b", "a:b c", "a:b\n", "a:é",
			"a:%", "a:%4", "a:%zz", "a:#%", "a:b#c#d", "a:#[", `a:b\c`, "a:<b>", "a:{b}", `a:"`, "a:|", "a:^",
		},
	} {
		for _, text := range texts {
			if got := uri.IsAbsolute(text); got != want {
				t.Errorf("IsAbsolute(%q) = %t", text, got)
			}
		}
	}
}

func FuzzIsAbsoluteAgreesWithTheGrammar(f *testing.F) {
	grammar := regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:(?:[\w.~!$&'()*+,;=:@/?\[\]-]|%[[:xdigit:]]{2})*` +
		`(?:#(?:[\w.~!$&'()*+,;=:@/?-]|%[[:xdigit:]]{2})*)?$`)
	for _, seed := range []string{"https://[::1]/a%20b?c#d", "a:%2", "a:%2#0", "a:#[", "a:##", "1:a", ":", "a:\xff", "a:b\n"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got := uri.IsAbsolute(text); got != grammar.MatchString(text) {
			t.Errorf("%q: got %t", text, got)
		}
	})
}
