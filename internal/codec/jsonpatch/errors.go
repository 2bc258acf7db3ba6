package jsonpatch

import (
	"errors"
	"fmt"
)

var (
	errRemoved       = errors.New("the whole document has been removed")
	errIntoItself    = errors.New("a value cannot be moved into itself")
	errNoParent      = errors.New("the parent is neither an object nor an array")
	errCopiesTooMuch = fmt.Errorf("the patch copies more than %d bytes", MaxCopied)
	errTooDeep       = fmt.Errorf("the document would be nested deeper than %d levels", MaxDepth)
)

func errTestFails(path pointer) error { return fmt.Errorf("the test of %.60q fails", path) }

func errNoMember(token string) error { return fmt.Errorf("there is no member %.60q", token) }

func errNoContainer(token string) error {
	return fmt.Errorf("%.60q is inside neither an object nor an array", token)
}
