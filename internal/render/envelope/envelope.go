// Package envelope writes answers as the JSON of DID Resolution, in the current
// shape and in that of the older drafts. The server and the command line share it.
package envelope

import (
	"encoding/binary"
	"fmt"
	"net/http"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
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

// Success returns the envelope of a result.
func (s Shape) Success(result did.Result) []byte {
	contentType := "application/did"
	if s.Dereferencing && s.ContentType != "" {
		contentType = s.ContentType
	} else if s.Old {
		contentType = "application/did+ld+json"
	}
	return s.success(content(result), contentType, "", &result)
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
func (s Shape) Redirect(result did.Result, location string) []byte {
	// The Universal Resolver gives its own caller this status and these headers.
	quoted := jsontree.Encode(location)
	return s.success(quoted, "text/uri-list",
		fmt.Sprintf(`,"_http_code":%d,"_http_headers":{"Location":%s}`, http.StatusSeeOther, quoted), &result)
}

func (s Shape) success(content []byte, contentType, moreMembers string, result *did.Result) []byte {
	var processBuffer [192]byte
	var metadataBuffer [512]byte
	process := jsontree.AppendString(append(processBuffer[:0], `{"contentType":`...), contentType)
	process = appendEvidence(append(process, `,"evidence":`...), result.Evidence)
	return s.wrap(content, append(append(process, moreMembers...), '}'),
		appendMetadata(metadataBuffer[:0], &result.Metadata))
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

// ASCII escapes each character of a JSON text that lies above "~". The Universal Resolver reads a body as
// ISO-8859-1, and terminals treat some of those characters as commands.
func ASCII(text []byte) []byte {
	// Eight bytes at a time: adding 1 to DEL, or anything above it, sets a high bit.
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	first := 0
	for ; len(text)-first >= 8; first += 8 {
		if word := binary.LittleEndian.Uint64(text[first:]); (word|(word+ones))&highs != 0 {
			break
		}
	}
	if !slices.ContainsFunc(text[first:], func(c byte) bool { return c > '~' }) {
		return text
	}
	out := append(make([]byte, 0, first+diddoc.EscapedSize(text[first:])), text[:first]...)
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
