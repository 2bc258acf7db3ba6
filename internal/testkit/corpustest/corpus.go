// Package corpustest runs conformance corpora against a resolver's HTTP handler.
//
// A corpus is a folder with cases.jsonl, archives to import in turn (archive.jsonl,
// archive.2.jsonl, ...), and an optional env file of settings.
package corpustest

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// A Corpus is the path of its folder.
type Corpus string

// In returns the corpora whose folders match a pattern.
func In(pattern string) (corpora []Corpus) {
	cases, _ := filepath.Glob(filepath.Join(pattern, "cases.jsonl")) // A malformed pattern matches nothing.
	for _, path := range cases {
		corpora = append(corpora, Corpus(filepath.Dir(path)))
	}
	return corpora
}

// Name returns the name of the folder.
func (c Corpus) Name() string { return filepath.Base(string(c)) }

// Archives returns the text of each archive, in the order of import.
func (c Corpus) Archives(t testing.TB) (archives [][]byte) {
	first, _ := filepath.Glob(filepath.Join(string(c), "archive.jsonl"))
	later, _ := filepath.Glob(filepath.Join(string(c), "archive.?.jsonl"))
	for _, path := range append(first, later...) {
		archives = append(archives, read(t, path))
	}
	return archives
}

// Sets reports whether the env file has a setting, given as NAME=value.
func (c Corpus) Sets(setting string) bool {
	text, _ := os.ReadFile(filepath.Join(string(c), "env")) // Most corpora have none.
	return slices.Contains(strings.Fields(string(text)), setting)
}

func read(t testing.TB, path string) []byte {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

type testCase struct {
	Name, Why, DIDURL string
	Expect            struct {
		// Status is a number or a list of acceptable ones.
		Status              any
		DIDDocument         map[string]any
		DIDDocumentHas      map[string]any
		DIDDocumentMetadata map[string]any
	}
}

// Ask runs each case as a subtest.
func (c Corpus) Ask(t *testing.T, handler http.Handler) {
	lines := bytes.TrimSpace(read(t, filepath.Join(string(c), "cases.jsonl")))
	for line := range bytes.SplitSeq(lines, []byte("\n")) {
		var one testCase
		if err := json.Unmarshal(line, &one); err != nil {
			t.Fatal(err)
		}
		t.Run(one.Name, func(t *testing.T) { one.ask(t, handler) })
	}
}

func (c testCase) ask(t *testing.T, handler http.Handler) {
	target := c.DIDURL
	if strings.ContainsAny(target, "?#") {
		target = strings.ReplaceAll(url.QueryEscape(target), "+", "%20")
	}
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/1.0/identifiers/"+target, nil)
	request.Header.Set("Accept", "application/did-resolution")
	reply := httptest.NewRecorder()
	handler.ServeHTTP(reply, request)
	var got struct{ DIDDocument, DIDResolutionMetadata, DIDDocumentMetadata map[string]any }
	if err := json.Unmarshal(reply.Body.Bytes(), &got); err != nil {
		t.Fatal(err)
	}

	allowed, isList := c.Expect.Status.([]any)
	if !isList {
		allowed = []any{c.Expect.Status}
	}
	if !slices.Contains(allowed, any(float64(reply.Code))) {
		t.Fatalf("%s\nstatus %d, want %v: %s", c.Why, reply.Code, allowed, reply.Body)
	}
	failed := reply.Code != http.StatusOK && reply.Code != http.StatusGone
	if (got.DIDDocument == nil) != failed || (got.DIDResolutionMetadata["error"] != nil) != failed {
		t.Fatalf("status %d with %s", reply.Code, reply.Body)
	}
	if failed {
		return
	}
	if c.Expect.DIDDocument != nil && !reflect.DeepEqual(got.DIDDocument, c.Expect.DIDDocument) {
		t.Errorf("%s\n got %v\nwant %v", c.Why, got.DIDDocument, c.Expect.DIDDocument)
	}
	for name, want := range c.Expect.DIDDocumentHas {
		if member := got.DIDDocument[name]; !reflect.DeepEqual(nilIfEmpty(member), nilIfEmpty(want)) {
			t.Errorf("%s\n%s is %v\nwant %v", c.Why, name, member, want)
		}
	}
	if !contains(got.DIDDocumentMetadata, c.Expect.DIDDocumentMetadata) {
		t.Errorf("%s\nmetadata is %v\nwant at least %v", c.Why, got.DIDDocumentMetadata, c.Expect.DIDDocumentMetadata)
	}
}

func nilIfEmpty(value any) any {
	if list, ok := value.([]any); ok && len(list) == 0 {
		return nil
	}
	return value
}

func contains(got, want any) bool {
	wanted, ok := want.(map[string]any)
	if !ok {
		return reflect.DeepEqual(got, want)
	}
	members, ok := got.(map[string]any)
	for name, value := range wanted {
		member, present := members[name]
		ok = ok && present && contains(member, value)
	}
	return ok
}
