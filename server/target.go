package server

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/request/pasted"
)

const (
	identifiersPath = "/1.0/identifiers"
	// maxOptionsSize bounds the body of a POST, in bytes.
	maxOptionsSize = 64 << 10
)

// requestedURL returns the DID URL of a request, with its options as parameters.
func requestedURL(request *http.Request) (did.URL, error) {
	parsed, err := parseTarget(strings.TrimPrefix(targetAfter(request, "/identifiers"), "/"))
	if err != nil || request.Method != http.MethodPost {
		return parsed, err
	}
	body, err := readBody(request, maxOptionsSize)
	if err != nil || len(body) == 0 {
		return parsed, err
	}
	options, err := jsonOptions(body)
	if err != nil {
		return parsed, did.ErrInvalidOptions.Withf("the body must hold the options, and is %v", err)
	}
	return parsed, addOptions(parsed.Params, options)
}

// targetAfter does not use URL.Path: that is decoded, and an escape in a DID is part of the DID.
func targetAfter(request *http.Request, route string) string {
	target := request.RequestURI
	if target == "" {
		target = request.URL.RequestURI()
	}
	_, target, _ = strings.Cut(target, route)
	return target
}

// didInRoute returns the plain DID, as written or encoded whole, between two parts of a route.
func didInRoute(request *http.Request, before, after string) (did.DID, error) {
	text, _, _ := strings.Cut(targetAfter(request, before), "?")
	text = pasted.TrimEscaped(strings.TrimSuffix(text, after))
	if decoded, err := url.PathUnescape(text); err == nil && isEncodedWhole(text) {
		text = decoded
	}
	return did.Parse(text)
}

func readBody(request *http.Request, limit int64) ([]byte, error) {
	expected := limit
	if request.ContentLength >= 0 {
		expected = min(limit, request.ContentLength)
	}
	if c := connectionOf(request.Context()); c != nil && !c.reserve(int(expected)*memoryPerByte) {
		return nil, errOverloaded
	}
	body, err := io.ReadAll(http.MaxBytesReader(nil, request.Body, limit))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, did.ErrInvalidOptions.Withf("the body is larger than %d bytes", limit)
	} else if err != nil {
		return nil, did.ErrInvalidOptions.Wrap(err, "the body did not arrive whole")
	}
	return bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\uFEFF"))), nil
}

// parseTarget reads what follows the route: a DID URL as written, or one encoded
// whole and followed by options.
func parseTarget(target string) (did.URL, error) {
	target = trimTarget(target)
	path, query, _ := strings.Cut(target, "?")
	if !isEncodedWhole(path) {
		return did.ParseURL(target)
	}
	decoded, err := url.PathUnescape(path)
	if err != nil {
		return did.URL{}, did.ErrInvalidDIDURL.Withf("the encoded DID URL has a broken escape")
	}
	parsed, err := did.ParseURL(pasted.Trim(decoded))
	if err != nil {
		return parsed, err
	}
	options, err := queryOptions(query)
	if err != nil {
		return parsed, err
	}
	return parsed, addOptions(parsed.Params, options)
}

// trimTarget drops the white space around a target. An escape at the end of a query is kept,
// because it is a part of the last parameter's value.
func trimTarget(target string) string {
	trimmed := pasted.TrimEscaped(target)
	_, query, _ := strings.Cut(trimmed, "?")
	if strings.Contains(query, "#") || !strings.Contains(query[strings.LastIndexByte(query, '&')+1:], "=") {
		return trimmed
	}
	_, end, _ := strings.Cut(target, trimmed)
	return pasted.Trim(trimmed + end)
}

// isEncodedWhole reports whether the client percent-encoded the whole DID URL. Some encoders leave colons alone,
// so an escaped "?" or "#" also counts: none of our methods has one in its identifiers. A path that begins with
// an escape cannot be a DID as written, and is decoded so that the error can name the character.
func isEncodedWhole(path string) bool {
	return strings.HasPrefix(path, "%") || strings.HasPrefix(path, "did%3A") || strings.HasPrefix(path, "did%3a") ||
		strings.Contains(path, "%3F") || strings.Contains(path, "%3f") || strings.Contains(path, "%23")
}

// queryOptions reads pairs, or the one JSON object that the Universal Resolver
// sends if any option is not a string.
func queryOptions(query string) (did.Params, error) {
	if len(query) > did.MaxLength {
		return nil, did.ErrInvalidOptions.Withf("the options are longer than %d bytes", did.MaxLength)
	}
	decoded, err := url.PathUnescape(query)
	if err != nil || strings.Contains(query, "=") || !strings.HasPrefix(strings.TrimSpace(decoded), "{") {
		return did.ParseParams(query)
	}
	options, err := jsonOptions([]byte(decoded))
	if err != nil {
		return nil, did.ErrInvalidDIDURL.Withf("the query is %v", err)
	}
	return options, nil
}

func jsonOptions(text []byte) (did.Params, error) {
	object, err := jsontree.Strict.ParseObject(text)
	options := did.Params{}
	for name, value := range object.All() {
		switch value := value.(type) {
		case nil: // Clients write null for an option that is not set.
		case string:
			options[name] = value
		default:
			options[name] = string(jsontree.Encode(value))
		}
	}
	return options, err
}

func addOptions(params, options did.Params) error {
	for name, value := range options {
		if given, ok := params[name]; ok && given != value {
			return did.ErrInvalidOptions.Withf("%.60q is given twice, with different values", name)
		}
		params[name] = value
	}
	return nil
}
