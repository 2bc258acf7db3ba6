// Package jsonpatch applies a JSON Patch (RFC 6902) to an object.
//
// The edits are made by evanphx/json-patch, which departs from the RFC in ways
// that would give a wrong document: it takes "01" and "-1" for indices, finds 1
// and 1.0 unequal, moves a value into its own child, and panics on some nulls.
// So every pointer is followed here first, tests and edits of the root are done
// here, and the library is handed only an add, a remove or a replace that is known
// to be valid.
package jsonpatch

import (
	"errors"
	"fmt"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// The limits on one patch.
const (
	MaxOperations = 100
	// MaxCopied bounds the bytes that all copy operations duplicate together.
	// Without it each one could double the document.
	MaxCopied = 64 << 10
	MaxDepth  = 64
)

// ErrNotAnObject marks a patch that the RFC allows, but whose result cannot be a DID document.
var ErrNotAnObject = errors.New("the result is not a JSON object")

// An operation is one step of a patch, with valid syntax.
type operation struct {
	op         string
	path, from pointer
	value      any
}

// A Patch is a list of operations with valid syntax.
type Patch []operation

// Parse checks all that can be checked of a patch without a document.
func Parse(values []any) (Patch, error) {
	if len(values) > MaxOperations {
		return nil, fmt.Errorf("the patch has more than %d operations", MaxOperations)
	}
	patch := make(Patch, len(values))
	for i, value := range values {
		var err error
		if patch[i], err = parseOperation(value); err != nil {
			return nil, fmt.Errorf("operation %d: %w", i, err)
		}
	}
	return patch, nil
}

func parseOperation(value any) (o operation, err error) {
	object, ok := value.(*jsontree.Object)
	if !ok {
		return o, errors.New("not an object")
	}
	if o.path, err = pointerIn(object, "path"); err != nil {
		return o, err
	}
	switch o.op, _ = object.Text("op"); o.op {
	case "add", "replace", "test":
		if o.value = object.Get("value"); !object.Has("value") {
			err = fmt.Errorf("%s needs a value", o.op)
		}
	case "move", "copy":
		o.from, err = pointerIn(object, "from")
	case "remove":
	default:
		err = fmt.Errorf("op %.60q is unknown", o.op)
	}
	return o, err
}

// Apply returns the patched document, all or nothing. It does not change its
// argument, and the result may share values with it and with the patch.
func (patch Patch) Apply(document *jsontree.Object) (*jsontree.Object, error) {
	p := patcher{document: document}
	for i, o := range patch {
		if err := p.apply(o); err != nil {
			return nil, fmt.Errorf("operation %d: %w", i, err)
		}
	}
	patched, ok := p.document.(*jsontree.Object)
	if !ok {
		return nil, ErrNotAnObject
	}
	return patched, nil
}

type patcher struct {
	// document may be any JSON value until the last operation.
	document any
	// isRemoved is set from a removal of the root until another root is added.
	isRemoved bool
	copied    int
}

func (p *patcher) apply(o operation) error {
	if p.isRemoved && (o.op != "add" || o.path != root) {
		return errRemoved
	}
	switch o.op {
	case "move", "copy":
		return p.transfer(o.op, o.from, o.path)
	case "test":
		found, err := o.path.find(p.document)
		if err == nil && !jsontree.Equal(found, o.value) {
			err = errTestFails(o.path)
		}
		return err
	default:
		return p.edit(o.op, o.path, o.value)
	}
}

// transfer does a move or a copy in terms of remove and add (RFC 6902, sections 4.4 and 4.5).
func (p *patcher) transfer(op string, from, path pointer) error {
	value, err := from.find(p.document)
	if err != nil {
		return err
	}
	switch {
	case op == "copy":
		if p.copied += len(jsontree.Encode(value)); p.copied > MaxCopied {
			return errCopiesTooMuch
		}
	case path == from:
		return nil
	case strings.HasPrefix(string(path), string(from)+"/"):
		return errIntoItself
	default:
		if err := p.edit("remove", from, nil); err != nil {
			return err
		}
	}
	return p.edit("add", path, value)
}

func (p *patcher) edit(op string, path pointer, value any) error {
	if op != "remove" && strings.Count(string(path), "/")+jsontree.Depth(value) > MaxDepth {
		return errTooDeep
	}
	if path == root {
		p.document, p.isRemoved = value, op == "remove"
		return nil
	}
	var err error
	if op == "add" {
		err = path.checkAddable(p.document)
	} else {
		_, err = path.find(p.document)
	}
	if err != nil {
		return err
	}
	parent, token := path.split()
	p.document, err = parent.rewrite(p.document, func(container any) (any, error) {
		return editWithLibrary(container, op, token, value)
	})
	return err
}
