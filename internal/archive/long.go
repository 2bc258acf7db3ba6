package archive

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

const (
	// longLineSize is the size above which a line is read in place, since its tree could take gigabytes.
	longLineSize = 256 << 10
	// maxLongMembers is more members than a shorter line can have. Records have about ten.
	maxLongMembers = 1 << 16
)

// parseLine returns a record. In that of a long line, arrays, objects and long strings are [jsontree.Raw].
func parseLine(line []byte) (*jsontree.Object, error) {
	if len(line) <= longLineSize {
		return jsontree.Strict.ParseObject(line)
	}
	raw, err := jsontree.Strict.Check(line)
	if err != nil {
		return nil, err
	}
	if !raw.IsObject() {
		return nil, errors.New("not a JSON object")
	}
	seen := map[string]bool{}
	object := jsontree.ObjectOf(func(yield func(string, any) bool) {
		for written, value := range raw.Members() {
			name, _ := written.Shallow().(string)
			if seen[name] {
				err = fmt.Errorf("not valid JSON: the name %.60q is repeated", name)
			} else if seen[name] = true; len(seen) > maxLongMembers {
				err = fmt.Errorf("an object of more than %d members", maxLongMembers)
			}
			if err != nil || !yield(name, shallow(value)) {
				return
			}
		}
	})
	return object, err
}

func shallow(value jsontree.Raw) any {
	if _, isPlain := value.Plain(); isPlain && len(value) > longLineSize {
		return value
	}
	return value.Shallow()
}
