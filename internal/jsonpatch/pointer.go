package jsonpatch

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/didresolver/didresolver/internal/jsontree"
)

var (
	arrayIndex = regexp.MustCompile(`^(0|[1-9][0-9]*)$`)
	badEscape  = regexp.MustCompile(`~([^01]|$)`)
)

// A pointer is a JSON Pointer (RFC 6901) with valid syntax and no empty token.
type pointer string

const root pointer = ""

func pointerIn(object *jsontree.Object, member string) (pointer, error) {
	text, ok := object.Text(member)
	switch {
	case !ok:
		return "", fmt.Errorf("%s is missing or not a string", member)
	case text != "" && text[0] != '/', badEscape.MatchString(text):
		return "", fmt.Errorf("%s %.60q is not a JSON Pointer", member, text)
	case strings.HasSuffix(text, "/"), strings.Contains(text, "//"):
		// The library reads an empty token as its parent.
		return "", fmt.Errorf("%s %.60q has an empty token: %w", member, text, ErrUnsupported)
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
			return nil, fmt.Errorf("there is no member %.60q", token)
		}
		return container.Get(token), nil
	case []any:
		i, err := indexBelow(token, len(container))
		if err != nil {
			return nil, err
		}
		return container[i], nil
	default:
		return nil, fmt.Errorf("%.60q is inside neither an object nor an array", token)
	}
}

// checkNames fails if p, or a name in an object that p leads through, holds half
// a surrogate pair. The library writes those names anew with U+FFFD in its place,
// which renames members and can merge them.
func (p pointer) checkNames(value any) error {
	intact := utf8.ValidString(string(p))
	for _, token := range p.escapedTokens() {
		object, _ := value.(*jsontree.Object)
		for name := range object.All() {
			intact = intact && utf8.ValidString(name)
		}
		value, _ = child(value, unescape(token)) // The last one is absent when it is being added.
	}
	if !intact {
		return fmt.Errorf("a name with half a surrogate pair on the way to %.60q: %w", p, ErrUnsupported)
	}
	return nil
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
		return errors.New("the parent is neither an object nor an array")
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
