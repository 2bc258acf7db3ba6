package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
)

// Each folder of testdata/stores is what a release left behind, and is never edited:
// its store, the archive that it exported from it, and documents that it served.
func TestStoresOfEveryReleaseOpenWhole(t *testing.T) {
	releases, err := filepath.Glob("../../testdata/stores/*")
	if err != nil || len(releases) == 0 {
		t.Fatal("no stores found", err)
	}
	for _, release := range releases {
		t.Run(filepath.Base(release), func(t *testing.T) {
			dir := t.TempDir()
			if err := os.WriteFile(filepath.Join(dir, "didresolver.db"), unzipped(t, release, "didresolver.db.gz"), 0o600); err != nil {
				t.Fatal(err)
			}
			resolver, _ := serveCorpus(t, didresolver.Config{DataDir: dir})
			checkDocuments(t, resolver, unzipped(t, release, "documents.json.gz"))

			exported, err := resolver.Export(t.Context(), io.Discard)
			if err != nil {
				t.Fatal(err)
			}
			imported, err := resolver.Import(t.Context(), bytes.NewReader(unzipped(t, release, "export.jsonl.gz")))
			if err != nil || imported.New != 0 || imported.Records != exported.Records {
				t.Errorf("the store holds %d records; its old export gave %+v, %v", exported.Records, imported, err)
			}
		})
	}
}

func checkDocuments(t *testing.T, resolver *didresolver.Resolver, text []byte) {
	t.Helper()
	var documents map[string]any
	if err := json.Unmarshal(text, &documents); err != nil || len(documents) == 0 {
		t.Fatal("no documents found", err)
	}
	for asked, want := range documents {
		url, err := did.ParseURL(asked)
		if err != nil {
			t.Fatal(err)
		}
		var got any
		result, err := resolver.Resolve(t.Context(), url)
		if err != nil || json.Unmarshal(result.Document, &got) != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %s, %v", asked, result.Document, err)
		}
	}
}

func unzipped(t *testing.T, folder, name string) []byte {
	t.Helper()
	packed, err := os.ReadFile(filepath.Join(folder, name))
	if err != nil {
		t.Fatal(err)
	}
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	data, err := io.ReadAll(reader)
	if err != nil {
		t.Fatal(err)
	}
	return data
}
