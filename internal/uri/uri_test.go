package uri_test

import (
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
