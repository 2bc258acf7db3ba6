//go:build published

package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"
)

type vectorResult struct {
	DIDDocument         any
	DIDDocumentMetadata struct {
		CanonicalID string
		Deactivated bool
		Method      any
	}
}

// vectorAfter returns the JSON that follows a series of headings in the specification.
func vectorAfter(t *testing.T, text string, headings ...string) (vector json.RawMessage) {
	t.Helper()
	for _, heading := range headings {
		_, text, _ = strings.Cut(text, "\n§ "+heading+"\n")
	}
	if err := json.NewDecoder(strings.NewReader(text)).Decode(&vector); err != nil {
		t.Fatal(headings, err)
	}
	return vector
}

func TestRequestVectorsGiveTheResultVectors(t *testing.T) {
	specification, err := os.ReadFile("../../../shared/specs/sidetree-1.0.1.txt")
	if err != nil {
		t.Fatal(err)
	}
	_, url := sidetreeNode(t)
	call := func(method, route, body string) (status int, result vectorResult) {
		request, _ := http.NewRequestWithContext(t.Context(), method, url+route, strings.NewReader(body))
		request.Header = http.Header{"Authorization": {"Bearer sesame"}, "Accept": {"application/did-resolution"}}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = response.Body.Close() }()
		text, _ := io.ReadAll(response.Body)
		_ = json.Unmarshal(text, &result) // Only some answers have a body.
		return response.StatusCode, result
	}
	for _, name := range []string{"Create", "Update", "Recover", "Deactivate"} {
		var want, got vectorResult
		if err := json.Unmarshal(vectorAfter(t, string(specification), "Operation Inputs", "Resolution", name), &want); err != nil {
			t.Fatal(err)
		}
		if status, _ := call(http.MethodPost, "/operations", string(vectorAfter(t, string(specification), "Operation Inputs", name))); status != http.StatusOK {
			t.Fatalf("%s: got %d", name, status)
		}
		for deadline := time.Now().Add(time.Minute); !reflect.DeepEqual(got, want); time.Sleep(10 * time.Millisecond) {
			if _, got = call(http.MethodGet, "/identifiers/"+want.DIDDocumentMetadata.CanonicalID, ""); time.Now().After(deadline) {
				t.Fatalf("%s:\n got %+v\nwant %+v", name, got, want)
			}
		}
	}
}
