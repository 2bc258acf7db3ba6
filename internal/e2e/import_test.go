package e2e

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

// publication returns a DID and a batch that creates it: an anchor and three files.
func publication(height int64, seed string) (id string, batch sidetreetest.Written) {
	create := sidetreetest.Create(sidetreetest.NewKey(seed), sidetreetest.NewKey(seed+" update"), sidetreetest.AddKey("key"))
	return create.DID(sidetreetest.ION), sidetreetest.NewBatch(sidetreetest.ION, height, create).Write()
}

func resolverIn(t *testing.T, dir string) *didresolver.Resolver {
	t.Helper()
	resolver, err := didresolver.Open(t.Context(), didresolver.Config{DataDir: dir})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = resolver.Close() })
	return resolver
}

func importSidetree(t *testing.T, resolver *didresolver.Resolver, records ...sidetreetest.Record) didresolver.ImportSummary {
	t.Helper()
	summary, err := resolver.Import(t.Context(), strings.NewReader(sidetreetest.Archive(records...)))
	if err != nil {
		t.Fatal(err)
	}
	return summary
}

func isPublished(t *testing.T, resolver *didresolver.Resolver, id string) bool {
	t.Helper()
	url, err := did.ParseURL(id)
	if err == nil {
		_, err = resolver.Resolve(t.Context(), url)
	}
	if err != nil && !errors.Is(err, did.ErrNotFound) && !errors.Is(err, did.ErrFeatureNotSupported) {
		t.Fatal(err)
	}
	return err == nil
}

func TestImportCountsWhatItDid(t *testing.T) {
	resolver := resolverIn(t, t.TempDir())
	id, batch := publication(10, "a")
	faulty := sidetreetest.Anchor{Network: sidetreetest.ION, Position: evidence.At(11, 0), Time: batch.Anchor.Time, AnchorString: "nonsense"}
	for _, step := range []struct {
		name      string
		records   []sidetreetest.Record
		want      didresolver.ImportSummary
		published bool
	}{
		{
			"all but one file", batch.Records(sidetreetest.Chunk),
			didresolver.ImportSummary{Records: 3, New: 3, SidetreeBatches: 1, SidetreeOperations: 1, SidetreeBatchesWaiting: 1}, false,
		},
		{"all", batch.Records(), didresolver.ImportSummary{Records: 4, New: 1, SidetreeBatches: 1, SidetreeOperations: 1}, true},
		{"all again", batch.Records(), didresolver.ImportSummary{Records: 4}, true},
		{
			"a broken rule, twice", []sidetreetest.Record{faulty, faulty},
			didresolver.ImportSummary{Records: 2, New: 1, SidetreeBatches: 1, SidetreeBatchesFaulty: 1}, true,
		},
	} {
		var reported didresolver.ImportSummary
		got, err := resolver.Import(t.Context(), strings.NewReader(sidetreetest.Archive(step.records...)),
			didresolver.WithProgress(func(s didresolver.ImportSummary) { reported = s }))
		if err != nil || got != step.want || reported != step.want {
			t.Errorf("%s: got %+v, %v, after reporting %+v; want %+v", step.name, got, err, reported, step.want)
		}
		if isPublished(t, resolver, id) != step.published {
			t.Errorf("%s: published is not %t", step.name, step.published)
		}
	}
}

