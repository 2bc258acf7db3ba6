package jsonedit

import "github.com/didresolver/didresolver/internal/codec/jsontree"

// totals sums up a node and the siblings below it in the treap.
type totals struct {
	size         int
	count, depth int32
	// hasKeylessObject is set if one of them is an object that the index of their array has no key for.
	hasKeylessObject bool
}

func (n *Node) totals() totals {
	if n == nil {
		return totals{}
	}
	return n.total
}

func (n *Node) addUp() {
	left, right := n.left.totals(), n.right.totals()
	n.total = totals{
		size:             left.size + n.size + right.size,
		count:            left.count + 1 + right.count,
		depth:            max(left.depth, n.depth, right.depth),
		hasKeylessObject: left.hasKeylessObject || n.lacksKey && n.isObject || right.hasKeylessObject,
	}
	if n.parent.IsObject() {
		n.total.size += jsontree.StringSize(n.key) + len(":")
	}
}

// link makes n the top of a treap with the given halves.
func (n *Node) link(left, right *Node) *Node {
	n.left, n.right, n.up = left, right, nil
	if left != nil {
		left.up = n
	}
	if right != nil {
		right.up = n
	}
	n.addUp()
	return n
}

func join(first, second *Node) *Node {
	switch {
	case first == nil:
		return second
	case second == nil:
		return first
	case first.priority > second.priority:
		return first.link(first.left, join(first.right, second))
	default:
		return second.link(join(first, second.left), second.right)
	}
}

// split returns the first count nodes of a treap, and the rest.
func split(n *Node, count int) (first, rest *Node) {
	if n == nil {
		return nil, nil
	}
	before := int(n.left.totals().count)
	if count <= before {
		first, rest = split(n.left, count)
		return first, n.link(rest, n.right)
	}
	first, rest = split(n.right, count-before-1)
	return n.link(n.left, first), rest
}

func (n *Node) walk(yield func(*Node) bool) bool {
	return n == nil || n.left.walk(yield) && yield(n) && n.right.walk(yield)
}

// At returns the child at a position, which must be below [Node.Len].
func (n *Node) At(position int) *Node {
	for child := n.unfold().treap; ; {
		switch before := int(child.left.totals().count); {
		case position < before:
			child = child.left
		case position > before:
			child, position = child.right, position-before-1
		default:
			return child
		}
	}
}

// Position returns how many siblings come before n.
func (n *Node) Position() int {
	position := n.left.totals().count
	for ; n.up != nil; n = n.up {
		if n == n.up.right {
			position += n.up.left.totals().count + 1
		}
	}
	return int(position)
}
