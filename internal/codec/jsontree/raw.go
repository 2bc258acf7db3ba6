package jsontree

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// Raw is the text of one valid JSON value, without space around it. It is read in place, a level at a time, because a
// tree can take thirty times the memory of a hostile text.
type Raw []byte

// Check returns a text as Raw if it is exactly one JSON value. Repeated names pass in every dialect, since finding
// them takes memory for each name.
func (d Dialect) Check(text []byte) (Raw, error) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text),
		jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(d == ECMAScript))
	value, err := decoder.ReadValue()
	if err != nil {
		return nil, fmt.Errorf("not valid JSON: %w", err)
	}
	end := int(decoder.InputOffset())
	if _, err := decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errors.New("not valid JSON: text follows the value")
	}
	return text[end-len(value) : end], nil
}

// IsObject reports whether r is an object.
func (r Raw) IsObject() bool { return len(r) > 0 && r[0] == '{' }

// IsArray reports whether r is an array.
func (r Raw) IsArray() bool { return len(r) > 0 && r[0] == '[' }

// Plain returns the content of a string that has no escapes, without copying it.
func (r Raw) Plain() ([]byte, bool) {
	if len(r) == 0 || r[0] != '"' || bytes.IndexByte(r, '\\') >= 0 {
		return nil, false
	}
	return r[1 : len(r)-1], true
}

// Is reports whether r is a string with the given content, which must be valid UTF-8.
func (r Raw) Is(text string) bool {
	if len(r) > maxEscapeSize*len(text)+len(`""`) {
		return false
	}
	if plain, ok := r.Plain(); ok {
		return string(plain) == text
	}
	return r[0] == '"' && unquote(r) == text
}

// maxEscapeSize is how many bytes of a written string may stand for one of its content.
const maxEscapeSize = len(`\u0000`)

// Shallow returns the value as a tree holds it, but an array or object as r itself.
func (r Raw) Shallow() any {
	switch r[0] {
	case '{', '[':
		return r
	case '"':
		return unquote(r)
	case 'n':
		return nil
	case 't', 'f':
		return r[0] == 't'
	default:
		return Number(r)
	}
}

// Elements iterates over an array. Any other value has no elements.
func (r Raw) Elements() iter.Seq[Raw] {
	return func(yield func(Raw) bool) {
		if !r.IsArray() {
			return
		}
		for start := r.next(1); r[start] != ']'; {
			end := r.end(start)
			if !yield(r[start:end]) {
				return
			}
			start = r.next(end)
		}
	}
}

// Members iterates over the names and values of an object, repeated names included. Any other value has none.
func (r Raw) Members() iter.Seq2[Raw, Raw] {
	return func(yield func(name, value Raw) bool) {
		if !r.IsObject() {
			return
		}
		for start := r.next(1); r[start] != '}'; {
			nameEnd := r.stringEnd(start)
			value := r.next(nameEnd)
			end := r.end(value)
			if !yield(r[start:nameEnd], r[value:end]) {
				return
			}
			start = r.next(end)
		}
	}
}

// Pick returns the named members of an object as [Raw.Shallow] values, or nil if r is no object. The last of a
// repeated name wins. Of all other members it keeps the first, as null, so that [Object.Only] can name it.
func (r Raw) Pick(names ...string) *Object {
	if !r.IsObject() {
		return nil
	}
	const usualNames = 8
	object, values, hasOther := NewObject(), make([]Raw, 0, usualNames), false
	for written, value := range r.Members() {
		var name string
		if i := slices.IndexFunc(names, written.Is); i >= 0 {
			name = names[i]
		} else if hasOther {
			continue
		} else {
			name, value, hasOther = written.excerpt(), Raw("null"), true
		}
		if i := object.index(name); i >= 0 {
			values[i] = value
		} else {
			object.Set(name, nil)
			values = append(values, value)
		}
	}
	for i, value := range values {
		object.members[i].value = value.Shallow()
	}
	return object
}

// excerpt returns the content of a string or, if that is long, how it begins.
func (r Raw) excerpt() string {
	const maxSize = 1 << 10
	if len(r) > maxSize {
		return string(r[1:maxSize])
	}
	return unquote(r)
}

// Raw returns a member of a picked object if it is an array or an object, and else nil.
func (o *Object) Raw(name string) Raw {
	raw, _ := o.Get(name).(Raw)
	return raw
}

// next skips white space and separators.
func (r Raw) next(at int) int {
	for r[at] <= ' ' || r[at] == ',' || r[at] == ':' {
		at++
	}
	return at
}

// end returns where the value that starts at an offset ends.
func (r Raw) end(at int) int {
	switch r[at] {
	case '"':
		return r.stringEnd(at)
	case '{', '[':
	default:
		for at < len(r) && r[at] > ' ' && r[at] != ',' && r[at] != ']' && r[at] != '}' {
			at++
		}
		return at
	}
	for depth := 0; ; at++ {
		switch r[at] {
		case '"':
			at = r.stringEnd(at) - 1
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth == 0 {
				return at + 1
			}
		}
	}
}

func (r Raw) stringEnd(at int) int {
	for {
		at += 1 + bytes.IndexByte(r[at+1:], '"')
		backslashes := 0
		for r[at-1-backslashes] == '\\' {
			backslashes++
		}
		if backslashes%2 == 0 {
			return at + 1
		}
	}
}
