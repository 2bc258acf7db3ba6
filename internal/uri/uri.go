// Package uri checks the URIs that documents hold, and resolves references against them.
package uri

import "strings"

const (
	letters     = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	schemeChars = letters + "0123456789+.-"
	// fragmentChars may stand anywhere after the scheme.
	fragmentChars = schemeChars + "_~!$&'()*,;=:@/?%"
)

// IsAbsolute reports whether text has a scheme, and after it only what RFC 3986 allows.
// net/url will not do: it takes spaces and text that is not ASCII, and refuses some valid hosts.
func IsAbsolute(text string) bool {
	scheme, rest, hasScheme := strings.Cut(text, ":")
	body, fragment, _ := strings.Cut(rest, "#")
	if !hasScheme || scheme == "" || !strings.Contains(letters, scheme[:1]) || strings.TrimLeft(scheme, schemeChars) != "" ||
		strings.TrimLeft(body, fragmentChars+"[]") != "" || strings.TrimLeft(fragment, fragmentChars) != "" {
		return false
	}
	for _, escaped := range strings.Split(rest, "%")[1:] {
		if len(escaped) < 2 || strings.TrimLeft(escaped[:2], "0123456789abcdefABCDEF") != "" {
			return false
		}
	}
	return true
}
