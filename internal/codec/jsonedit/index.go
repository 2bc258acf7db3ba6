package jsonedit

import (
	"maps"
	"slices"
)

// A Keyer gives elements of an array their keys. It must be comparable, and read nothing but the element.
type Keyer interface {
	Key(element *Node) (key string, ok bool)
}

type byName struct{}

func (byName) Key(member *Node) (string, bool) { return member.key, true }

// An Index finds the elements of an array by key. It follows every edit of the array and of its elements.
type Index struct {
	of    *Node
	keyer Keyer
	nodes map[string]*Node
	// repeats holds the elements whose key is taken by the one in nodes.
	repeats map[string][]*Node
	keyless int
}

// Index returns the index of an array. It is built only if the last call had another keyer.
func (n *Node) Index(keyer Keyer) *Index {
	c := n.unfold()
	if c.index == nil || c.index.keyer != keyer {
		c.index = &Index{of: n, keyer: keyer, nodes: make(map[string]*Node, n.Len())}
		c.index.addAll(c.treap)
	}
	return c.index
}

func (x *Index) addAll(n *Node) {
	if n != nil {
		x.addAll(n.left)
		x.add(n)
		x.addAll(n.right)
		n.addUp()
	}
}

// Find returns an element with the key, or nil.
func (x *Index) Find(key string) *Node { return x.nodes[key] }

// Repeated returns the least key that two elements have.
func (x *Index) Repeated() (key string, found bool) {
	if len(x.repeats) == 0 {
		return "", false
	}
	return slices.Min(slices.Collect(maps.Keys(x.repeats))), true
}

// Keyless returns the number of elements without a key.
func (x *Index) Keyless() int { return x.keyless }

// FirstKeylessObject returns the first element that is an object without a key, or nil.
func (x *Index) FirstKeylessObject() *Node {
	for n := x.of.children.treap; n.totals().hasKeylessObject; {
		switch {
		case n.left.totals().hasKeylessObject:
			n = n.left
		case n.lacksKey && n.isObject:
			return n
		default:
			n = n.right
		}
	}
	return nil
}

func (x *Index) add(n *Node) {
	if x == nil {
		return
	}
	key, ok := x.keyer.Key(n)
	switch n.key, n.lacksKey = key, !ok; {
	case !ok:
		x.keyless++
	case x.nodes[key] == nil:
		x.nodes[key] = n
	case x.repeats == nil:
		x.repeats = map[string][]*Node{key: {n}}
	default:
		x.repeats[key] = append(x.repeats[key], n)
	}
}

func (x *Index) remove(n *Node) {
	if x == nil {
		return
	}
	if n.lacksKey {
		x.keyless--
		return
	}
	others := x.repeats[n.key]
	if len(others) == 0 {
		delete(x.nodes, n.key)
		return
	}
	last := len(others) - 1
	if i := slices.Index(others, n); i >= 0 {
		others[i] = others[last]
	} else {
		x.nodes[n.key] = others[last]
	}
	if x.repeats[n.key] = others[:last]; last == 0 {
		delete(x.repeats, n.key)
	}
}
