package jsonpatch

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

var (
	arrayIndex = regexp.MustCompile(`^(0|[1-9][0-9]*)$`)
	badEscape  = regexp.MustCompile(`~([^01]|$)`)
)

// A pointer is a JSON Pointer (RFC 6901) with valid syntax.
type pointer string

const root pointer = ""

func pointerIn(object *jsontree.Object, member string) (pointer, error) {
	text, ok := object.Text(member)
	switch {
	case !ok:
		return "", fmt.Errorf("%s is missing or not a string", member)
	case text != "" && text[0] != '/', badEscape.MatchString(text):
		return "", fmt.Errorf("%s %.60q is not a JSON Pointer", member, text)
	}
	return pointer(text), nil
}

// split returns the pointer to the parent, and the last token unescaped.
func (p pointer) split() (parent pointer, token string) {
	slash := strings.LastIndexByte(string(p), '/')
	return p[:slash], unescape(string(p[slash+1:]))
}

func unescape(token string) string {
	return strings.ReplaceAll(strings.ReplaceAll(token, "~1", "/"), "~0", "~")
}

func (p pointer) escapedTokens() []string { return strings.Split(string(p), "/")[1:] }

// find returns the value that p points to.
func (p pointer) find(value any) (_ any, err error) {
	for _, token := range p.escapedTokens() {
		if value, err = child(value, unescape(token)); err != nil {
			return nil, err
		}
	}
	return value, nil
}

func child(container any, token string) (any, error) {
	switch container := container.(type) {
	case *jsontree.Object:
		if !container.Has(token) {
			return nil, errNoMember(token)
		}
		return container.Get(token), nil
	case []any:
		i, err := indexBelow(token, len(container))
		if err != nil {
			return nil, err
		}
		return container[i], nil
	default:
		return nil, errNoContainer(token)
	}
}

// rewrite returns a copy of document in which edit's result stands for the value that p points to.
// The copy shares all that is not on the way there.
func (p pointer) rewrite(document any, edit func(any) (any, error)) (any, error) {
	if p == root {
		return edit(document)
	}
	parent, token := p.split()
	return parent.rewrite(document, func(container any) (any, error) {
		value, err := child(container, token)
		if err != nil {
			return nil, err
		}
		if value, err = edit(value); err != nil {
			return nil, err
		}
		if object, ok := container.(*jsontree.Object); ok {
			return object.Clone().Set(token, value), nil
		}
		array, _ := container.([]any)
		array = slices.Clone(array)
		i, err := indexBelow(token, len(array))
		array[i] = value
		return array, err
	})
}

// checkAddable fails unless a value can be added at p, which is not the root.
func (p pointer) checkAddable(document any) error {
	parent, token := p.split()
	container, err := parent.find(document)
	if err != nil {
		return err
	}
	switch container := container.(type) {
	case *jsontree.Object:
		return nil
	case []any:
		if token != "-" {
			_, err = indexBelow(token, len(container)+1)
		}
		return err
	default:
		return errNoParent
	}
}

func indexBelow(token string, limit int) (int, error) {
	if !arrayIndex.MatchString(token) {
		return 0, fmt.Errorf("%.60q is not an array index", token)
	}
	i, err := strconv.Atoi(token)
	if err != nil || i >= limit {
		return 0, fmt.Errorf("the index %.60s is past the end of the array", token)
	}
	return i, nil
}
