//go:build integration

package main

import (
	"io"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/demo"
	"github.com/didresolver/didresolver/internal/testkit/postgrestest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

func TestExportMovesAStoreToPostgreSQLAndBack(t *testing.T) {
	server := postgrestest.Start(t)
	t.Run("directly", func(t *testing.T) { testMove(t, server.NewDatabase(t)) })
	t.Run("through PgBouncer", func(t *testing.T) { testMove(t, server.StartPooler(t).NewDatabase(t)) })
}

func testMove(t *testing.T, url string) {
	t.Helper()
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
	archive, moved := original.run("export").stdout, onDatabase(t, url)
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
