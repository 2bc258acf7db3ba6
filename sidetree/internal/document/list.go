package document

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsonedit"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// A keyer gives the entries of a list the identity that tells them apart.
//
// An ietf-json-patch can write an id in many ways. They are compared as a verifier's look-up compares them,
// or a key could outlive its removal and still be found under the id that was removed.
type keyer struct {
	subject *diddoc.Document
	// isLiteral is set for the aliases, which are compared as they are written.
	isLiteral bool
	// holdsData is set for a list of the controller's own, in which a string that is no reference may repeat.
	holdsData bool
}

func (b *Builder) keyerOf(list string) keyer {
	isKnown := list == keyList || list == serviceList || list == aliasList || slices.Contains(proofPurposes(), list)
	return keyer{subject: &b.subject.document, isLiteral: list == aliasList, holdsData: !isKnown}
}

// Key implements [jsonedit.Keyer].
func (k keyer) Key(entry *jsonedit.Node) (string, bool) {
	id, ok := entry.Text()
	if entry.IsObject() {
		id, ok = entry.MemberText("id")
	} else if k.holdsData {
		ok = strings.HasPrefix(id, "#") || strings.HasPrefix(id, "did:")
	}
	if !ok {
		return "", false
	}
	return k.identity(id), true
}

func (k keyer) identity(id string) string {
	if k.isLiteral {
		return id
	}
	return k.subject.Normal(id)
}

// A list is a member of the document that is an array. No two of its entries have the same identity.
type list struct {
	name  string
	tree  *jsonedit.Tree
	node  *jsonedit.Node
	keyer keyer
	index *jsonedit.Index
}

func (b *Builder) list(name string) (l list, isArray bool) {
	l = list{name: name, tree: b.tree, node: b.member(name), keyer: b.keyerOf(name)}
	if !l.node.IsArray() {
		return l, false
	}
	l.index = l.node.Index(l.keyer)
	return l, true
}

func (l list) find(id string) *jsonedit.Node { return l.index.Find(l.keyer.identity(id)) }

// put replaces the entry with the same identity in its place, or appends.
func (l list) put(value any) {
	id, _ := value.(string)
	if object, ok := value.(*jsontree.Object); ok {
		id, _ = object.Text("id")
	}
	if old := l.find(id); old != nil {
		l.tree.Replace(old, jsonedit.New(value))
	} else {
		l.tree.Insert(l.node, l.node.Len(), jsonedit.New(value))
	}
}

func (l list) remove(id string) {
	if entry := l.find(id); entry != nil {
		l.tree.Remove(entry)
	}
}

func byPosition(a, b *jsonedit.Node) int { return cmp.Compare(a.Position(), b.Position()) }

// editList calls edit with a list, which it makes if there is none. An emptied list is left out, except for the
// services, which ION prints even when there are none.
func (b *Builder) editList(name string, edit func(list)) error {
	if b.member(name) == nil {
		b.tree.Set(b.tree.Root(), name, jsonedit.New([]any{}))
	}
	l, isArray := b.list(name)
	if !isArray {
		return fmt.Errorf("an earlier ietf-json-patch made %s something other than an array", name)
	}
	if edit(l); l.node.Len() == 0 && name != serviceList {
		b.tree.Remove(l.node)
	}
	return nil
}

// putting returns a patch that puts entries into a list.
func putting(name string, added []any) Patch {
	return func(b *Builder) error {
		return b.editList(name, func(l list) {
			for _, entry := range added {
				l.put(entry)
			}
		})
	}
}

// removing returns a patch that takes ids out of lists. An unknown id is passed
// over, so that it cannot keep the others from being revoked.
func removing(ids []string, lists ...string) Patch {
	return func(b *Builder) error {
		for _, name := range lists {
			if b.member(name) == nil {
				continue
			}
			err := b.editList(name, func(l list) {
				for _, id := range ids {
					l.remove(id)
				}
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
	return func(b *Builder) error {
		for _, id := range ids {
			isIn := func(name string) bool {
				l, isArray := b.list(name)
				return isArray && l.find(id) != nil
			}
			if !slices.ContainsFunc(lists, isIn) {
				return fmt.Errorf("it removes %q, which is not in the document", id)
			}
		}
		return remove(b)
	}
}
