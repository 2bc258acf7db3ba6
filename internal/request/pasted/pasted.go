// Package pasted deals with what comes along when a DID URL is copied out of other text.
// White space is dropped. Punctuation is refused and named, since it might be meant.
package pasted

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
)

// escapeSize is the length of one percent-encoded byte.
const escapeSize = len("%20")

// isSpace also counts the byte-order mark of a text file, and the zero-width space of a web page.
func isSpace(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B' }

// Trim drops the white space around text.
func Trim(text string) string { return strings.TrimFunc(text, isSpace) }

// TrimEscaped also drops white space that is percent-encoded, as it is in an HTTP request.
func TrimEscaped(text string) string {
	for before := -1; len(text) != before; {
		before, text = len(text), Trim(text)
		for size := escapeSize; size <= min(len(text), utf8.UTFMax*escapeSize); size += escapeSize {
			if isEscapedSpace(text[:size]) {
				text = text[size:]
			} else if rest := len(text) - size; isEscapedSpace(text[rest:]) {
				text = text[:rest]
			}
		}
	}
	return text
}

func isEscapedSpace(text string) bool {
	if text[0] != '%' {
		return false
	}
	decoded, err := url.PathUnescape(text)
	return err == nil && Trim(decoded) == ""
}

// CheckDID refuses a DID that ends in punctuation. The grammar allows a full stop there,
// and any escape, but no method of ours does.
func CheckDID(id did.DID) error {
	if mark, ok := finalMark(unescape(id.String())); ok {
		return did.ErrInvalidDID.Withf("the DID ends with %+q, which cannot be a part of it", mark)
	}
	return nil
}

// Explain adds to the error of a DID URL that one of its parts ends in punctuation, if one does. Such a URL is
// not refused beforehand, because the id of a key or a service may really end that way.
func Explain(target did.URL, err error) error {
	kind := did.KindOf(err)
	if kind == did.ErrNotFound {
		kind = did.ErrInvalidDIDURL
	}
	if kind != did.ErrInvalidDID && kind != did.ErrInvalidDIDURL && kind != did.ErrInvalidOptions {
		return err
	}
	parts := []string{unescape(target.Fragment), unescape(target.Path)}
	for _, name := range slices.Sorted(maps.Keys(target.Params)) {
		if name != "relativeRef" { // A path on someone's server may end in anything.
			parts = append(parts, target.Params[name])
		}
	}
	for _, part := range parts {
		if mark, ok := finalMark(part); ok {
			return kind.Withf("a part of the DID URL ends with %+q, which may have been copied by mistake: %s",
				mark, envelope.Detail(err))
		}
	}
	return err
}

// finalMark returns the last character of text, if it is a quote, a bracket or a sentence's punctuation.
func finalMark(text string) (string, bool) {
	last, _ := utf8.DecodeLastRuneInString(text)
	isMark := strings.ContainsRune("\"'`<>()[]{}.,;:!?", last) || last > unicode.MaxASCII && unicode.IsPunct(last)
	return string(last), isMark
}

func unescape(text string) string {
	if decoded, err := url.PathUnescape(text); err == nil {
		return decoded
	}
	return text
}
