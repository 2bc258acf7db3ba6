// Package jsonedit holds a JSON value that is edited in place. An edit takes logarithmic time however large its
// array or object is, and can be undone.
//
// A tree starts as a [jsontree] value, which it shares and never changes. An array or object is unfolded into nodes
// only when one of its children is asked for.
package jsonedit

import "slices"

// A Tree is a JSON value with a log of its edits. It is not safe for concurrent use, even by readers.
type Tree struct {
	// top is an array that holds the root, so that replacing the root is an edit like any other.
	top *Node
	log []Edit
}

// An Edit took Old out of Parent and put New in its place. Either may be nil.
type Edit struct {
	Parent, Old, New *Node
	// Name is that of the member, if Parent is an object.
	Name     string
	position int
}

// NewTree returns a tree of a value.
func NewTree(value any) *Tree { return &Tree{top: New([]any{value})} }

// Root returns the whole value.
func (t *Tree) Root() *Node { return t.top.At(0) }

// Path returns the nodes from the root down to n. It is empty if n is above the root or no longer in the tree.
func (t *Tree) Path(n *Node) (path []*Node) {
	for ; n != t.top; n = n.parent {
		if n == nil {
			return nil
		}
		path = append(path, n)
	}
	slices.Reverse(path)
	return path
}

// Insert puts a node that is in no tree into an array, before the element at a position.
func (t *Tree) Insert(array *Node, position int, n *Node) {
	t.do(Edit{Parent: array, New: n, position: position})
}

// Set replaces a member of an object in its place, or adds it last.
func (t *Tree) Set(object *Node, name string, n *Node) {
	if old := object.Member(name); old != nil {
		t.Replace(old, n)
		return
	}
	t.do(Edit{Parent: object, New: n, Name: name, position: object.Len()})
}

// Replace puts n in the place of old.
func (t *Tree) Replace(old, n *Node) {
	t.do(Edit{Parent: old.parent, Old: old, New: n, Name: old.Name(), position: old.Position()})
}

// Remove takes a node other than the root out of its array or object. It can then be put elsewhere.
func (t *Tree) Remove(n *Node) { t.Replace(n, nil) }

func (t *Tree) do(e Edit) {
	e.Redo()
	t.log = append(t.log, e)
}

// Log returns the edits since the last call of Forget, oldest first.
func (t *Tree) Log() []Edit { return t.log }

// Forget empties the log.
func (t *Tree) Forget() {
	clear(t.log)
	t.log = t.log[:0]
}

// RollBack undoes and forgets all but the first keep edits of the log.
func (t *Tree) RollBack(keep int) {
	for _, e := range slices.Backward(t.log[keep:]) {
		e.Undo()
	}
	t.log = slices.Delete(t.log, keep, len(t.log))
}

// Undo reverses the edit, which must be the latest that is in effect. It leaves the log as it is.
func (e Edit) Undo() { e.Parent.splice(e.position, e.Name, e.New, e.Old) }

// Redo reverses Undo.
func (e Edit) Redo() { e.Parent.splice(e.position, e.Name, e.Old, e.New) }

func (n *Node) splice(position int, name string, old, added *Node) {
	c := n.unfold()
	before, after := split(c.treap, position)
	if old != nil {
		_, after = split(after, 1)
		c.index.remove(old)
		old.parent = nil
	}
	if added != nil {
		n.adopt(name, added)
	}
	c.treap = join(join(before, added), after)
	for ; n != nil; n = n.parent {
		n.noteEdit()
	}
}

// noteEdit brings up to date what a container, and its own place among its siblings, hold about its children.
func (n *Node) noteEdit() {
	total := n.children.treap.totals()
	n.value, n.isEdited = nil, true
	n.size, n.depth = total.size+max(int(total.count)+1, len("[]")), total.depth+1
	if n.parent == nil {
		return
	}
	if index := n.parent.children.index; index != nil && n.parent.IsArray() {
		index.remove(n)
		index.add(n)
	}
	for above := n; above != nil; above = above.up {
		above.addUp()
	}
}
