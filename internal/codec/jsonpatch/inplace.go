package jsonpatch

import (
	"fmt"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsonedit"
)

// Edit is [Patch.Apply] for a document that takes a long series of patches. The library writes and parses the
// container of each edit, whereas this costs only the patch. After an error the caller must roll the tree back.
func (patch Patch) Edit(tree *jsonedit.Tree) error {
	e := editor{tree: tree}
	for i, o := range patch {
		if err := e.apply(o); err != nil {
			return fmt.Errorf("operation %d: %w", i, err)
		}
	}
	if !tree.Root().IsObject() {
		return ErrNotAnObject
	}
	return nil
}

type editor struct {
	tree *jsonedit.Tree
	// isRemoved is set from a removal of the root until another root is added.
	isRemoved bool
	copied    int
}

func (e *editor) apply(o operation) error {
	if e.isRemoved && (o.op != "add" || o.path != root) {
		return errRemoved
	}
	switch o.op {
	case "move", "copy":
		return e.transfer(o.op, o.from, o.path)
	case "test":
		found, err := e.find(o.path)
		if err == nil && !found.Equal(o.value) {
			err = errTestFails(o.path)
		}
		return err
	default:
		return e.edit(o.op, o.path, jsonedit.New(o.value))
	}
}

func (e *editor) transfer(op string, from, path pointer) error {
	node, err := e.find(from)
	if err != nil {
		return err
	}
	switch {
	case op == "copy":
		if e.copied += node.Size(); e.copied > MaxCopied {
			return errCopiesTooMuch
		}
		node = jsonedit.New(node.Value())
	case path == from:
		return nil
	case strings.HasPrefix(string(path), string(from)+"/"):
		return errIntoItself
	default:
		e.tree.Remove(node)
	}
	return e.edit("add", path, node)
}

func (e *editor) edit(op string, path pointer, node *jsonedit.Node) error {
	if op != "remove" && strings.Count(string(path), "/")+node.Depth() > MaxDepth {
		return errTooDeep
	}
	if path == root {
		e.tree.Replace(e.tree.Root(), node)
		e.isRemoved = op == "remove"
		return nil
	}
	if op == "add" {
		return e.add(path, node)
	}
	old, err := e.find(path)
	switch {
	case err != nil:
	case op == "remove":
		e.tree.Remove(old)
	default:
		e.tree.Replace(old, node)
	}
	return err
}

func (e *editor) add(path pointer, node *jsonedit.Node) error {
	parent, token := path.split()
	container, err := e.find(parent)
	switch {
	case err != nil:
	case container.IsObject():
		e.tree.Set(container, token, node)
	case !container.IsArray():
		err = errNoParent
	case token == "-":
		e.tree.Insert(container, container.Len(), node)
	default:
		var i int
		if i, err = indexBelow(token, container.Len()+1); err == nil {
			e.tree.Insert(container, i, node)
		}
	}
	return err
}

func (e *editor) find(path pointer) (*jsonedit.Node, error) {
	node := e.tree.Root()
	for _, escaped := range path.escapedTokens() {
		switch token := unescape(escaped); {
		case node.IsObject():
			if node = node.Member(token); node == nil {
				return nil, errNoMember(token)
			}
		case node.IsArray():
			i, err := indexBelow(token, node.Len())
			if err != nil {
				return nil, err
			}
			node = node.At(i)
		default:
			return nil, errNoContainer(token)
		}
	}
	return node, nil
}
