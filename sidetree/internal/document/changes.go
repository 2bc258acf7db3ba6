package document

import (
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsonedit"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// Changes returns the keys and services that were added and removed since it was last called, or else since the
// builder was made. The result is that of [diddoc.Compare] on the two rendered documents.
//
// The first call costs the size of the document. Later ones compare only the entries whose ids were touched, which
// they find by undoing the edits and doing them again.
func (b *Builder) Changes() (added, removed did.Items) {
	if first := b.first; first != nil {
		b.first = nil
		return compare(*first, b.State())
	}
	touched := identities{}
	for _, edit := range slices.Backward(b.tree.Log()) {
		b.noteTouched(touched, edit, edit.New)
		edit.Undo()
		b.noteTouched(touched, edit, edit.Old)
	}
	before := b.excerpt(touched)
	for _, edit := range b.tree.Log() {
		edit.Redo()
	}
	b.tree.Forget()
	return compare(before, b.excerpt(touched))
}

func compare(before, after State) (added, removed did.Items) {
	rendered := func(s State) diddoc.Document { return s.with(s.rendered(s.document.ID)).document }
	return diddoc.Compare(rendered(before), rendered(after))
}

func comparedLists() []string { return append(diddoc.KeyLists(), serviceList) }

type identities map[string]bool

// noteTouched adds the identities of the entries that are in, or around, the place of an edit. The node is what that
// place holds now, if anything.
func (b *Builder) noteTouched(touched identities, edit jsonedit.Edit, node *jsonedit.Node) {
	noteEntry := func(entry *jsonedit.Node) {
		// An entry without an id is compared as if its id were empty.
		id, isText := entry.Text()
		if !isText && entry.IsObject() {
			id, _ = entry.MemberText("id")
		}
		touched[b.subject.document.Normal(id)] = true
	}
	noteList := func(member *jsonedit.Node) {
		if member.IsArray() && slices.Contains(comparedLists(), member.Name()) {
			for entry := range member.All() {
				noteEntry(entry)
			}
		}
	}
	if node == nil {
		node = edit.Parent
		if len(b.tree.Path(node)) <= 2 {
			return
		}
	}
	switch path := b.tree.Path(node); {
	case len(path) == 1 && node.IsObject():
		for _, name := range comparedLists() {
			noteList(node.Member(name))
		}
	case len(path) == 2:
		noteList(node)
	case len(path) > 2 && slices.Contains(comparedLists(), path[1].Name()):
		noteEntry(path[2])
	}
}

// excerpt returns the state with only the keys, references and services that have one of the identities.
func (b *Builder) excerpt(wanted identities) State {
	members := jsontree.NewObject()
	for _, name := range comparedLists() {
		l, isArray := b.list(name)
		if !isArray {
			continue
		}
		var entries []*jsonedit.Node
		for identity := range wanted {
			entries = append(entries, l.index.Find(identity))
		}
		if wanted[b.subject.document.Normal("")] {
			entries = append(entries, l.index.FirstKeylessObject())
		}
		entries = slices.DeleteFunc(entries, func(entry *jsonedit.Node) bool { return entry == nil })
		slices.SortFunc(entries, byPosition)
		values := make([]any, len(entries))
		for i, entry := range entries {
			values[i] = entry.Value()
		}
		members.Set(name, values)
	}
	return b.subject.with(members)
}
