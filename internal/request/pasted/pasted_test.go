package pasted_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/request/pasted"
)

func FuzzTrimEscaped(f *testing.F) {
	for _, seed := range []string{"", " ", " a b\r\n", "\u00A0a\uFEFF", "%20", "a\xC2", "\xA0 ", "  \u3000\u3000a"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, want := pasted.TrimEscaped(url.PathEscape(text)), url.PathEscape(pasted.Trim(text)); got != want {
			t.Errorf("%q, escaped, gives %q, want %q", text, got, want)
		}
		if once := pasted.TrimEscaped(text); pasted.TrimEscaped(once) != once || !strings.Contains(text, once) {
			t.Errorf("%q gives %q", text, once)
		}
	})
}
