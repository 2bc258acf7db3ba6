package jsonpatch_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsonedit"
	"github.com/didresolver/didresolver/internal/codec/jsonpatch"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// checkEdit checks that Edit gives what Apply gave, and that it can be rolled back.
func checkEdit(t *testing.T, patch jsonpatch.Patch, document, want *jsontree.Object, wantErr error) {
	t.Helper()
	tree := jsonedit.NewTree(document)
	expect := func(want any) {
		t.Helper()
		root, text := tree.Root(), jsontree.Encode(want)
		if !root.Equal(want) || root.Size() != len(text) || root.Depth() != jsontree.Depth(want) ||
			!bytes.Equal(jsontree.Encode(root.Value()), text) {
			t.Fatalf("the tree is %s, of size %d and depth %d; want %s",
				jsontree.Encode(root.Value()), root.Size(), root.Depth(), text)
		}
	}
	if err := patch.Edit(tree); fmt.Sprint(err) != fmt.Sprint(wantErr) {
		t.Fatalf("Edit gave %v, and Apply %v", err, wantErr)
	}
	if wantErr == nil {
		expect(want)
	}
	tree.RollBack(0)
	expect(document)
}
