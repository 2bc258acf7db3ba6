//go:build integration

// Package differential compares our did:ion answers with those of the reference
// implementation, on evidence that bench/reference/differential.js generates.
// It needs Node and npm.
package differential

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
)

const referenceDir = "../../../bench/reference"

var (
	firstSeed = flag.Int("first-seed", 0, "the first seed to generate evidence from")
	seeds     = flag.Int("seeds", 50, "how many seeds to generate evidence from")
)

type metadata struct {
	CanonicalID string
	Deactivated bool
	Method      any
}

// An outcome is the part of an answer on which both must agree.
type outcome struct {
	Status int
	Body   struct {
		DIDDocument         any
		DIDDocumentMetadata metadata
	}
}

type answer struct {
	outcome
	Kind, Name, DID string
}

func run(t *testing.T, program string, args ...string) []byte {
	t.Helper()
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir, command.Stderr = referenceDir, t.Output()
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v", command, err)
	}
	return output
}

func install(t *testing.T) {
	t.Helper()
	// npm writes this file last.
	if _, err := os.Stat(filepath.Join(referenceDir, "node_modules", ".package-lock.json")); err != nil {
		run(t, "npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund")
	}
}

func TestIONAgreesWithTheReference(t *testing.T) {
	install(t)
	var generated struct {
		Archive  string
		Answers  []answer
		Excluded int
	}
	output := run(t, "node", "differential.js", strconv.Itoa(*firstSeed), strconv.Itoa(*seeds))
	if err := json.Unmarshal(output, &generated); err != nil {
		t.Fatal(err)
	}
	resolver, err := didresolver.Open(t.Context(), didresolver.Config{DataDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = resolver.Close() })
	if _, err := resolver.Import(t.Context(), strings.NewReader(generated.Archive)); err != nil {
		t.Fatal(err)
	}

	resolved, refused := map[string]int{}, map[string]int{}
	for _, theirs := range generated.Answers {
		got, err := resolve(t, resolver, theirs.DID)
		if want := theirs.comparable(); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %s\n got %+v, %v\nwant %+v", theirs.Name, theirs.DID, got, err, want)
		}
		if theirs.Status == http.StatusOK {
			resolved[theirs.Kind]++
		} else {
			refused[theirs.Kind]++
		}
	}
	for _, kind := range []string{"history", "file", "gzip", "hash", "uri", "patch"} {
		t.Logf("%s: %d resolved, %d did not", kind, resolved[kind], refused[kind])
		if resolved[kind] == 0 || refused[kind] == 0 {
			t.Errorf("the %s cases do not have both outcomes", kind)
		}
	}
	if t.Logf("%d left out", generated.Excluded); generated.Excluded > len(generated.Answers)/50 {
		t.Error("too many cases were left out")
	}
}

func (a answer) comparable() outcome {
	switch a.Status {
	case http.StatusGone:
		a.Body.DIDDocument = nil // The reference gives it the short form as its id, and we the DID as asked.
	case http.StatusInternalServerError:
		a.Status = http.StatusBadRequest // Some invalid long forms make the reference throw.
	}
	return a.outcome
}

func resolve(t *testing.T, resolver *didresolver.Resolver, asked string) (got outcome, err error) {
	t.Helper()
	url, err := did.ParseURL(asked)
	if err != nil {
		return got, fmt.Errorf("parsing: %w", err)
	}
	result, err := resolver.Resolve(t.Context(), url)
	if err != nil {
		got.Status = map[did.ErrorKind]int{
			did.ErrNotFound: http.StatusNotFound, did.ErrInvalidDID: http.StatusBadRequest,
		}[did.KindOf(err)]
		return got, err
	}
	m := &got.Body.DIDDocumentMetadata
	m.CanonicalID, m.Deactivated = result.Metadata.CanonicalID, result.Metadata.Deactivated
	err = json.Unmarshal(result.Metadata.Method, &m.Method)
	if m.Deactivated {
		got.Status = http.StatusGone
		return got, err
	}
	got.Status = http.StatusOK
	return got, errors.Join(err, json.Unmarshal(result.Document, &got.Body.DIDDocument))
}
