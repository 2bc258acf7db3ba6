// Package document holds the state of a Sidetree DID and the patches that change it.
package document

import (
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/internal/jsontree"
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
// was spelt: id, @context and default controllers. It is immutable, and its zero
// value is the empty document.
type State struct {
	members *jsontree.Object
}

// A Patch is a valid patch action. It returns the state that it was given, with
// members replaced; the values of members are shared and never changed in place.
type Patch func(state *jsontree.Object) (*jsontree.Object, error)

// Apply returns the state after all patches, or s itself if one fails.
func (s State) Apply(patches []Patch) (State, error) {
	members := s.members.Clone()
	for i, patch := range patches {
		var err error
		if members, err = patch(members); err != nil {
			return s, fmt.Errorf("patches[%d]: %w", i, err)
		}
	}
	return State{members}, nil
}

// Render returns the DID document with the given id.
func (s State) Render(id string) []byte {
	document := jsontree.NewObject().
		Set("id", id).
		Set("@context", []any{"https://www.w3.org/ns/did/v1", jsontree.NewObject().Set("@base", id)}).
		Merge(s.members)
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
	return jsontree.Encode(document)
}

// identity returns the id of a key or service, or the text of a reference.
func identity(entry any) (string, bool) {
	if object, ok := entry.(*jsontree.Object); ok {
		return object.Text("id")
	}
	text, ok := entry.(string)
	return text, ok
}

func isNamed(id string) func(entry any) bool {
	return func(entry any) bool {
		name, ok := identity(entry)
		return ok && name == id
	}
}

// editList hands edit a copy of a list and stores what it returns. An emptied list
// is left out, but for the services, which ION prints even when there are none.
func editList(state *jsontree.Object, name string, edit func([]any) []any) error {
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
func put(entries []any, entry any) []any {
	id, _ := identity(entry)
	if i := slices.IndexFunc(entries, isNamed(id)); i >= 0 {
		entries[i] = entry
		return entries
	}
	return append(entries, entry)
}

// putting returns a patch that puts entries into a list.
func putting(name string, added []any) Patch {
	return func(state *jsontree.Object) (*jsontree.Object, error) {
		return state, editList(state, name, func(entries []any) []any {
			for _, entry := range added {
				entries = put(entries, entry)
			}
			return entries
		})
	}
}

// removing returns a patch that takes ids out of lists. An unknown id is passed
// over, so that it cannot keep the others from being revoked.
func removing(ids []string, lists ...string) Patch {
	return func(state *jsontree.Object) (*jsontree.Object, error) {
		for _, name := range lists {
			if !state.Has(name) {
				continue
			}
			err := editList(state, name, func(entries []any) []any {
				return slices.DeleteFunc(entries, func(entry any) bool {
					id, ok := identity(entry)
					return ok && slices.Contains(ids, id)
				})
			})
			if err != nil {
				return nil, err
			}
		}
		return state, nil
	}
}
