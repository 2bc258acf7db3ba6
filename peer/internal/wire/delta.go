// Package wire reads the JSON in which did:peer deltas travel.
package wire

import (
	"errors"
	"fmt"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
)

const (
	// MaxFragmentSize bounds a delta's decoded change, in bytes.
	MaxFragmentSize = 256 << 10
	// MaxKeyIDSize and maxSignatureSize are bounds, in bytes, that no real key reaches.
	MaxKeyIDSize     = 1024
	maxSignatureSize = 2048
	maxLabelSize     = 200
	// maxDeltaSize bounds a delta as JSON, since it is read into a tree.
	maxDeltaSize = 2 << 20
)

// These are defined where deltas are written.
type (
	// Delta is a change with its signatures.
	Delta = peerdelta.Delta
	// Signature is one of those, and has not been verified.
	Signature = peerdelta.Signature
)

// Parse reads a delta, and fails only if it has no usable fragment. The other members are not signed and any relay
// could alter them, so unusable ones are left out. Departure from the section "Backing Storage": "id" and "when"
// are optional, and base64url is accepted too.
func Parse(text []byte) (delta Delta, err error) {
	if len(text) > maxDeltaSize {
		return delta, fmt.Errorf("the delta is larger than %d bytes", maxDeltaSize)
	}
	object, err := jsontree.Strict.ParseObject(text)
	if err != nil {
		return delta, fmt.Errorf("the delta is %w", err)
	}
	label := func(name string) string {
		if text, _ := object.Text(name); len(text) <= maxLabelSize {
			return strings.Clone(text) // Otherwise it would keep all of the delta's text in memory.
		}
		return ""
	}
	delta.ID, delta.When = label("id"), label("when")
	change, _ := object.Text("change")
	fragment, err := multiformat.DecodeBase64(change)
	switch {
	case err != nil || len(fragment) == 0:
		return delta, errors.New("change is missing or not base64")
	case len(fragment) > MaxFragmentSize:
		return delta, fmt.Errorf("the change is larger than %d bytes", MaxFragmentSize)
	}
	delta.Fragment = fragment
	by, _ := object.Array("by")
	for _, value := range by {
		entry, _ := value.(*jsontree.Object)
		key, _ := entry.Text("key")
		encoded, _ := entry.Text("sig")
		signature, _ := multiformat.DecodeBase64(encoded) // On failure it is empty.
		if key != "" && len(key) <= MaxKeyIDSize+1 && len(signature) > 0 && len(signature) <= maxSignatureSize {
			delta.Signatures = append(delta.Signatures, Signature{Key: strings.Clone(key), Signature: signature})
		}
	}
	return delta, nil
}
