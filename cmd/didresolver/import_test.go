package main

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/didresolver/didresolver"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

func TestImport(t *testing.T) {
	archive, live, _ := sampleArchive()
	file := filepath.Join(t.TempDir(), "archive.jsonl")
	if err := os.WriteFile(file, []byte(archive), 0o600); err != nil {
		t.Fatal(err)
	}
	p := newProgram(t)
	p.run("import", file+".missing").expect(1, "", "archive.jsonl.missing")
	p.reading(archive+"oops\n").run("import", "-").expect(1, "", "stdin: line 8:")
	p.reading(string(st.Gzip([]byte(archive)))).run("import", "-").expect(0, "7 new, 0 already stored.\nSidetree: 3 operations in 2 batches", "")
	p.run("import", file).expect(0, "0 new, 7 already stored", "")
	p.run("resolve", live).expect(0, live, "")
}

func TestProcessesImportIntoOneNewFolderAtOnce(t *testing.T) {
	archive, _, _ := sampleArchive()
	p := newProgram(t).reading(archive)
	summaries := make([]string, 5)
	var imports sync.WaitGroup
	for i := range summaries {
		imports.Go(func() {
			got := p.run("import", "-")
			got.expect(0, "Imported 7 records", "")
			summaries[i] = got.stdout
		})
	}
	imports.Wait()
	if all := strings.Join(summaries, ""); strings.Count(all, "7 new") != 1 || strings.Count(all, "0 new") != len(summaries)-1 {
		t.Errorf("got\n%s", all)
	}
}

func TestProgressLine(t *testing.T) {
	var terminal strings.Builder
	bar := &progress{source: strings.NewReader(strings.Repeat(" ", 2e6)), size: 2e6, terminal: &terminal}
	if _, err := bar.Read(make([]byte, 5e5)); err != nil {
		t.Fatal(err)
	}
	bar.show(didresolver.ImportSummary{Records: 3})
	bar.clear()
	if want := eraseLine + "3 records, 0.5 MB (25%)" + eraseLine; terminal.String() != want {
		t.Errorf("got %q, want %q", terminal.String(), want)
	}
}
