package document

import (
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsonedit"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// A Builder is a state that patches change in place, at about the cost of the patches. It is not safe for
// concurrent use.
type Builder struct {
	// subject is the empty state of the DID.
	subject State
	tree    *jsonedit.Tree
	// first is the state that the builder started from. It is nil once Changes has been called, and from then on
	// the tree's log is kept from one call to the next.
	first *State
	// inKeyOrder marks the relationships that are known to name only listed keys, in their order. Only an
	// ietf-json-patch and an embedded key can upset that.
	inKeyOrder map[string]bool
}

// Builder returns a builder that starts from s.
func (s State) Builder() *Builder {
	return &Builder{
		subject: s.with(nil), tree: jsonedit.NewTree(s.document.Object), first: &s, inKeyOrder: map[string]bool{},
	}
}

// Apply applies all patches, or none if one fails.
func (b *Builder) Apply(patches []Patch) error {
	start := len(b.tree.Log())
	err := b.applyEach(patches)
	if err != nil {
		b.tree.RollBack(start)
		clear(b.inKeyOrder)
	}
	b.trimLog()
	return err
}

func (b *Builder) applyEach(patches []Patch) error {
	for i, patch := range patches {
		if err := patch(b); err != nil {
			return fmt.Errorf("patches[%d]: %w", i, err)
		}
	}
	return nil
}

// Clear empties the document, as a recover does. The next call of Changes reports what it held as removed.
func (b *Builder) Clear() {
	b.empty()
	b.trimLog()
}

func (b *Builder) empty() { b.tree.Replace(b.tree.Root(), jsonedit.New(jsontree.NewObject())) }

func (b *Builder) trimLog() {
	if b.first != nil {
		b.tree.Forget()
	}
}

// State returns a snapshot, which later patches do not change. It copies the lists that have changed since the last.
func (b *Builder) State() State {
	object, _ := b.tree.Root().Value().(*jsontree.Object)
	return b.subject.with(object)
}

// Size returns the size of the encoded state.
func (b *Builder) Size() int { return b.tree.Root().Size() }

func (b *Builder) member(name string) *jsonedit.Node { return b.tree.Root().Member(name) }
