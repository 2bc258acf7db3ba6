package document

import (
	"regexp"
	"strings"

	"github.com/didresolver/didresolver/internal/jsontree"
)

// IsBase64URL reports whether text is one or more characters of that alphabet.
func IsBase64URL(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-' && r != '_'
	})
}

// isName reports whether text is short enough, and within the vocabulary's alphabet.
func (v Vocabulary) isName(text string, maxLength int) bool {
	if v == draft2020 {
		return len(text) <= maxLength && !strings.ContainsFunc(text, func(r rune) bool { return r > '\x7F' })
	}
	return len(text) <= maxLength && (text == "" || IsBase64URL(text))
}

func (v Vocabulary) alphabet() string {
	if v == draft2020 {
		return "ASCII"
	}
	return "base64url"
}

// isObjectOrNull is JavaScript's idea of an object that is not an array.
func isObjectOrNull(value any) bool {
	_, isObject := value.(*jsontree.Object)
	return isObject || value == nil
}

var (
	// looseURI captures the scheme, the host and the path of any text with a scheme.
	looseURI = regexp.MustCompile(`^([^:/?#]+):(?://(?:[^/?#@]*@)?([^/?#:]*)(?::[0-9]*)?)?([^?#]*)`)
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
	switch scheme, host, path := strings.ToLower(parts[1]), parts[2], parts[3]; scheme {
	case "http", "https":
		return host != ""
	case "urn":
		namespace, name, ok := strings.Cut(path, ":")
		return ok && namespace != "" && (!strings.EqualFold(namespace, "uuid") || uuid.MatchString(name))
	case "mailto":
		for address := range strings.SplitSeq(path, ",") {
			if path != "" && !strings.Contains(address, "@") {
				return false
			}
		}
	}
	return true
}
