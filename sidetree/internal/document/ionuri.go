package document

import (
	"encoding/hex"
	"regexp"
	"slices"
	"strings"
)

var (
	// looseURI captures the scheme, the host, the path and the query of any text with a scheme.
	looseURI = regexp.MustCompile(
		`^([^:/?#]+):(?://(?:[^/?#@]*@)?(\[[^/?#\]]+\]|[^/?#:]*)(?::[0-9]*)?)?([^?#]*)(?:\?([^#]*))?`)
	// escapeRun matches the percent escapes of one UTF-8 sequence, or fewer if the sequence is cut short.
	escapeRun = regexp.MustCompile(
		`%[EFef][[:xdigit:]](?:%[[:xdigit:]]{2}){2}|%[89A-Fa-f][[:xdigit:]]%[[:xdigit:]]{2}|%[[:xdigit:]]{2}`)
	uuid = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)
)

// ionAcceptsURI reports whether uri-js 4.4.0, the parser on ION's nodes, accepts a service endpoint. The
// specification requires a URI with a scheme (§ add-services), but uri-js accepts any text except malformed
// http(s), urn and mailto URIs. This function must be neither stricter nor laxer, since one rejected endpoint
// invalidates a whole chunk file. (uri-js also rejects a host that overflows Punycode, but no delta is long enough
// to hold one.)
func ionAcceptsURI(text string) bool {
	parts := looseURI.FindStringSubmatch(text)
	// JavaScript's lower case of a dotted capital I is not "i", as Go's is.
	if parts == nil || strings.Contains(parts[1], "\u0130") {
		return true
	}
	host, path, query := parts[2], decodeUnreserved(parts[3]), decodeUnreserved(parts[4])
	switch strings.ToLower(parts[1]) {
	case "http", "https":
		return host != ""
	case "urn":
		namespace, name, ok := strings.Cut(path, ":")
		return ok && namespace != "" && (!strings.EqualFold(namespace, "uuid") || uuid.MatchString(name))
	case "mailto":
		lacksDomain := func(address string) bool { return !strings.Contains(address, "@") }
		return !slices.ContainsFunc(recipients(path, query), lacksDomain)
	default:
		return true
	}
}

// decodeUnreserved decodes the percent escapes that uri-js does, as far as they affect whether a URI is accepted.
// uri-js does not validate UTF-8, and keeps a run decoded if the result has any unreserved character.
func decodeUnreserved(text string) string {
	return escapeRun.ReplaceAllStringFunc(text, func(run string) string {
		octets, _ := hex.DecodeString(strings.ReplaceAll(run, "%", ""))
		c := rune(octets[0])
		switch {
		case len(octets) == 3:
			c = c&0x0F<<12 | rune(octets[1]&0x3F)<<6 | rune(octets[2]&0x3F)
		case len(octets) == 2 && c < 0xC2 && octets[1] < 0x80:
			// The first escape begins no character, so it stays, and its own digits are
			// unreserved. That lets even a delimiter through in the second.
			return run[:3] + string(octets[1:])
		}
		if IsBase64URL(string(c)) {
			return string(c)
		}
		return run
	})
}

// recipients returns the addresses of a mailto URI, those in "to" fields included.
func recipients(path, query string) (addresses []string) {
	if path != "" {
		addresses = strings.Split(path, ",")
	}
	for field := range strings.SplitSeq(query, "&") {
		if name, rest, _ := strings.Cut(field, "="); name == "to" {
			list, _, _ := strings.Cut(rest, "=")
			addresses = append(addresses, strings.Split(list, ",")...)
		}
	}
	return addresses
}
