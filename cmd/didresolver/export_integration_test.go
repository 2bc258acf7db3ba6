//go:build integration

package main

import (
	"io"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/demo"
	"github.com/didresolver/didresolver/internal/postgrestest"
	st "github.com/didresolver/didresolver/internal/sidetreetest"
)

func TestExportMovesAStoreToPostgreSQLAndBack(t *testing.T) {
	examples, err := io.ReadAll(demo.Archive())
	if err != nil {
		t.Fatal(err)
	}
	original := programWith(t, string(examples)+strings.Join([]string{
		`{"kind":"sidetree.ledger","network":"ion","settings":"any"}`,
		`{"kind":"sidetree.block","network":"ion","height":7,"hash":"` + strings.Repeat("0f", 32) + `","fees":5,"transactions":3,"normalizedFee":1000.0000002}`,
		`{"kind":"sidetree.unusable-file","uri":"a\u0000","largerThan":1000000}`,
		`{"kind":"peer.long-form","did":"did:peer:2.S` + st.Encode([]byte(`{"t":"dm","s":"https://example.com"}`)) + `"}`,
	}, "\n"))
	archive, moved := original.run("export").stdout, onDatabase(t, postgrestest.Start(t).NewDatabase(t))
	moved.reading(archive).run("import", "-").expect(0, " 0 already stored", "")
	back := moved.run("export")
	if back.stdout != archive {
		t.Errorf("got\n%s%s\nwant\n%s", back.stdout, back.stderr, archive)
	}
	for _, example := range demo.Examples() {
		id, _, _ := strings.Cut(example.DIDURL, "?")
		want := original.run("history", id).stdout
		moved.run("history", id).expect(0, want, "")
		programWith(t, moved.run("export", id).stdout).run("history", id).expect(0, want, "")
	}
}
