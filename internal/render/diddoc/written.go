package diddoc

import (
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// The JSON-LD contexts of DID documents and of their keys.
const (
	Context         = "https://www.w3.org/ns/did/v1"
	MultikeyContext = "https://w3id.org/security/multikey/v1"
	JWKContext      = "https://w3id.org/security/suites/jws-2020/v1"
)

// MaxDepth bounds the nesting of untrusted JSON, so that every client can parse it.
const MaxDepth = 64

// ParseWritten reads a document, or a part of one, that a DID's owner wrote. It
// refuses JSON on whose meaning parsers disagree.
func ParseWritten(text []byte) (*jsontree.Object, error) {
	object, err := jsontree.Strict.ParseObject(text)
	if err == nil && jsontree.Depth(object) > MaxDepth {
		return nil, fmt.Errorf("nested deeper than %d levels", MaxDepth)
	}
	return object, err
}

// FillControllers gives id as the controller to each listed or embedded key that
// has none, or has one of the placeholders. It replaces lists, and edits none.
func FillControllers(document *jsontree.Object, id string, placeholders ...string) {
	for _, name := range append(Relationships(), "verificationMethod") {
		entries, ok := document.Array(name)
		if !ok {
			continue
		}
		entries = slices.Clone(entries)
		for i, entry := range entries {
			key, isKey := entry.(*jsontree.Object)
			if controller, isText := key.Text(
				"controller"); isKey && !key.Has("controller") ||
				isText && slices.Contains(placeholders, controller) {
				entries[i] = key.Clone().Set("controller", id)
			}
		}
		document.Set(name, entries)
	}
}
