// Package jsontree holds JSON whose shape is open: signed payloads that must be
// hashed with every member kept, and documents that pass unknown members on.
//
// A value is nil, a bool, a string, a [Number], a []any or an [*Object]. Members
// keep their order, numbers keep their digits, and names are case-sensitive.
package jsontree

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
)

// A Number is a JSON number as it was written.
type Number string

// Float returns the nearest double, which is infinite if the number is too large.
func (n Number) Float() float64 {
	f, _ := strconv.ParseFloat(string(n), 64) // The only error is range, and f is then ±Inf.
	return f
}

// An Object is a JSON object. A nil Object reads as an empty one.
type Object struct {
	members []member
}

type member struct {
	name  string
	value any
}

// NewObject returns an empty object.
func NewObject() *Object { return &Object{} }

func (o *Object) index(name string) int {
	if o == nil {
		return -1
	}
	return slices.IndexFunc(o.members, func(m member) bool { return m.name == name })
}

// Len returns the number of members.
func (o *Object) Len() int {
	if o == nil {
		return 0
	}
	return len(o.members)
}

// Has reports whether the member exists, even if it is null.
func (o *Object) Has(name string) bool { return o.index(name) >= 0 }

// Get returns a member's value, or nil if it is absent.
func (o *Object) Get(name string) any {
	if i := o.index(name); i >= 0 {
		return o.members[i].value
	}
	return nil
}

// Text returns a member if it is a string.
func (o *Object) Text(name string) (string, bool) {
	text, ok := o.Get(name).(string)
	return text, ok
}

// Array returns a member if it is an array.
func (o *Object) Array(name string) ([]any, bool) {
	array, ok := o.Get(name).([]any)
	return array, ok
}

// Object returns a member if it is an object.
func (o *Object) Object(name string) (*Object, bool) {
	object, ok := o.Get(name).(*Object)
	return object, ok
}

// All iterates over the members in order.
func (o *Object) All() iter.Seq2[string, any] {
	return func(yield func(string, any) bool) {
		for i := range o.Len() {
			if !yield(o.members[i].name, o.members[i].value) {
				return
			}
		}
	}
}

// Only returns an error that names the first member that is not allowed.
func (o *Object) Only(allowed ...string) error {
	for name := range o.All() {
		if !slices.Contains(allowed, name) {
			return fmt.Errorf("unknown member %.60q", name)
		}
	}
	return nil
}

// Set replaces a member in its place or adds it last, and returns o.
func (o *Object) Set(name string, value any) *Object {
	if i := o.index(name); i >= 0 {
		o.members[i].value = value
		return o
	}
	if o.members == nil {
		o.members = make([]member, 0, usualSize)
	}
	o.members = append(o.members, member{name, value})
	return o
}

// usualSize is the first capacity of an object. It saves most objects two reallocations.
const usualSize = 4

// Delete removes a member if it exists.
func (o *Object) Delete(name string) {
	if i := o.index(name); i >= 0 {
		o.members = slices.Delete(o.members, i, i+1)
	}
}

// Clone returns a copy that shares the members' values with o.
func (o *Object) Clone() *Object {
	if o == nil {
		return NewObject()
	}
	return &Object{slices.Clone(o.members)}
}

// Renamed returns a copy with other names for the members. No two names may become one.
func (o *Object) Renamed(rename func(string) string) *Object {
	renamed := o.Clone()
	for i := range renamed.members {
		renamed.members[i].name = rename(renamed.members[i].name)
	}
	return renamed
}

// Merge sets each member of other in o, and returns o.
func (o *Object) Merge(other *Object) *Object {
	known := o.Clone() // The names of other are distinct, so only these can clash.
	for name, value := range other.All() {
		if i := known.index(name); i >= 0 {
			o.members[i].value = value
		} else {
			o.members = append(o.members, member{name, value})
		}
	}
	return o
}

// List returns the array that is a member of o, if all its elements are of type
// T. An absent member is an empty list.
func List[T string | *Object](o *Object, name string) ([]T, error) {
	if !o.Has(name) {
		return nil, nil
	}
	array, ok := o.Array(name)
	if !ok {
		return nil, fmt.Errorf("%s is not an array", name)
	}
	list := make([]T, len(array))
	for i, element := range array {
		if list[i], ok = element.(T); !ok {
			return nil, fmt.Errorf("%s[%d] has the wrong JSON type", name, i)
		}
	}
	return list, nil
}

// RequiredList is like [List], but the member must exist.
func RequiredList[T string | *Object](o *Object, name string) ([]T, error) {
	if !o.Has(name) {
		return nil, fmt.Errorf("%s is missing", name)
	}
	return List[T](o, name)
}

// ArrayOf turns a typed list into a JSON array.
func ArrayOf[T string | *Object](list []T) []any {
	array := make([]any, len(list))
	for i, element := range list {
		array[i] = element
	}
	return array
}

// ObjectOf returns an object with the given members, whose names must be distinct.
func ObjectOf(members iter.Seq2[string, any]) *Object {
	o := &Object{members: make([]member, 0, usualSize)}
	for name, value := range members {
		o.members = append(o.members, member{name, value})
	}
	return o
}
