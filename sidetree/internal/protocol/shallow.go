package protocol

import (
	"errors"
	"fmt"
	"iter"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// pickFrom reads the named members of a text that must be an object. No tree is built of a file or a JWS, since
// anyone can anchor one that unpacks to millions of values.
func pickFrom(text []byte, names ...string) (*jsontree.Object, error) {
	raw, err := jsontree.ECMAScript.Check(text)
	if err != nil {
		return nil, err
	}
	if !raw.IsObject() {
		return nil, errors.New("not a JSON object")
	}
	return raw.Pick(names...), nil
}

// objectsIn returns the elements of a picked member that must be an array of objects. An absent member has none.
func objectsIn(holder *jsontree.Object, name string) (objects iter.Seq2[int, jsontree.Raw], count int, err error) {
	array := holder.Raw(name)
	if holder.Has(name) && !array.IsArray() {
		return nil, 0, fmt.Errorf("%s is not an array", name)
	}
	for element := range array.Elements() {
		if !element.IsObject() {
			return nil, 0, fmt.Errorf("%s[%d] has the wrong JSON type", name, count)
		}
		count++
	}
	return func(yield func(int, jsontree.Raw) bool) {
		i := 0
		for element := range array.Elements() {
			if !yield(i, element) {
				return
			}
			i++
		}
	}, count, nil
}
