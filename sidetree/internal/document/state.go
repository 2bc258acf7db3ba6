// Package document holds the state of a Sidetree DID and the patches that change it.
package document

import (
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

const (
	keyList     = "verificationMethod"
	serviceList = "service"
	aliasList   = "alsoKnownAs"
)

func relationships() []string {
	return []string{"authentication", "assertionMethod", "keyAgreement", "capabilityInvocation", "capabilityDelegation"}
}

// keyLists returns the members in which a key can stand or be referred to.
func keyLists() []string { return append([]string{keyList}, relationships()...) }

// A State is the document as it is served, less all that depends on how the DID
// was spelt: id, @context and default controllers. It is immutable.
//
// Its zero value is the empty document of a DID that its patches cannot name, as
// in a long form, whose DID is a hash of those patches.
type State struct {
	document diddoc.Document
}

// Empty returns the empty document of a DID. Patches may write the ids of keys and
// services with any spelling of that DID in front.
func Empty(id string, spellings diddoc.Canonicalizer) State {
	return State{diddoc.Document{ID: id, Spellings: spellings}}
}

// A Patch is a valid patch action.
type Patch func(b *Builder) error

// Apply returns the state after all patches, or s itself if one fails. It may cost the size of the document, so a
// series of deltas is applied to a [Builder].
func (s State) Apply(patches []Patch) (State, error) {
	b := s.Builder()
	if err := b.Apply(patches); err != nil {
		return s, err
	}
	return b.State(), nil
}

// Render returns the DID document with the given id.
func (s State) Render(id string) []byte { return jsontree.Encode(s.rendered(id)) }

// RenderedSize returns an upper estimate of the size of Render's result.
func (s State) RenderedSize(id string) int {
	const frame = len(`{"id":,"@context":["https://www.w3.org/ns/did/v1",{"@base":}],`)
	quoted := jsontree.StringSize(id)
	size := frame + 2*quoted + jsontree.EncodedSize(s.document.Object)
	for _, name := range keyLists() {
		size += len(s.document.Entries(name)) * (len(`,"controller":`) + quoted)
	}
	return size
}

// Encode returns the state in the form that Decode reads.
func (s State) Encode() []byte { return jsontree.Encode(s.document.Object) }

// Decode returns the state that Encode wrote, for the DID whose empty document s is.
func (s State) Decode(data []byte) (State, error) {
	object, err := jsontree.ECMAScript.ParseObject(data)
	if err != nil {
		return State{}, fmt.Errorf("the encoded state is %w", err)
	}
	s.document.Object = object
	return s, nil
}

func (s State) rendered(id string) *jsontree.Object {
	document := jsontree.NewObject().
		Set("id", id).
		Set("@context", []any{"https://www.w3.org/ns/did/v1", jsontree.NewObject().Set("@base", id)}).
		Merge(s.document.Object)
	for _, name := range keyLists() {
		entries, ok := document.Array(name)
		if !ok {
			continue
		}
		entries = slices.Clone(entries)
		for i, entry := range entries {
			if key, embedded := entry.(*jsontree.Object); embedded && !key.Has("controller") {
				entries[i] = key.Clone().Set("controller", id)
			}
		}
		document.Set(name, entries)
	}
	return document
}

// with returns a state of the same DID with other members.
func (s State) with(members *jsontree.Object) State {
	s.document.Object = members
	return s
}
