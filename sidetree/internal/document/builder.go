package document

import (
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// A Builder is a state that patches change in place. It is not safe for concurrent use.
type Builder struct {
	state, compared State
}

// Builder returns a builder that starts from s.
func (s State) Builder() *Builder { return &Builder{state: s, compared: s} }

// Apply applies all patches, or none if one fails.
func (b *Builder) Apply(patches []Patch) (err error) {
	b.state, err = b.state.Apply(patches)
	return err
}

// Clear empties the document, as a recover does. The next call of Changes reports what it held as removed.
func (b *Builder) Clear() { b.state = Empty(b.state.document.ID, b.state.document.Spellings) }

// State returns a snapshot, which later patches do not change.
func (b *Builder) State() State { return b.state }

// Size returns about the size of the encoded state.
func (b *Builder) Size() int { return len(b.state.Encode()) }

// Changes returns the keys and services that were added and removed since it was last called, or else since the
// builder was made. The result is that of [diddoc.Compare] on the two rendered documents.
func (b *Builder) Changes() (added, removed did.Items) {
	rendered := func(s State) diddoc.Document {
		s.document.Object = s.rendered(s.document.ID)
		return s.document
	}
	added, removed = diddoc.Compare(rendered(b.compared), rendered(b.state))
	b.compared = b.state
	return added, removed
}
