package did

import (
	"net/url"
	"strings"
)

// A URL is a DID URL: a DID and, optionally, a path, parameters and a fragment.
type URL struct {
	DID DID
	// Path begins with a slash, or is empty. It is not decoded.
	Path string
	// Params holds both DID parameters and resolution options, because clients send either as the other.
	Params Params
	// Fragment is what follows "#". It is not decoded.
	Fragment string
}

// Params maps the decoded names of a query to their decoded values.
type Params map[string]string

// ParseURL splits a DID URL (DID Core, section 3.2), or a plain DID, into its parts. It is laxer than that
// grammar in accepting any visible ASCII character after the DID. A failure is [ErrInvalidDID] if the DID is at
// fault and [ErrInvalidDIDURL] otherwise.
func ParseURL(text string) (URL, error) {
	rest, fragment, _ := strings.Cut(text, "#")
	rest, query, _ := strings.Cut(rest, "?")
	subject, _, _ := strings.Cut(rest, "/")
	parsed, err := Parse(subject)
	if err != nil {
		return URL{}, err
	}
	if len(text) > MaxLength {
		return URL{}, ErrInvalidDIDURL.Withf("the DID URL is longer than %d bytes", MaxLength)
	}
	if strings.Contains(fragment, "#") {
		return URL{}, ErrInvalidDIDURL.Withf(`the DID URL has more than one "#"`)
	}
	for i := len(subject); i < len(text); i++ {
		switch c := text[i]; {
		case c == '%' && !isEscape(text[i:]):
			return URL{}, ErrInvalidDIDURL.Withf("the DID URL has a broken escape at position %d", i+1)
		case c <= ' ' || c > '~':
			return URL{}, ErrInvalidDIDURL.Withf("the DID URL has %+q at position %d, which must be percent-encoded",
				firstCharacter(text[i:]), i+1)
		}
	}
	params, err := ParseParams(query)
	if err != nil {
		return URL{}, err
	}
	return URL{DID: parsed, Path: rest[len(subject):], Params: params, Fragment: fragment}, nil
}

// ParseParams decodes a query. Unlike in an HTML form, "+" is a plus sign. A
// broken escape or a repeated name is [ErrInvalidDIDURL].
func ParseParams(query string) (Params, error) {
	params := Params{}
	for pair := range strings.SplitSeq(query, "&") {
		if pair == "" {
			continue
		}
		rawName, rawValue, _ := strings.Cut(pair, "=")
		name, nameErr := url.PathUnescape(rawName)
		value, valueErr := url.PathUnescape(rawValue)
		if nameErr != nil || valueErr != nil {
			return nil, ErrInvalidDIDURL.Withf("the parameter %.60q has a broken escape", rawName)
		}
		if _, repeated := params[name]; repeated {
			return nil, ErrInvalidDIDURL.Withf("the parameter %.60q is given twice", name)
		}
		params[name] = value
	}
	return params, nil
}
