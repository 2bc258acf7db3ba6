package jsontree_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// unfold builds a tree from the levels of a text.
func unfold(raw jsontree.Raw) any {
	switch {
	case raw.IsArray():
		array := []any{}
		for element := range raw.Elements() {
			array = append(array, unfold(element))
		}
		return array
	case raw.IsObject():
		object := jsontree.NewObject()
		for name, value := range raw.Members() {
			text, _ := name.Shallow().(string)
			object.Set(text, unfold(value))
		}
		return object
	default:
		return raw.Shallow()
	}
}

// FuzzRaw checks that a text which is read in place means what its tree does.
func FuzzRaw(f *testing.F) {
	for _, seed := range []string{
		` {"a" : [1, 2.50e1,-0,1e999 ,true,null], "\u0061":{"b":"\\\"\\"} ,"z":[],"\ud800":{},"é":"` + "\xff" + `"} `,
		`{"b":[` + strings.Repeat(`{"":0},`, 100) + `0],"c":1,"b":[1e999],"a":false}`,
		strings.Repeat(`{"a":[0,`, 80) + "1" + strings.Repeat(`],"b":0}`, 80),
		`"` + strings.Repeat(`\u0061`, 18) + `"`, "1." + strings.Repeat("0", 200), `{"a":1} x`, `[1,]`, ``,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		tree, treeErr := jsontree.ECMAScript.Parse(text)
		raw, err := jsontree.ECMAScript.Check(text)
		if (err == nil) != (treeErr == nil) {
			t.Fatalf("Check gave %v, and Parse %v", err, treeErr)
		} else if err != nil {
			return
		}
		if got, want := jsontree.Encode(unfold(raw)), jsontree.Encode(tree); !bytes.Equal(got, want) {
			t.Fatalf("unfolded to %s, want %s", got, want)
		}
		want := jsontree.Canonical(tree)
		if got := raw.Canonical(); !bytes.Equal(got, want) {
			t.Fatalf("canonical %s, want %s", got, want)
		}
		for _, limit := range []int{len(want), len(want) / 3} {
			value, ok := raw.ParseWithin(limit)
			if ok && !bytes.Equal(jsontree.Canonical(value), want) || !ok && limit == len(want) {
				t.Fatalf("within %d: %s, %v; want %s", limit, jsontree.Encode(value), ok, want)
			}
		}
		object, _ := tree.(*jsontree.Object)
		picked := raw.Pick("a", "b")
		for _, name := range []string{"a", "b"} {
			value := picked.Get(name)
			if inner := picked.Raw(name); inner != nil {
				value = unfold(inner)
			}
			if picked.Has(name) != object.Has(name) || !bytes.Equal(jsontree.Encode(value), jsontree.Encode(object.Get(name))) {
				t.Fatalf("picked %s for %s", jsontree.Encode(value), name)
			}
		}
		if (picked.Only("a", "b") == nil) != (object.Only("a", "b") == nil) {
			t.Fatalf("the other members give %v, want %v", picked.Only("a", "b"), object.Only("a", "b"))
		}
	})
}