func TestFailedImportNamesTheLineAndStoresNothing(t *testing.T) {
	_, stored := publication(10, "stored")
	id, batch := publication(11, "new")
	_, rivalOfStored := publication(10, "rival")
	_, rivalOfNew := publication(11, "rival")
	line := func(record sidetreetest.Record) io.Reader { return strings.NewReader(sidetreetest.Archive(record)) }
	for name, test := range map[string]struct {
		last  io.Reader
		cause string
	}{
		"cut short":           {strings.NewReader(`{"kind":"sidetree.fi`), "JSON"},
		"unknown kind":        {strings.NewReader(`{"kind":"made.up"}`), `"made.up"`},
		"unknown network":     {line(sidetreetest.Anchor{Network: "madeup", Time: batch.Anchor.Time}), `"madeup"`},
		"against the store":   {line(rivalOfStored.Anchor), "height 10, index 0 contradicts"},
		"against its own":     {line(rivalOfNew.Anchor), "height 11, index 0 contradicts"},
		"file of other bytes": {line(sidetreetest.Stored{URI: stored.Files[sidetreetest.Chunk].URI, Data: []byte("x")}), "other bytes"},
		"failure to read":     {iotest.ErrReader(errors.New("cable pulled")), "cable pulled"},
	} {
		t.Run(name, func(t *testing.T) {
			resolver := resolverIn(t, t.TempDir())
			importSidetree(t, resolver, stored.Records()...)
			good := strings.NewReader(sidetreetest.Archive(batch.Records()...) + "\n")
			summary, err := resolver.Import(t.Context(), io.MultiReader(good, test.last))
			if err == nil || !strings.Contains(err.Error(), "line 6:") || !strings.Contains(err.Error(), test.cause) {
				t.Errorf("got %v", err)
			}
			if summary != (didresolver.ImportSummary{}) || isPublished(t, resolver, id) {
				t.Errorf("something was imported: %+v", summary)
			}
			if again := importSidetree(t, resolver, batch.Records()...); again.New != again.Records {
				t.Errorf("some records had been kept: %+v", again)
			}
		})
	}
}

func TestCancelledImportStoresNothing(t *testing.T) {
	_, batch := publication(10, "a")
	for name, isTime := range map[string]func(didresolver.ImportSummary) bool{
		"while reading":  func(s didresolver.ImportSummary) bool { return s.Records == 2 },
		"while indexing": func(s didresolver.ImportSummary) bool { return s.SidetreeBatches == 1 },
	} {
		resolver := resolverIn(t, t.TempDir())
		ctx, cancel := context.WithCancel(t.Context())
		_, err := resolver.Import(ctx, strings.NewReader(sidetreetest.Archive(batch.Records()...)),
			didresolver.WithProgress(func(s didresolver.ImportSummary) {
				if isTime(s) {
					cancel()
				}
			}))
		cancel()
		if again := importSidetree(t, resolver, batch.Records()...); err == nil || again.New != again.Records {
			t.Errorf("%s: got %v, and then %+v", name, err, again)
		}
	}
}

func TestAnotherResolverSeesAnImport(t *testing.T) {
	dir := t.TempDir()
	reader, writer := resolverIn(t, dir), resolverIn(t, dir)
	id, batch := publication(10, "a")
	if isPublished(t, reader, id) {
		t.Fatal("an empty store knows the DID")
	}
	importSidetree(t, writer, batch.Records()...)
	if !isPublished(t, reader, id+"?noCache=true") {
		t.Error("noCache gave the cached answer")
	}
	// The deadline is not the promise, only the end of a test that has failed.
	for deadline := time.Now().Add(time.Minute); !isPublished(t, reader, id); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the cached answer is still served")
		}
	}
}

func TestImportThatTakesNothingFails(t *testing.T) {
	const refused = `{"kind":"peer.long-form","did":"did:peer:4zabc:zabc"}` + "\n" +
		`{"kind":"peer.delta","did":"did:peer:1zabc","delta":{}}` + "\n"
	resolver := resolverIn(t, t.TempDir())
	for archive, cause := range map[string]string{
		"":                                "an earlier release also exported an empty store that way",
		"\uFEFF\r\n \n":                   "the archive is empty",
		string(sidetreetest.Gzip(nil)):    "the archive is empty",
		refused:                           "every record was refused",
		`{"exportBegins":true}`:           "only a part of an export",
		`{"exportBegins":true,"other":1}`: `"kind" is missing`,
	} {
		if _, err := resolver.Import(t.Context(), strings.NewReader(archive)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %q", archive, err, cause)
		}
	}

	var nothing strings.Builder
	if _, err := resolver.Export(t.Context(), &nothing); err != nil {
		t.Fatal(err)
	}
	if nothing.String() != exportOfNothing {
		t.Errorf("an empty store exports %q", nothing.String())
	}
	_, batch := publication(10, "a")
	for archive, wantNew := range map[string]int{
		nothing.String(): 0,
		// A store keeps refused deltas for the history, so a complete export may hold nothing else.
		nothing.String() + refused:                         0,
		refused + sidetreetest.Archive(batch.Records()...): 4,
	} {
		if got, err := resolver.Import(t.Context(), strings.NewReader(archive)); err != nil || got.New != wantNew {
			t.Errorf("%q: got %+v, %v", archive, got, err)
		}
	}
}
