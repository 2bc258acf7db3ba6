package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/testkit/corpustest"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
)

// A vault is a resolver with a store of its own, whose failures end the test.
type vault struct {
	*didresolver.Resolver
	t *testing.T
}

func newVault(t *testing.T, config didresolver.Config, archives ...string) vault {
	t.Helper()
	resolver, _ := serveCorpus(t, config)
	return vault{resolver, t}.load(archives...)
}

func vaultOf(t *testing.T, archives ...string) vault {
	t.Helper()
	return newVault(t, didresolver.Config{}, archives...)
}

func (v vault) load(archives ...string) vault {
	v.t.Helper()
	for _, archive := range archives {
		if _, err := v.Import(v.t.Context(), strings.NewReader(archive)); err != nil {
			v.t.Fatal(err)
		}
	}
	return v
}

func (v vault) url(text string) did.URL {
	v.t.Helper()
	url, err := did.ParseURL(text)
	if err != nil {
		v.t.Fatal(err)
	}
	return url
}

const exportOfNothing = `{"exportBegins":true}` + "\n" + `{"exportEnds":true}` + "\n"

func (v vault) exported() string {
	v.t.Helper()
	var archive strings.Builder
	summary, err := v.Export(v.t.Context(), &archive)
	if lines := strings.Count(archive.String(), "\n"); err != nil || summary.Records != lines && archive.String() != exportOfNothing {
		v.t.Fatalf("%d lines: %+v, %v", lines, summary, err)
	}
	return archive.String()
}

// account returns all that is said of a DID URL, failures included: its answer and its DID's history.
func (v vault) account(url did.URL) string {
	v.t.Helper()
	result, resultErr := v.Resolve(v.t.Context(), url)
	history, historyErr := v.History(v.t.Context(), url.DID, did.Page{})
	// The count is of the whole network, and an export of one DID has only a part of that.
	result.Evidence.MissingFiles, history.Evidence.MissingFiles = 0, 0
	var failures []string
	for _, err := range []error{resultErr, historyErr} {
		if err != nil {
			text, _, _ := strings.Cut(err.Error(), "; it may be in a file that is missing")
			failures = append(failures, text)
		}
	}
	text, err := json.Marshal([]any{result, history.Events, history.Evidence, failures})
	if err != nil {
		v.t.Fatal(err)
	}
	return string(text)
}

func (v vault) expectSameAs(original vault, urls ...did.URL) {
	v.t.Helper()
	for _, url := range urls {
		if got, want := v.account(url), original.account(url); got != want {
			v.t.Errorf("%.120s %v\n got %s\nwant %s", url.DID, url.Params, got, want)
		}
	}
}

