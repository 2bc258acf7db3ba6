package document

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var (
	// looseURI captures the scheme, the host, the path and the query of any text with a scheme.
	looseURI = regexp.MustCompile(`^([^:/?#]+):(?://(?:[^/?#@]*@)?([^/?#:]*)(?::[0-9]*)?)?([^?#]*)(?:\?([^#]*))?`)
	escape   = regexp.MustCompile(`%[[:xdigit:]]{2}`)
	uuid     = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)
)

// ionAcceptsURI gives the verdict of the URI parser on ION's nodes, which takes
// any text but for what it knows of three schemes. It must be matched both ways,
// since one refused endpoint voids the deltas of a whole batch.
func ionAcceptsURI(text string) bool {
	parts := looseURI.FindStringSubmatch(text)
	if parts == nil {
		return true
	}
	host, path, query := parts[2], withoutNeedlessEscapes(parts[3]), withoutNeedlessEscapes(parts[4])
	switch strings.ToLower(parts[1]) {
	case "http", "https":
		return host != ""
	case "urn":
		namespace, name, ok := strings.Cut(path, ":")
		return ok && namespace != "" && (!strings.EqualFold(namespace, "uuid") || uuid.MatchString(name))
	case "mailto":
		return !slices.ContainsFunc(recipients(path, query), func(address string) bool { return !strings.Contains(address, "@") })
	default:
		return true
	}
}

// withoutNeedlessEscapes decodes the letters, digits and hyphens that a verdict can turn on.
func withoutNeedlessEscapes(text string) string {
	return escape.ReplaceAllStringFunc(text, func(escaped string) string {
		if plain, err := url.PathUnescape(escaped); err == nil && IsBase64URL(plain) {
			return plain
		}
		return escaped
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
