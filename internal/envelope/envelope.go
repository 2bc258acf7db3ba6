// Package envelope writes answers as the JSON of DID Resolution, in the current
// shape and in that of the older drafts. The server and the command line share it.
package envelope

import (
	"fmt"
	"net/http"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/go-json-experiment/json"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/jsontree"
)

// A Shape is one of the four envelopes. Its zero value is today's resolution result.
type Shape struct {
	Dereferencing bool
	Old           bool
	// ContentType, if set, is named in the metadata in place of the shape's own.
	ContentType string
}

// MediaType returns the type of the envelope itself.
func (s Shape) MediaType() string {
	switch {
	case s.Old && s.Dereferencing:
		return `application/ld+json;profile="https://w3id.org/did-url-dereferencing"`
	case s.Old:
		return `application/ld+json;profile="https://w3id.org/did-resolution"`
	case s.Dereferencing:
		return "application/did-url-dereferencing"
	default:
		return "application/did-resolution"
	}
}

// For returns the shape that can hold the answer to url: a key or a service is
// not a document, so it needs the dereferencing envelope.
func (s Shape) For(url did.URL) Shape {
	_, pointsToURL := url.Params["relativeRef"]
	s.Dereferencing = s.Dereferencing || url.Fragment != "" && !pointsToURL
	return s
}

// Content returns what a result points to, without an envelope.
func Content(result did.Result) []byte { return ASCII(content(result)) }

func content(result did.Result) []byte {
	if result.Selected != nil {
		return result.Selected
	}
	return result.Document
}

type successMetadata struct {
	ContentType string       `json:"contentType"`
	Evidence    did.Evidence `json:"evidence"`
	// The Universal Resolver gives its own caller this status and these headers.
	Status  int               `json:"_http_code,omitzero"`
	Headers map[string]string `json:"_http_headers,omitzero"`
}

// Success returns the envelope of a result.
func (s Shape) Success(result did.Result) ([]byte, error) {
	process := successMetadata{ContentType: "application/did", Evidence: result.Evidence}
	if s.Dereferencing && s.ContentType != "" {
		process.ContentType = s.ContentType
	} else if s.Old {
		process.ContentType = "application/did+ld+json"
	}
	return s.success(content(result), process, result.Metadata)
}

// Location returns the URL that a result points to.
func Location(result did.Result) (string, error) {
	if len(result.ServiceURLs) == 0 {
		return "", did.ErrNotFound.Withf("the service has no endpoint that is a URL")
	}
	return result.ServiceURLs[0], nil
}

// Redirect returns the envelope of a URL. It is for the Universal Resolver, which
// would follow a real redirect from inside its own network.
func (s Shape) Redirect(result did.Result, location string) ([]byte, error) {
	return s.success(jsontree.Encode(location), successMetadata{
		ContentType: "text/uri-list", Evidence: result.Evidence,
		Status: http.StatusSeeOther, Headers: map[string]string{"Location": location},
	}, result.Metadata)
}

func (s Shape) success(content []byte, process successMetadata, metadata did.Metadata) ([]byte, error) {
	processText, err := json.Marshal(&process)
	if err != nil {
		return nil, fmt.Errorf("writing the resolution metadata: %w", err)
	}
	metadataText, err := json.Marshal(&metadata)
	if err != nil {
		return nil, fmt.Errorf("writing the document metadata: %w", err)
	}
	return s.wrap(content, processText, metadataText), nil
}

// Failure returns the envelope of an error.
func (s Shape) Failure(err error) []byte {
	f, process := failureOf(did.KindOf(err)), jsontree.NewObject()
	if s.Old {
		process.Set("error", f.oldName).Set("errorMessage", Detail(err))
	} else {
		process.Set("error", jsontree.NewObject().
			Set("type", "https://www.w3.org/ns/did#"+f.name).Set("title", f.title).Set("detail", Detail(err)))
	}
	// The Universal Resolver ignores our status, and without this would make it a 500.
	process.Set("_http_code", jsontree.Number(fmt.Sprint(f.status)))
	return s.wrap([]byte("null"), jsontree.Encode(process), []byte("{}"))
}

func (s Shape) wrap(content, process, metadata []byte) []byte {
	opening := []byte("{")
	if s.Old {
		opening = []byte(`{"@context":"https://w3id.org/did-resolution/v1",`)
	}
	if s.Dereferencing {
		// The specification's examples call it content, and its test suite contentStream.
		return ASCII(slices.Concat(opening, []byte(`"content":`), content, []byte(`,"contentStream":`), content,
			[]byte(`,"dereferencingMetadata":`), process, []byte(`,"contentMetadata":`), metadata, []byte("}")))
	}
	return ASCII(slices.Concat(opening, []byte(`"didDocument":`), content,
		[]byte(`,"didResolutionMetadata":`), process, []byte(`,"didDocumentMetadata":`), metadata, []byte("}")))
}

// ASCII escapes every other character in a JSON text. The Universal Resolver
// reads a body as ISO-8859-1, and a terminal obeys some of them.
func ASCII(text []byte) []byte {
	first := slices.IndexFunc(text, func(c byte) bool { return c > '~' })
	if first < 0 {
		return text
	}
	out := append(make([]byte, 0, len(text)+64), text[:first]...)
	for rest := text[first:]; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		if r <= '~' {
			out = append(out, rest[0])
		} else {
			for _, unit := range utf16.AppendRune(nil, r) {
				out = fmt.Appendf(out, `\u%04x`, unit)
			}
		}
		rest = rest[size:]
	}
	return out
}
