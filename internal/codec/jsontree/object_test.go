package jsontree_test

import (
	"fmt"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

func parseObject(t *testing.T, text string) *jsontree.Object {
	t.Helper()
	object, err := jsontree.Strict.ParseObject([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return object
}

func TestEditsKeepOrderAndSpareTheOriginal(t *testing.T) {
	const text = `{"a":1,"b":2,"c":3}`
	original := parseObject(t, text)
	for want, edit := range map[string]func(*jsontree.Object){
		`{"a":1,"b":null,"c":3,"B":true}`: func(o *jsontree.Object) { o.Set("b", nil).Set("B", true) },
		`{"b":2,"c":3}`:                   func(o *jsontree.Object) { o.Delete("a"); o.Delete("absent") },
		`{"a":5,"b":2,"c":3,"z":4}`:       func(o *jsontree.Object) { o.Merge(parseObject(t, `{"z":4,"a":5}`)).Merge(nil) },
	} {
		clone := original.Clone()
		edit(clone)
		if got := string(jsontree.Encode(clone)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if got := string(jsontree.Encode(original)); got != text {
			t.Fatalf("the original became %s", got)
		}
	}
}

func TestGettersCheckTheType(t *testing.T) {
	object := parseObject(t, `{"text":"","array":[],"object":{},"null":null}`)
	for _, name := range []string{"text", "array", "object", "null", "absent"} {
		_, isText := object.Text(name)
		_, isArray := object.Array(name)
		_, isObject := object.Object(name)
		got := [...]bool{object.Has(name), isText, isArray, isObject}
		if want := [...]bool{name != "absent", name == "text", name == "array", name == "object"}; got != want {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}

func TestNilReadsAsEmpty(t *testing.T) {
	var none *jsontree.Object
	if none.Len() != 0 || none.Has("a") || none.Get("a") != nil || none.Only() != nil ||
		!jsontree.Equal(none, jsontree.NewObject()) || string(jsontree.Canonical(none)) != "{}" ||
		none.Clone().Set("a", nil).Len() != 1 {
		t.Error("a nil object differs from an empty one")
	}
}

func TestOnly(t *testing.T) {
	object := parseObject(t, `{"id":1,"ID":2,"x":3}`)
	if err := object.Only("x", "ID", "id", "absent"); err != nil {
		t.Error(err)
	}
	if got, want := fmt.Sprint(object.Only("id")), `unknown member "ID"`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestLists(t *testing.T) {
	object := parseObject(t, `{"good":["a","b"],"mixed":["a",null],"null":null}`)
	show := func(list []string, err error) string {
		if err != nil {
			return err.Error()
		}
		return string(jsontree.Encode(jsontree.ArrayOf(list)))
	}
	for name, want := range map[string][2]string{
		"good":   {`["a","b"]`, `["a","b"]`},
		"absent": {"[]", "absent is missing"},
		"mixed":  {"mixed[1] has the wrong JSON type", "mixed[1] has the wrong JSON type"},
		"null":   {"null is not an array", "null is not an array"},
	} {
		got := [2]string{show(jsontree.List[string](object, name)), show(jsontree.RequiredList[string](object, name))}
		if got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}
