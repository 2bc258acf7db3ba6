// Package uri checks the URIs that documents hold, and resolves references against them.
package uri

import "regexp"

// net/url will not do: it takes spaces and text that is not ASCII, and refuses
// some valid hosts.
var absolute = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:(?:[\w.~!$&'()*+,;=:@/?\[\]-]|%[[:xdigit:]]{2})*` +
	`(?:#(?:[\w.~!$&'()*+,;=:@/?-]|%[[:xdigit:]]{2})*)?$`)

// IsAbsolute reports whether text has a scheme, and after it only what RFC 3986 allows.
func IsAbsolute(text string) bool { return absolute.MatchString(text) }
