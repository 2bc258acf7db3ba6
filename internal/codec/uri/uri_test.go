package uri_test

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/uri"
)

func TestIsAbsolute(t *testing.T) {
	for want, texts := range map[bool][]string{
		true: {
			"https://example.com", "HTTPS://user:pw@example.com:8443/a;b/~c?d=e&f=%2f#g/h?", "http://[2001:db8::1]/",
			"http://ex%41mple.com", "did:example:123#key-1", "urn:uuid:1", "mailto:a@example.com", "git+ssh.1-x:", "file:///a",
			"a://", "a://@:", "a://h:?q", "a://[::]:1", "a://[::ffff:1.2.3.4]", "a://[1:2:3:4:5:6:7::]", "a://[vF.a:b]",
			"a://999.1.1.1", "a:/b//c:d@e", "a://h:99999999",
		},
		false: {
			"", "example.com", "//example.com", "/a:b", "#a:b", ":a", "1a:b", "a_b:c", " a:b", "a:b c", "a:b\n", "a:é",
			"a:%", "a:%4", "a:%zz", "a:#%", "a:b#c#d", "a:#[", `a:b\c`, "a:<b>", "a:{b}", `a:"`, "a:|", "a:^",
			"a://h:port", "a://h:1:2", "a://u@v@h", "a://[", "a://[]", "a://[::1", "a://[::1]x", "a://h[::1]", "a://::1",
			"a://[1.2.3.4]", "a://[::g]", "a://[1::2::3]", "a://[::1%25e]", "a://[::01.2.3.4]", "a://[00001::]",
			"a://[v.a]", "a://[v1.]", "a://[v1.%41]", "a://[u]@h", "a:[b]", "a://h/[b]", "a://h?b[]=1", "a://h:%31",
		},
	} {
		for _, text := range texts {
			if got := uri.IsAbsolute(text); got != want {
				t.Errorf("IsAbsolute(%q) = %t", text, got)
			}
		}
	}
}

// grammar is the ABNF of RFC 3986, appendix A, rule for rule.
func grammar() *regexp.Regexp {
	const (
		plain = `[\w.~!$&'()*+,;=-]`
		name  = `(` + plain + `|%[[:xdigit:]]{2})`
		pchar = `(` + name + `|[:@])`
		octet = `(\d|[1-9]\d|1\d\d|2[0-4]\d|25[0-5])`
		h16   = `[[:xdigit:]]{1,4}`
		ls32  = `(` + h16 + `:` + h16 + `|` + octet + `(\.` + octet + `){3})`
		tail  = `(` + pchar + `|[/?])*`
	)
	ipv6 := fmt.Sprintf(`(%[1]s:){6}%[2]s|::(%[1]s:){5}%[2]s`, h16, ls32)
	for before := range 5 {
		ipv6 += fmt.Sprintf(`|((%[1]s:){0,%[3]d}%[1]s)?::(%[1]s:){%[4]d}%[2]s`, h16, ls32, before, 4-before)
	}
	ipv6 += fmt.Sprintf(`|((%[1]s:){0,5}%[1]s)?::%[1]s|((%[1]s:){0,6}%[1]s)?::`, h16)
	host := `(\[(` + ipv6 + `|[vV][[:xdigit:]]+\.(` + plain + `|:)+)\]|` + name + `*)`
	segments := `(/` + pchar + `*)*`
	hierarchy := `(//((` + name + `|:)*@)?` + host + `(:\d*)?` + segments + `|/?(` + pchar + `+` + segments + `)?)`
	return regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:` + hierarchy + `(\?` + tail + `)?(#` + tail + `)?$`)
}

func FuzzIsAbsoluteAgreesWithTheGrammar(f *testing.F) {
	grammar := grammar()
	for _, seed := range []string{
		"https://[::1]/a%20b?c#d", "a:%2", "a:%2#0", "a:#[", "a:##", "1:a", ":", "a:\xff", "a:b\n",
		"a://u:p@[1:2:3:4:5:6:1.2.3.4]:8", "a://[1:2:3:4::5:6:7:8]", "a://[1:2:3:4:5:6:7::]", "a://[v1.a]", "a://h:x",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got := uri.IsAbsolute(text); got != grammar.MatchString(text) {
			t.Errorf("%q: got %t", text, got)
		}
	})
}
