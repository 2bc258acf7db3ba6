package document

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsonpatch"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// MaxPatchedSize bounds the state after an ietf-json-patch, in bytes. The specification has no such limit, but
// repeated copy operations can double a document each time. No other action adds more than its own size.
const MaxPatchedSize = 1 << 20

// parseJSONPatch parses the action of § ietf-json-patch.
func parseJSONPatch(patch *jsontree.Object, member string) (Patch, error) {
	values, ok := patch.Array(member)
	if !ok {
		return nil, fmt.Errorf("%s is missing or not an array", member)
	}
	operations, err := jsonpatch.Parse(values)
	if err != nil {
		return nil, err
	}
	return func(state *diddoc.Document) error {
		patched, err := operations.Apply(state.Object)
		if err != nil {
			return err
		}
		// The result may be a value out of the patch, which later patches must not edit.
		state.Object = patched.Clone()
		return checkPatched(state)
	}, nil
}

// checkPatched rejects a state that would not render as a well-formed DID document.
func checkPatched(state *diddoc.Document) error {
	if state.Has("id") || state.Has("@context") {
		return errors.New("a patch cannot set id or @context")
	}
	if len(jsontree.Encode(state.Object)) > MaxPatchedSize {
		return fmt.Errorf("the document would be larger than %d bytes", MaxPatchedSize)
	}
	for name, value := range state.All() {
		entries, _ := value.([]any)
		seen := map[string]bool{}
		for _, entry := range entries {
			id, ok := writtenID(entry)
			if !ok && slices.Contains(proofPurposes(), name) {
				return fmt.Errorf("%s would hold an entry without an id", name)
			}
			if text, isText := entry.(string); !ok || isText && !isReference(name, text) {
				continue
			}
			if id = identity(state, name, entry); seen[id] {
				return fmt.Errorf("%.60q would hold %.60q twice", name, id)
			}
			seen[id] = true
		}
	}
	return nil
}

// isReference reports whether a string in a list identifies something, and so must be unique. Other strings are
// the controller's own data, which may repeat.
func isReference(list, text string) bool {
	return strings.HasPrefix(text, "#") || strings.HasPrefix(text, "did:") ||
		slices.Contains(append(proofPurposes(), keyList, serviceList, aliasList), list)
}

// proofPurposes returns the verification relationships, with those that only Sidetree defines (§ Context).
func proofPurposes() []string { return append(relationships(), "recovery", "operation", "operations") }
