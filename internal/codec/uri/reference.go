package uri

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Reference is a relative reference that cannot lead to another host, and has
// no ".." segment.
type Reference struct{ parts }

// parts keep their delimiters, so that an empty query differs from none.
type parts struct{ path, query, fragment string }

func split(text string) (p parts) {
	if i := strings.IndexByte(text, '#'); i >= 0 {
		text, p.fragment = text[:i], text[i:]
	}
	if i := strings.IndexByte(text, '?'); i >= 0 {
		text, p.query = text[:i], text[i:]
	}
	p.path = text
	return p
}

// ParseReference judges text as it would read after any number of decodings,
// since some server along the way may do another.
func ParseReference(text string) (Reference, error) {
	path := unescapeFully(split(text).path)
	firstSegment, _, _ := strings.Cut(path, "/")
	switch {
	case strings.Contains(unescapeFully(text), `\`):
		return Reference{}, errors.New("it has a backslash")
	case strings.HasPrefix(path, "//"):
		return Reference{}, errors.New("it names a host")
	case strings.Contains(firstSegment, ":"):
		return Reference{}, errors.New("it has a scheme")
	case slices.Contains(strings.FieldsFunc(path, func(c rune) bool { return strings.ContainsRune("/?#;", c) }), ".."):
		return Reference{}, errors.New(`it has a ".." segment`)
	}
	return Reference{split(text)}, nil
}

func unescapeFully(text string) string {
	out := make([]byte, 0, len(text))
	for i := range len(text) {
		out = append(out, text[i])
		for len(out) >= 3 && out[len(out)-3] == '%' {
			var c [1]byte
			if _, err := hex.Decode(c[:], out[len(out)-2:]); err != nil {
				break
			}
			out = append(out[:len(out)-3], c[0])
		}
	}
	return string(out)
}

// Against resolves the reference as RFC 3986, section 5.2, has it, except that an
// empty one keeps the base's fragment. It fails if base is not an absolute URI.
// Package net/url would turn a base without a host, such as a DID, into one with.
func (r Reference) Against(base string) (string, bool) {
	// The base is not held to the whole grammar of RFC 3986, because endpoints with brackets in a query are in
	// use.
	base = Escape(base)
	if _, fragment, _ := strings.Cut(base, "#"); !hasScheme(base) || !madeOf(fragment, fragmentChars) {
		return "", false
	}
	if r == (Reference{}) {
		return base, true
	}
	scheme, rest, _ := strings.Cut(base, ":")
	target, authority := split(rest), ""
	if host, ok := strings.CutPrefix(target.path, "//"); ok {
		host, _, _ = strings.Cut(host, "/")
		authority, target.path = "//"+host, target.path[2+len(host):]
	}
	switch {
	case r.path == "":
	case r.path[0] == '/':
		target.path = removeDotSegments(r.path)
	case authority != "" && target.path == "":
		target.path = removeDotSegments("/" + r.path)
	default:
		target.path = removeDotSegments(target.path[:strings.LastIndexByte(target.path, '/')+1] + r.path)
	}
	if r.path != "" || r.query != "" {
		target.query = r.query
	}
	if authority == "" && strings.HasPrefix(target.path, "//") {
		return "", false // The path would be read as a host.
	}
	resolved := Escape(scheme + ":" + authority + target.path + target.query)
	if r.fragment != "" {
		resolved += "#" + EscapeFragment(r.fragment[1:])
	}
	return resolved, true
}

func removeDotSegments(path string) string {
	var kept []string
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		if segment != "." && segment != ".." {
			kept = append(kept, segment)
			continue
		}
		if segment == ".." && len(kept) > 1 {
			kept = kept[:len(kept)-1]
		}
		if i == len(segments)-1 {
			kept = append(kept, "")
		}
	}
	return strings.Join(kept, "/")
}

// Escape percent-encodes each byte that a URI cannot hold, and leaves escapes as they are.
func Escape(text string) string {
	var out strings.Builder
	for i := range len(text) {
		c := text[i]
		_, notHex := hex.DecodeString((text[i+1:min(i+3, len(text))] + "--")[:2])
		if c <= ' ' || c > '~' || strings.IndexByte("\"<>\\^`{|}", c) >= 0 || c == '%' && notHex != nil {
			fmt.Fprintf(&out, "%%%02X", c)
		} else {
			out.WriteByte(c)
		}
	}
	return out.String()
}

// EscapeFragment is [Escape] for what follows the "#", where fewer bytes may stand.
func EscapeFragment(text string) string {
	return strings.NewReplacer("#", "%23", "[", "%5B", "]", "%5D").Replace(Escape(text))
}
