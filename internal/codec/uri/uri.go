// Package uri checks the URIs that documents hold, and resolves references against them.
package uri

import (
	"net/netip"
	"strings"
)

const (
	letters     = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	digits      = "0123456789"
	hexDigits   = digits + "abcdefABCDEF"
	schemeChars = letters + digits + "+.-"
	// nameChars are the unreserved characters and the sub-delimiters.
	nameChars     = schemeChars + "_~!$&'()*,;="
	fragmentChars = nameChars + ":@/?%"
)

// IsAbsolute reports whether text is a URI by the grammar of RFC 3986, section 3, which allows a fragment.
// net/url will not do: it takes spaces and text that is not ASCII, and refuses some valid hosts.
func IsAbsolute(text string) bool {
	if !hasScheme(text) {
		return false
	}
	_, rest, _ := strings.Cut(text, ":")
	for _, escaped := range strings.Split(rest, "%")[1:] {
		if len(escaped) < 2 || !madeOf(escaped[:2], hexDigits) {
			return false
		}
	}
	rest, fragment, _ := strings.Cut(rest, "#")
	if after, hasAuthority := strings.CutPrefix(rest, "//"); hasAuthority {
		end := strings.IndexAny(after+"/", "/?")
		if rest = after[end:]; !isAuthority(after[:end]) {
			return false
		}
	}
	return madeOf(rest, fragmentChars) && madeOf(fragment, fragmentChars)
}

func hasScheme(text string) bool {
	scheme, _, found := strings.Cut(text, ":")
	return found && scheme != "" && madeOf(scheme[:1], letters) && madeOf(scheme, schemeChars)
}

// isAuthority follows section 3.2, but leaves escapes to its caller.
func isAuthority(text string) bool {
	if user, rest, hasUser := strings.Cut(text, "@"); hasUser {
		if text = rest; !madeOf(user, nameChars+":%") {
			return false
		}
	}
	host := text
	if i := strings.LastIndexByte(text, ':'); i >= 0 && madeOf(text[i+1:], digits) {
		host = text[:i]
	}
	if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
		return isIPLiteral(host[1 : len(host)-1])
	}
	return madeOf(host, nameChars+"%")
}

// isIPLiteral follows section 3.2.2, which knows no zones.
func isIPLiteral(text string) bool {
	if strings.HasPrefix(text, "v") || strings.HasPrefix(text, "V") {
		version, address, _ := strings.Cut(text[1:], ".")
		return version != "" && madeOf(version, hexDigits) && address != "" && madeOf(address, nameChars+":")
	}
	address, err := netip.ParseAddr(text)
	return err == nil && address.Is6() && address.Zone() == ""
}

func madeOf(text, chars string) bool { return strings.TrimLeft(text, chars) == "" }
