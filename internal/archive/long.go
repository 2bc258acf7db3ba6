package archive

import (
	"bytes"
	"encoding/base64"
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

// decodeInPlace overwrites unpadded base64, in either alphabet, with its bytes.
func decodeInPlace(text []byte) ([]byte, error) {
	encoding := base64.RawStdEncoding
	if bytes.IndexByte(text, '-') >= 0 || bytes.IndexByte(text, '_') >= 0 {
		encoding = base64.RawURLEncoding
	}
	const blockSize = 4 << 10
	var block [blockSize]byte
	size := 0
	for start := 0; start < len(text); start += blockSize {
		n, err := encoding.Decode(block[:], text[start:min(start+blockSize, len(text))])
		if at, ok := errors.AsType[base64.CorruptInputError](err); ok {
			return nil, at + base64.CorruptInputError(start)
		}
		size += copy(text[size:], block[:n])
	}
	return text[:size], nil
}
