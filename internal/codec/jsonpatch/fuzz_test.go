package jsonpatch_test

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// FuzzApply checks that a patch leaves its inputs alone, that the library is
// never handed what it cannot do, and that a result is the one a model gives.
func FuzzApply(f *testing.F) {
	const document = `{"a":[1.0,null,{"b":[]}],"c":{"~/":"\ud800","":{}},"d":null}`
	for _, seed := range []string{
		`[{"op":"add","path":"/a/2/b/-","value":null},{"op":"remove","path":"/a/0"}]`,
		`[{"op":"move","from":"/a/0","path":"/a/2"},{"op":"copy","from":"/c/~0~1","path":"/d"}]`,
		`[{"op":"test","path":"/a/0","value":1},{"op":"replace","path":"/a/1","value":{"\ud800":[]}}]`,
		`[{"op":"replace","path":"","value":{"e":{}}},{"op":"add","path":"/e/\u2028","value":"<"}]`,
		`[{"op":"copy","from":"","path":"/c//"},{"op":"move","from":"/c/","path":""}]`,
	} {
		f.Add([]byte(document), []byte(seed))
	}
	f.Fuzz(func(t *testing.T, documentText, patchText []byte) {
		document, documentErr := jsontree.ECMAScript.ParseObject(documentText)
		patch, patchErr := jsontree.ECMAScript.Parse(patchText)
		operations, isArray := patch.([]any)
		if errors.Join(documentErr, patchErr) != nil || !isArray {
			return
		}
		got, err := apply(t, document, operations)
		if err != nil {
			if _, reason, _ := strings.Cut(err.Error(), ": "); strings.HasPrefix(reason, "the patch library") {
				t.Fatal(err)
			}
			return
		}
		var want any = document
		for _, value := range operations {
			operation, _ := value.(*jsontree.Object)
			want = model(want, operation)
		}
		if got, want := string(jsontree.Encode(got)), string(jsontree.Encode(want)); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	})
}

// model applies an operation that is known to be valid.
func model(document any, operation *jsontree.Object) any {
	tokens := func(member string) []string {
		pointer, _ := operation.Text(member)
		return strings.Split(pointer, "/")[1:]
	}
	op, _ := operation.Text("op")
	value := operation.Get("value")
	switch op {
	case "test":
		return document
	case "copy":
		_, value = modelEdit(document, "remove", tokens("from"), nil)
		op = "add"
	case "move":
		if slices.Equal(tokens("from"), tokens("path")) {
			return document
		}
		document, value = modelEdit(document, "remove", tokens("from"), nil)
		op = "add"
	}
	document, _ = modelEdit(document, op, tokens("path"), value)
	return document
}

// modelEdit returns an edited copy of target, and what a remove took out of it.
func modelEdit(target any, op string, tokens []string, value any) (edited, removed any) {
	if len(tokens) == 0 {
		return value, target
	}
	token, isLast := strings.NewReplacer("~1", "/", "~0", "~").Replace(tokens[0]), len(tokens) == 1
	if object, ok := target.(*jsontree.Object); ok {
		edited, removed = modelEdit(object.Get(token), op, tokens[1:], value)
		if object = object.Clone().Set(token, edited); isLast && op == "remove" {
			object.Delete(token)
		}
		return object, removed
	}
	array, _ := target.([]any)
	array = slices.Clone(array)
	i, err := strconv.Atoi(token)
	if err != nil {
		i = len(array)
	}
	if isLast && op == "add" {
		return slices.Insert(array, i, value), nil
	}
	if array[i], removed = modelEdit(array[i], op, tokens[1:], value); isLast && op == "remove" {
		array = slices.Delete(array, i, i+1)
	}
	return array, removed
}
