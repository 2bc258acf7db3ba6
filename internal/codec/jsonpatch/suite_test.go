//go:build published

package jsonpatch_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsonpatch"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// suiteFolder holds a copy of https://github.com/json-patch/json-patch-tests.
const suiteFolder = "../../../../shared/public/json-patch-tests"

func TestPublishedSuite(t *testing.T) {
	var right, refused int
	for _, c := range slices.Concat(enabledCases(t, "tests.json"), enabledCases(t, "spec_tests.json")) {
		name := jsontree.Encode(c)
		document, isObject := c.Object("doc")
		operations, _ := c.Array("patch")
		want := c.Get("expected")
		if !isObject {
			document, operations, want = wrap(c.Get("doc")), wrapPointers(operations), wrap(want)
		}
		_, wantsObject := want.(*jsontree.Object)
		got, err := apply(t, document, operations)
		switch {
		case errors.Is(err, jsonpatch.ErrNotAnObject) && c.Has("expected") && !wantsObject:
			refused++
			t.Logf("refused: %s", name)
		case (err != nil) != c.Has("error"):
			t.Errorf("%s: got the error %v", name, err)
		case c.Has("expected") && !jsontree.Equal(got, want):
			t.Errorf("%s: got %s", name, jsontree.Encode(got))
		default:
			right++
		}
	}
	if t.Logf("%d right, %d refused", right, refused); right == 0 {
		t.Error("no case was run")
	}
}

func enabledCases(t *testing.T, file string) []*jsontree.Object {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(suiteFolder, file))
	if err != nil {
		t.Fatal(err)
	}
	// Some disabled cases repeat a name.
	value, err := jsontree.ECMAScript.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	cases, err := jsontree.List[*jsontree.Object](wrap(value), "wrapped")
	if err != nil {
		t.Fatal(err)
	}
	return slices.DeleteFunc(cases, func(c *jsontree.Object) bool { return c.Get("disabled") == true })
}

func wrap(value any) *jsontree.Object { return jsontree.NewObject().Set("wrapped", value) }

// wrapPointers leaves a malformed pointer alone, so that it stays malformed.
func wrapPointers(operations []any) []any {
	wrapped := slices.Clone(operations)
	for i, value := range operations {
		operation, ok := value.(*jsontree.Object)
		if !ok {
			continue
		}
		operation = operation.Clone()
		for _, member := range []string{"path", "from"} {
			if pointer, ok := operation.Text(member); ok && (pointer == "" || pointer[0] == '/') {
				operation.Set(member, "/wrapped"+pointer)
			}
		}
		wrapped[i] = operation
	}
	return wrapped
}