// questionsOf returns the DID URLs of a corpus that parse, by their DID.
func questionsOf(t *testing.T, corpus corpustest.Corpus) map[did.DID][]did.URL {
	t.Helper()
	cases, err := os.ReadFile(filepath.Join(string(corpus), "cases.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	questions := map[did.DID][]did.URL{}
	for line := range bytes.Lines(cases) {
		var one struct{ DIDURL string }
		if err := json.Unmarshal(line, &one); err != nil {
			t.Fatal(err)
		}
		if url, err := did.ParseURL(one.DIDURL); err == nil {
			questions[url.DID] = append(questions[url.DID], url)
		}
	}
	return questions
}

func eachMethodCorpus(t *testing.T, test func(*testing.T, corpustest.Corpus, didresolver.Config, vault)) {
	for _, method := range []string{"sidetree", "factom", "peer"} {
		corpora := corpustest.In("../../testdata/conformance/" + method + "*")
		if len(corpora) == 0 {
			t.Fatal("no corpus of", method)
		}
		for _, corpus := range corpora {
			t.Run(corpus.Name(), func(t *testing.T) {
				t.Parallel()
				config := didresolver.Config{FactomCompat: corpus.Sets("DIDRESOLVER_FACTOM_COMPAT=true")}
				original := newVault(t, config)
				for _, archive := range corpus.Archives(t) {
					original.load(string(archive))
				}
				test(t, corpus, config, original)
			})
		}
	}
}

func TestExportOfTheStoreReproducesTheCorpora(t *testing.T) {
	slowtest.SkipIfShort(t)
	eachMethodCorpus(t, func(t *testing.T, corpus corpustest.Corpus, config didresolver.Config, original vault) {
		archive := original.exported()
		resolver, handler := serveCorpus(t, config)
		restored := vault{resolver, t}.load(archive)
		corpus.Ask(t, handler)
		for _, urls := range questionsOf(t, corpus) {
			restored.expectSameAs(original, urls...)
		}
		if restored.exported() != archive {
			t.Error("the export of the copy is another")
		}
		if summary, err := original.Import(t.Context(), strings.NewReader(archive)); err != nil || summary.New != 0 {
			t.Errorf("a store's own export gave it %+v, %v", summary, err)
		}
	})
}

func TestExportOfOneDIDReproducesItsCases(t *testing.T) {
	slowtest.SkipIfShort(t)
	eachMethodCorpus(t, func(t *testing.T, corpus corpustest.Corpus, config didresolver.Config, original vault) {
		copied := 0
		for id, urls := range questionsOf(t, corpus) {
			var archive strings.Builder
			if _, err := original.ExportDID(t.Context(), &archive, id); err != nil {
				_, want := original.Resolve(t.Context(), did.URL{DID: id})
				if want == nil || did.KindOf(err) != did.KindOf(want) || archive.Len() > 0 {
					t.Errorf("%.120s: the export failed with %v, and resolving with %v", id, err, want)
				}
				continue
			}
			// A store for each, or one DID's batch could make up for what another's export lacks.
			restored := newVault(t, config, archive.String())
			restored.expectSameAs(original, urls...)
			if copied++; restored.Close() != nil {
				t.Fatal("the copy did not close")
			}
		}
		if copied == 0 {
			t.Error("no DID was exported")
		}
	})
}

// ofEachMethod returns an archive with three new DIDs.
func ofEachMethod(height int64, seed string) (archive string, ids []string) {
	id, batch := publication(height, seed)
	chain := ft.Create(ft.Testnet, seed, ft.NewKey(ft.Ed25519, "root").Manager(0))
	deltas := pt.Honest(seed, 3)
	return st.Archive(batch.Records()...) + string(chain.Archive()) + pt.Archive(deltas[0].DID(), deltas...),
		[]string{id, chain.DID(), deltas[0].DID().String()}
}

func TestExportOfOneDIDHoldsNoOtherEvidence(t *testing.T) {
	first, ids := ofEachMethod(10, "first")
	second, others := ofEachMethod(20, "second")
	original := vaultOf(t, first, second)
	for _, id := range ids {
		var archive strings.Builder
		if _, err := original.ExportDID(t.Context(), &archive, original.url(id).DID); err != nil {
			t.Fatal(err)
		}
		restored := vaultOf(t, archive.String())
		for _, asked := range slices.Concat(ids, others) {
			if got := isPublished(t, restored.Resolver, asked); got != (asked == id) {
				t.Errorf("after the export of %s, %s resolves: %t", id, asked, got)
			}
		}
	}
}

func TestPartOfAnExportIsRefused(t *testing.T) {
	records, ids := ofEachMethod(10, "cut")
	archive, empty := vaultOf(t, records).exported(), vaultOf(t)
	lines := slices.Collect(strings.Lines(archive))
	parts := []string{archive[:len(archive)-2], archive[:10]}
	for i := 1; i < len(lines); i++ {
		parts = append(parts, strings.Join(lines[:i], ""), strings.Join(lines[i:], ""))
	}
	for _, part := range parts {
		if _, err := empty.Import(t.Context(), strings.NewReader(part)); err == nil {
			t.Errorf("%d of %d bytes were taken", len(part), len(archive))
		}
	}
	if left := empty.exported(); left != exportOfNothing {
		t.Errorf("the store holds %s", left)
	}
	// Neither the order of the lines nor a second export in the file is damage.
	slices.Reverse(lines)
	empty.load(strings.Join(lines, "") + archive)
	for _, id := range ids {
		if !isPublished(t, empty.Resolver, id) {
			t.Error(id, "is not there")
		}
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

// bulky outgrows an export's buffer, so that writing begins while Sidetree's files are read.
func bulky() string {
	var files []st.Record
	for _, name := range []string{"a", "b", "c"} {
		files = append(files, st.Stored{URI: name, Data: make([]byte, 256<<10)})
	}
	return st.Archive(files...)
}

func TestExportIsOneMomentWhileWritesGoOn(t *testing.T) {
	before, _ := ofEachMethod(10, "before")
	during, ids := ofEachMethod(20, "during")
	original := vaultOf(t, bulky(), before)
	want := original.exported()
	var got strings.Builder
	_, err := original.Export(t.Context(), writerFunc(func(data []byte) (int, error) {
		if got.Len() == 0 {
			if bytes.Contains(data, []byte("factom.entry")) {
				t.Error("the export had read too far to show anything")
			}
			original.load(during)
		}
		return got.Write(data)
	}))
	if err != nil || got.String() != want {
		t.Errorf("got %d bytes, want %d: %v", got.Len(), len(want), err)
	}
	for _, id := range ids {
		if !isPublished(t, original.Resolver, id) {
			t.Error(id, "was not written")
		}
	}
}

func TestExportReportsAWriterThatFails(t *testing.T) {
	small, _ := ofEachMethod(10, "small")
	for _, archive := range []string{small, bulky()} {
		_, err := vaultOf(t, archive).Export(t.Context(), writerFunc(func([]byte) (int, error) { return 0, io.ErrClosedPipe }))
		if !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("got %v", err)
		}
	}
}

func TestLateDeltaOfADeletedKeyHasNoEffectInACopy(t *testing.T) {
	owner, stolen := pt.NewKey("late", "owner", "admin"), pt.NewKey("late", "stolen", "admin")
	genesis := pt.Change(owner, stolen, pt.Admins()).By(owner)
	id, original := genesis.DID(), vaultOf(t)
	deltas := []pt.Delta{
		genesis, pt.Change(pt.Delete(stolen.ID)).By(owner), pt.Change(pt.Service("thief", "https://example.com/thief")).By(stolen),
		pt.Change(pt.Service("shop", "https://example.com/shop")).By(owner),
	}
	for _, delta := range deltas {
		submitPeer(t, original.Resolver, id, delta)
	}
	if !strings.Contains(peerDocument(t, vaultOf(t, pt.Archive(id, deltas...)).Resolver, id), "#thief") {
		t.Fatal("even as one batch the late delta has no effect, so this shows nothing")
	}
	restored := vaultOf(t, original.exported())
	if document := peerDocument(t, restored.Resolver, id); strings.Contains(document, "#thief") || !strings.Contains(document, "#shop") {
		t.Errorf("got %s", document)
	}
	restored.expectSameAs(original, did.URL{DID: id})
}

func TestPartlyFetchedChainIsLeftOutOfAnExport(t *testing.T) {
	root := ft.NewKey(ft.Ed25519, "root")
	whole, partial := ft.Create(ft.Mainnet, "whole", root.Manager(0)), ft.Create(ft.Mainnet, "partial", root.Manager(0))
	node := startFactomd(t, ft.NodeConfig{})
	node.Publish(slices.Concat(whole.Entries, partial.Entries)...)
	original := newVault(t, didresolver.Config{FactomMainnetURL: node.URL()})
	var rescued strings.Builder
	for _, chain := range []*ft.Chain{whole, partial} {
		if summary, err := original.ExportDID(t.Context(), &rescued, original.url(chain.DID()).DID); err != nil || summary.Records != 1 {
			t.Fatalf("a chain that only the node had gave %+v, %v", summary, err)
		}
	}

	deactivation := partial.Deactivate(root)
	node.Publish(partial.Entries...)
	node.Drop(ft.Hash(deactivation))
	url := original.url(partial.DID() + "?noCache=true")
	if _, err := original.Resolve(t.Context(), url); !errors.Is(err, did.ErrUnavailable) {
		t.Fatalf("got %v", err)
	}
	var archive strings.Builder
	if _, err := original.ExportDID(t.Context(), &archive, url.DID); !errors.Is(err, did.ErrUnavailable) || archive.Len() > 0 {
		t.Errorf("got %v, %s", err, &archive)
	}
	summary, err := original.Export(t.Context(), &archive)
	if err != nil || summary != (didresolver.ExportSummary{Records: 1, PartialFactomChains: 1}) {
		t.Fatalf("got %+v, %v", summary, err)
	}
	if restored := vaultOf(t, archive.String()); !isPublished(t, restored.Resolver, whole.DID()) || isPublished(t, restored.Resolver, partial.DID()) {
		t.Errorf("the archive is %s", &archive)
	}
}

func TestEveryKindOfRecordComesOutAsItWentIn(t *testing.T) {
	const place = `"network":"ion:test","height":7,"time":"2021-09-11T04:14:32Z"`
	hash, deltas := strings.Repeat("0f", 32), pt.Honest("kinds", 2)
	// These are in the order of an export.
	lines := []string{
		`{"kind":"sidetree.anchor",` + place + `,"index":0,"anchorString":"1.a","exportBegins":true}`,
		`{"kind":"sidetree.unproven-anchor",` + place + `,"index":1,"anchorString":"200.b","writer":"0a1b"}`,
		`{"kind":"sidetree.unproven-anchor",` + place + `,"index":2,"anchorString":"200.c","lockFault":"it is too small"}`,
		`{"kind":"sidetree.file","uri":"a","data":"/+8A"}`,
		`{"kind":"sidetree.unusable-file","uri":"b","fault":"its URI is not a CID"}`,
		`{"kind":"sidetree.unusable-file","uri":"c","largerThan":1000000}`,
		`{"kind":"sidetree.file","uri":"d\u0000\u00e9","data":""}`,
		`{"kind":"sidetree.ledger","network":"ion:test","settings":"any"}`,
		`{"kind":"sidetree.block","network":"ion:test","height":7,"hash":"` + hash + `","fees":-5,"transactions":3,"normalizedFee":1000.0000002}`,
		`{"kind":"factom.entry","network":"mainnet","chainId":"` + hash + `","height":1,"index":0,"time":"2019-01-01T00:01:00Z","extIds":[],"content":""}`,
		`{"kind":"factom.entry","network":"testnet","chainId":"` + hash + `","height":1,"index":2,"time":"2019-01-01T00:01:00Z","extIds":["","ff"],"content":"00"}`,
		strings.TrimSpace(pt.Archive(deltas[0].DID(), deltas[0])),
		strings.Replace(strings.TrimSpace(pt.Archive(deltas[0].DID(), deltas[1])), "{", `{"batch":1,`, 1),
		`{"kind":"peer.long-form","did":"` + peerOf(`{"service":[]}`) + `","exportEnds":true}`,
	}
	decoded := func(archive string) (records []map[string]any) {
		for line := range strings.Lines(archive) {
			var record map[string]any
			if err := json.Unmarshal([]byte(line), &record); err != nil {
				t.Fatal(err)
			}
			records = append(records, record)
		}
		return records
	}
	want := strings.Join(lines, "\n")
	if got := vaultOf(t, want).exported(); !reflect.DeepEqual(decoded(got), decoded(want)) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
