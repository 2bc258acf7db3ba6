// Package jsonpatch applies a JSON Patch (RFC 6902) to an object.
//
// The edits are made by evanphx/json-patch, which departs from the RFC in ways
// that would give a wrong document: it takes "01" and "-1" for indices, finds 1
// and 1.0 unequal, moves a value into its own child, and panics on some nulls.
// So every pointer is followed here first, tests are done here, and the library
// is handed only an add, a remove or a replace that is known to be valid.
package jsonpatch

import (
	"errors"
	"fmt"
	"strings"

	evanphx "github.com/evanphx/json-patch/v5"

	"github.com/didresolver/didresolver/internal/jsontree"
)

// The limits on one patch.
const (
	MaxOperations = 100
	// MaxCopied bounds the bytes that all copy operations duplicate together.
	// Without it each one could double the document.
	MaxCopied = 64 << 10
	MaxDepth  = 64
)

// ErrUnsupported marks a patch that the RFC allows and this package refuses: one
// with an empty token in a pointer, one that would move, copy or remove the root
// or make it anything but an object, or one that edits beside or below a name
// that is not valid Unicode.
var ErrUnsupported = errors.New("not supported")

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
		if o.from, err = pointerIn(object, "from"); err == nil && (o.from == root || o.path == root) {
			err = fmt.Errorf("%s from or to the root: %w", o.op, ErrUnsupported)
		}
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
	return p.document, nil
}

type patcher struct {
	document *jsontree.Object
	copied   int
}

func (p *patcher) apply(o operation) error {
	switch o.op {
	case "move", "copy":
		return p.transfer(o.op, o.from, o.path)
	case "test":
		found, err := o.path.find(p.document)
		if err == nil && !jsontree.Equal(found, o.value) {
			err = fmt.Errorf("the test of %.60q fails", o.path)
		}
		return err
	default:
		return p.edit(o.op, o.path, o.value)
	}
}

// transfer does a move or a copy as the RFC defines them, in terms of remove and add.
func (p *patcher) transfer(op string, from, path pointer) error {
	value, err := from.find(p.document)
	if err != nil {
		return err
	}
	switch {
	case op == "copy":
		if p.copied += len(jsontree.Encode(value)); p.copied > MaxCopied {
			return fmt.Errorf("the patch copies more than %d bytes", MaxCopied)
		}
	case strings.HasPrefix(string(path), string(from)+"/"):
		return errors.New("a value cannot be moved into itself")
	default:
		if err := p.edit("remove", from, nil); err != nil {
			return err
		}
	}
	return p.edit("add", path, value)
}

func (p *patcher) edit(op string, path pointer, value any) error {
	if op != "remove" && strings.Count(string(path), "/")+jsontree.Depth(value) > MaxDepth {
		return fmt.Errorf("the document would be nested deeper than %d levels", MaxDepth)
	}
	if path == root {
		object, ok := value.(*jsontree.Object)
		if !ok || op == "remove" {
			return fmt.Errorf("a root that is not an object: %w", ErrUnsupported)
		}
		p.document = object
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
	if err := path.checkNames(p.document); err != nil {
		return err
	}
	step := jsontree.NewObject().Set("op", op).Set("path", string(path)).Set("value", value)
	p.document, err = applyWithLibrary(p.document, step)
	return err
}

func applyWithLibrary(document, step *jsontree.Object) (patched *jsontree.Object, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			patched, err = nil, fmt.Errorf("the patch library panicked: %v", cause)
		}
	}()
	patch, err := evanphx.DecodePatch(jsontree.Encode([]any{step}))
	if err != nil {
		return nil, fmt.Errorf("the patch library could not read the step: %w", err)
	}
	// The zero options turn off negative indices and HTML escapes.
	text, err := patch.ApplyWithOptions(jsontree.Encode(document), &evanphx.ApplyOptions{})
	if err != nil {
		return nil, fmt.Errorf("the patch library could not apply the step: %w", err)
	}
	return jsontree.ECMAScript.ParseObject(text)
}
