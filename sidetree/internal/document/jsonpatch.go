package document

import (
	"errors"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/jsonedit"
	"github.com/didresolver/didresolver/internal/codec/jsonpatch"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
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
	return func(b *Builder) error {
		clear(b.inKeyOrder)
		start := len(b.tree.Log())
		if err := operations.Edit(b.tree); err != nil {
			return err
		}
		return b.checkPatched(b.tree.Log()[start:])
	}, nil
}

// checkPatched rejects a state that would not render as a well-formed DID document. Every state before the edits
// was well-formed, so only the members that they touched are checked.
func (b *Builder) checkPatched(edits []jsonedit.Edit) error {
	if b.member("id") != nil || b.member("@context") != nil {
		return errors.New("a patch cannot set id or @context")
	}
	if b.Size() > MaxPatchedSize {
		return fmt.Errorf("the document would be larger than %d bytes", MaxPatchedSize)
	}
	for _, member := range b.editedMembers(edits) {
		if !member.IsArray() {
			continue
		}
		name := member.Name()
		if !member.IsUnfolded() {
			member = jsonedit.New(member.Value()) // Nodes take much memory, so they are not kept for a mere check.
		}
		index := member.Index(b.keyerOf(name))
		if index.Keyless() > 0 && slices.Contains(proofPurposes(), name) {
			return fmt.Errorf("%s would hold an entry without an id", name)
		}
		if id, found := index.Repeated(); found {
			return fmt.Errorf("%.60q would hold %.60q twice", name, id)
		}
	}
	return nil
}

// editedMembers returns the members of the document that edits have put there or changed, in the document's order.
func (b *Builder) editedMembers(edits []jsonedit.Edit) (members []*jsonedit.Node) {
	root := b.tree.Root()
	for _, edit := range edits {
		if edit.New == root {
			return slices.Collect(root.All())
		}
		for _, node := range []*jsonedit.Node{edit.Parent, edit.New} {
			if path := b.tree.Path(node); len(path) > 1 {
				members = append(members, path[1])
			}
		}
	}
	slices.SortFunc(members, byPosition)
	return slices.Compact(members)
}

// proofPurposes returns the verification relationships, with those that only Sidetree defines (§ Context).
func proofPurposes() []string { return append(relationships(), "recovery", "operation", "operations") }
