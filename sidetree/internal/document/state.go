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

// A Patch is a valid patch action. It sets and deletes the members of the state that it
// is given; the values of members are shared and never changed in place.
type Patch func(state *diddoc.Document) error

// Apply returns the state after all patches, or s itself if one fails.
func (s State) Apply(patches []Patch) (State, error) {
	patched := s
	patched.document.Object = s.document.Clone()
	for i, patch := range patches {
		if err := patch(&patched.document); err != nil {
			return s, fmt.Errorf("patches[%d]: %w", i, err)
		}
	}
	return patched, nil
}

// Render returns the DID document with the given id.
func (s State) Render(id string) []byte { return jsontree.Encode(s.rendered(id)) }

// RenderedSize returns an upper estimate of the size of Render's result.
func (s State) RenderedSize(id string) int {
	const frame = len(`{"id":,"@context":["https://www.w3.org/ns/did/v1",{"@base":}],`)
	quoted := len(jsontree.AppendString(nil, id))
	size := frame + 2*quoted + len(s.Encode())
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

// writtenID returns the id of a key or service, or the text of a reference.
func writtenID(entry any) (string, bool) {
	if object, ok := entry.(*jsontree.Object); ok {
		return object.Text("id")
	}
	text, ok := entry.(string)
	return text, ok
}

// identity returns what tells the entries of a list apart, or "" for an entry without an id.
//
// An ietf-json-patch can write an id in many ways. They are compared as a verifier's look-up compares them,
// or a key could outlive its removal and still be found under the id that was removed.
func identity(state *diddoc.Document, list string, entry any) string {
	id, ok := writtenID(entry)
	if !ok || list == aliasList {
		return id
	}
	return state.Normal(id)
}

// isNamed returns a test for the entries of a list that have the identity of another.
func isNamed(state *diddoc.Document, list string, other any) func(entry any) bool {
	id := identity(state, list, other)
	return func(entry any) bool { return identity(state, list, entry) == id }
}

// editList hands edit a copy of a list and stores what it returns. An emptied list
// is left out, but for the services, which ION prints even when there are none.
func editList(state *diddoc.Document, name string, edit func([]any) []any) error {
	entries, ok := state.Array(name)
	if !ok && state.Has(name) {
		return fmt.Errorf("an earlier ietf-json-patch made %s something other than an array", name)
	}
	if entries = edit(slices.Clone(entries)); len(entries) == 0 && name != serviceList {
		state.Delete(name)
	} else {
		state.Set(name, entries)
	}
	return nil
}

// put replaces the entry with the same identity in its place, or appends.
func put(state *diddoc.Document, list string, entries []any, entry any) []any {
	if i := slices.IndexFunc(entries, isNamed(state, list, entry)); i >= 0 {
		entries[i] = entry
		return entries
	}
	return append(entries, entry)
}

// putting returns a patch that puts entries into a list.
func putting(list string, added []any) Patch {
	return func(state *diddoc.Document) error {
		return editList(state, list, func(entries []any) []any {
			for _, entry := range added {
				entries = put(state, list, entries, entry)
			}
			return entries
		})
	}
}

// removing returns a patch that takes ids out of lists. An unknown id is passed
// over, so that it cannot keep the others from being revoked.
func removing(ids []string, lists ...string) Patch {
	return func(state *diddoc.Document) error {
		for _, list := range lists {
			if !state.Has(list) {
				continue
			}
			err := editList(state, list, func(entries []any) []any {
				for _, id := range ids {
					entries = slices.DeleteFunc(entries, isNamed(state, list, id))
				}
				return entries
			})
			if err != nil {
				return err
			}
		}
		return nil
	}
}

// removingPresent is like [removing], but fails if an id is in none of the lists. The 2020 text of
// remove-public-keys and remove-service-endpoints admits only ids that the DID has at present.
func removingPresent(ids []string, lists ...string) Patch {
	remove := removing(ids, lists...)
	return func(state *diddoc.Document) error {
		for _, id := range ids {
			isIn := func(list string) bool {
				entries, _ := state.Array(list)
				return slices.ContainsFunc(entries, isNamed(state, list, id))
			}
			if !slices.ContainsFunc(lists, isIn) {
				return fmt.Errorf("it removes %q, which is not in the document", id)
			}
		}
		return remove(state)
	}
}
