package sidetree

import (
	"log/slog"
	"slices"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

// However a document is split into deltas, they must add up to it.
func FuzzDeltasOfADocument(f *testing.F) {
	key := func(id string) st.Object {
		return st.Object{"id": id, "type": "JsonWebKey2020", "publicKeyJwk": st.NewKey(id).JWK()}
	}
	service := st.Object{"id": "s", "type": "T", "serviceEndpoint": "urn:s"}
	f.Add(st.Canonical(st.Object{"publicKeys": []any{key("a"), key("b")}, "services": []any{service}}), uint16(400))
	f.Add(st.Canonical(st.Object{"didDocument": st.Object{
		"id": "did:example:a", "verificationMethod": []any{key("#a")}, "authentication": []any{"#a", key("#b")},
		"service": []any{service}, "alsoKnownAs": []any{"urn:a"},
	}}), uint16(10))
	f.Add([]byte(`[{"op":"add","path":"/a","value":1}]`), uint16(1000))
	f.Fuzz(func(t *testing.T, text []byte, maxSize uint16) {
		if patches, err := patchesIn(text); err == nil && len(text) > 0 && len(patches) == 0 {
			t.Error("a patch was read as none")
		}
		d := draft{keyring: keyfolder.New("", slog.New(slog.DiscardHandler))}
		content, err := d.newDocument(t.Context(), registrar.Change{Document: text}, nil)
		if err != nil {
			return
		}
		applied := func(values []any) (any, error) {
			patches, err := document.Specified.Parse(values)
			state, _ := document.State{}.Apply(patches)
			tree, _ := jsontree.ECMAScript.Parse(state.Encode())
			return tree, err
		}
		want, err := applied(content.Additions())
		if err != nil {
			return
		}
		got, err := applied(slices.Concat(deltasOf(content, nil, int(maxSize))...))
		if err != nil || !jsontree.Equal(got, want) {
			t.Errorf("got %s, %v\nwant %s", jsontree.Encode(got), err, jsontree.Encode(want))
		}
	})
}
