package jsonedit

import (
	"iter"
	"math/rand/v2"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// A Node is a JSON value, and its place in an array or object.
type Node struct {
	// value is out of date if isEdited is set.
	value  any
	parent *Node
	// children is nil until a container is unfolded.
	children *children
	// key is a member's name, or an element's key in the index of its array.
	key string

	// The children of a container form a treap, in their order.
	left, right, up *Node
	total           totals
	priority        uint32

	depth                                 int32
	size                                  int
	isObject, isArray, isEdited, lacksKey bool
}

type children struct {
	treap *Node
	index *Index
}

// New returns a node that is in no tree yet.
func New(value any) *Node {
	n := &Node{value: value, size: jsontree.EncodedSize(value)}
	n.depth = int32(jsontree.Depth(value)) //nolint:gosec // The parser bounds the depth.
	n.priority = rand.Uint32()             //nolint:gosec // It only balances the treap.
	_, n.isObject = value.(*jsontree.Object)
	_, n.isArray = value.([]any)
	return n
}

// IsObject reports whether n is an object. A nil node is none.
func (n *Node) IsObject() bool { return n != nil && n.isObject }

// IsArray reports whether n is an array. A nil node is none.
func (n *Node) IsArray() bool { return n != nil && n.isArray }

// IsUnfolded reports whether n has nodes for its children.
func (n *Node) IsUnfolded() bool { return n.children != nil }

// Size returns the size of the value as [jsontree.Encode] writes it.
func (n *Node) Size() int { return n.size }

// Depth returns the [jsontree.Depth] of the value.
func (n *Node) Depth() int { return int(n.depth) }

// Name returns the name of a member of an object, and "" for any other node.
func (n *Node) Name() string {
	if !n.parent.IsObject() {
		return ""
	}
	return n.key
}

// Len returns the number of children of an array or object.
func (n *Node) Len() int { return int(n.unfold().treap.totals().count) }

// All iterates over the children of an array or object.
func (n *Node) All() iter.Seq[*Node] {
	return func(yield func(*Node) bool) { n.unfold().treap.walk(yield) }
}

// indexFrom is the size from which an object finds its members by map.
const indexFrom = 8

// Member returns a member of an object, or nil.
func (n *Node) Member(name string) *Node {
	if n.Len() >= indexFrom && n.children.index == nil {
		n.Index(byName{})
	}
	if index := n.children.index; index != nil {
		return index.Find(name)
	}
	for member := range n.All() {
		if member.key == name {
			return member
		}
	}
	return nil
}

// Text returns the value if it is a string.
func (n *Node) Text() (string, bool) {
	text, ok := n.value.(string)
	return text, ok
}

// MemberText returns a member of an object if it is a string. It does not unfold the object.
func (n *Node) MemberText(name string) (string, bool) {
	if !n.IsUnfolded() {
		object, _ := n.value.(*jsontree.Object)
		return object.Text(name)
	}
	if member := n.Member(name); member != nil {
		return member.Text()
	}
	return "", false
}

// Value returns the value, which later edits do not change. It copies only the containers that were edited.
func (n *Node) Value() any {
	switch {
	case !n.isEdited:
	case n.isArray:
		array := make([]any, 0, n.Len())
		for element := range n.All() {
			array = append(array, element.Value())
		}
		n.value = array
	default:
		n.value = jsontree.ObjectOf(func(yield func(string, any) bool) {
			n.children.treap.walk(func(member *Node) bool { return yield(member.key, member.Value()) })
		})
	}
	n.isEdited = false
	return n.value
}

// Equal is [jsontree.Equal]. Its cost depends on other, and not on the size of n.
func (n *Node) Equal(other any) bool {
	if !n.isEdited {
		return jsontree.Equal(n.value, other)
	}
	if array, ok := other.([]any); ok && n.isArray && n.Len() == len(array) {
		for i, element := range array {
			if !n.At(i).Equal(element) {
				return false
			}
		}
		return true
	}
	object, ok := other.(*jsontree.Object)
	if !ok || !n.isObject || n.Len() != object.Len() {
		return false
	}
	for name, value := range object.All() {
		if member := n.Member(name); member == nil || !member.Equal(value) {
			return false
		}
	}
	return true
}

func (n *Node) unfold() *children {
	if n.children != nil {
		return n.children
	}
	n.children = &children{}
	add := func(name string, value any) {
		child := New(value)
		n.adopt(name, child)
		n.children.treap = join(n.children.treap, child)
	}
	array, _ := n.value.([]any)
	for _, element := range array {
		add("", element)
	}
	object, _ := n.value.(*jsontree.Object)
	for name, value := range object.All() {
		add(name, value)
	}
	return n.children
}

// adopt makes child a treap of one node, ready to be joined to the other children of n.
func (n *Node) adopt(name string, child *Node) {
	child.parent, child.key, child.lacksKey = n, name, false
	child.left, child.right, child.up = nil, nil, nil
	n.children.index.add(child)
	child.addUp()
}
