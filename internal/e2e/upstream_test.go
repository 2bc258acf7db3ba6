package e2e

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/internal/testkit/faulttest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/server"
	"github.com/didresolver/didresolver/sidetree"
)

type interceptor = func(http.ResponseWriter, *http.Request) bool

// A relay is a resolver whose upstream node for did:ion is another resolver, behind a proxy.
type relay struct {
	t            *testing.T
	ours, theirs *didresolver.Resolver
	config       didresolver.Config
	create       st.Operation
}

func newRelay(t *testing.T, proxy interceptor) *relay {
	r := &relay{t: t, create: st.Create(st.NewKey("r"), st.NewKey("u0"), st.AddService("s0"))}
	r.theirs, _ = serveCorpus(t, didresolver.Config{DataDir: t.TempDir()})
	handler, err := server.New(r.theirs, server.Config{})
	if err != nil {
		t.Fatal(err)
	}
	node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if !proxy(w, request) {
			handler.ServeHTTP(w, request)
		}
	}))
	t.Cleanup(node.Close)
	r.config = didresolver.Config{DataDir: t.TempDir(), ION: sidetree.Network{UpstreamURL: node.URL + "/1.0"}}
	r.restart()
	t.Cleanup(func() { _ = r.ours.Close() })
	return r
}

func (r *relay) restart() {
	if r.ours != nil {
		_ = r.ours.Close()
	}
	var err error
	if r.ours, err = didresolver.Open(r.t.Context(), r.config); err != nil {
		r.t.Fatal(err)
	}
}

func (r *relay) anchor(to *didresolver.Resolver, height int64, operation st.Operation) {
	lines := st.Archive(st.NewBatch(st.ION, height, operation).Write().Records()...)
	if _, err := to.Import(r.t.Context(), strings.NewReader(lines)); err != nil {
		r.t.Fatal(err)
	}
}

func (r *relay) url(text string) did.URL {
	url, err := did.ParseURL(text)
	if err != nil {
		r.t.Fatal(err)
	}
	return url
}

func (r *relay) ask(text string) (did.Result, error) {
	return r.ours.Resolve(r.t.Context(), r.url(text))
}

func passOn(http.ResponseWriter, *http.Request) bool { return false }

func isUnsynced(result did.Result) bool {
	return result.Evidence.Synced != nil && !*result.Evidence.Synced
}

func TestUpstreamFailureNamesItsCause(t *testing.T) {
	for words, status := range map[string]int{
		"still exists": 404, "credentials": 401, "does not resolve this network": 501,
	} {
		r := newRelay(t, func(w http.ResponseWriter, _ *http.Request) bool {
			w.WriteHeader(status)
			return true
		})
		_, err := r.ask(r.create.DID(st.ION))
		networks, _ := r.ours.Networks(t.Context())
		detail := envelope.Detail(err)
		if did.KindOf(err) != did.ErrUnavailable || !strings.Contains(detail, words) ||
			!strings.Contains(detail, "DIDRESOLVER_ION_UPSTREAM_URL") || !strings.Contains(networks[0].Problem, words) {
			t.Errorf("%d: got %v, %+v", status, err, networks[0])
		}
	}
}

func TestUpstreamsDoubtsAreKept(t *testing.T) {
	r := newRelay(t, func(w http.ResponseWriter, request *http.Request) bool {
		_, _ = fmt.Fprintf(w, `{"didDocument":{"id":%q},"didDocumentMetadata":{"method":{"published":false}},`+
			`"didResolutionMetadata":{"evidence":{"synced":false,"missingFiles":7,"waitingOperations":2}}}`,
			strings.TrimPrefix(request.URL.Path, "/1.0/identifiers/"))
		return true
	})
	for _, source := range []did.Source{did.SourceUpstream, did.SourceStore} {
		result, err := r.ask(r.create.LongForm(st.ION))
		if e := result.Evidence; err != nil || e.Source != source || !isUnsynced(result) ||
			e.MissingFiles != 7 || e.WaitingOperations != 2 {
			t.Errorf("%s: got %+v, %v", source, e, err)
		}
		r.anchor(r.ours, 10, r.create)
	}
}

func TestNoCacheIsPassedOnAndMakesNoFalseNotFound(t *testing.T) {
	// The reference implementation takes the query for a part of the DID.
	for _, status := range []int{0, http.StatusNotFound, http.StatusBadRequest} {
		var wasPassedOn atomic.Bool
		r := newRelay(t, func(w http.ResponseWriter, request *http.Request) bool {
			if request.URL.RawQuery != "noCache=true" {
				return false
			}
			if wasPassedOn.Store(true); status != 0 {
				w.WriteHeader(status)
				_, _ = io.WriteString(w, `{"code":"did_not_found","message":"DID Not Found"}`)
			}
			return status != 0
		})
		r.anchor(r.theirs, 10, r.create)
		for _, asked := range []string{r.create.DID(st.ION), r.create.LongForm(st.ION)} {
			result, err := r.ask(asked + "?noCache=true")
			if err != nil || result.Metadata.CanonicalID == "" || !wasPassedOn.Load() {
				t.Errorf("%d: got %+v, %v", status, result.Metadata, err)
			}
		}
		if _, err := r.ask("did:ion:" + st.Hash(nil) + "?noCache=true"); did.KindOf(err) != did.ErrNotFound {
			t.Errorf("%d: an unknown DID got %v", status, err)
		}
	}
}

func TestUpstreamsRetryAfterIsHonoured(t *testing.T) {
	// A resolver's own 503 is about one DID, and a proxy's about all.
	for body, wantCalls := range map[string]int64{`{"didResolutionMetadata":{"error":"internalError"}}`: 2, "busy": 1} {
		var calls atomic.Int64
		r := newRelay(t, func(w http.ResponseWriter, _ *http.Request) bool {
			calls.Add(1)
			w.Header().Set("Retry-After", "600")
			http.Error(w, body, http.StatusServiceUnavailable)
			return true
		})
		for _, suffix := range []string{r.create.Suffix, r.create.Suffix, st.Hash(nil)} {
			if _, err := r.ask("did:ion:" + suffix); did.KindOf(err) != did.ErrUnavailable {
				t.Errorf("got %v", err)
			}
		}
		if calls.Load() != wantCalls {
			t.Errorf("%s: %d calls", body, calls.Load())
		}
	}
}

func TestExportBesideAnUpstreamHasWhatIsStored(t *testing.T) {
	r := newRelay(t, passOn)
	id := r.url(r.create.DID(st.ION)).DID
	if _, err := r.ours.ExportDID(t.Context(), io.Discard, id); did.KindOf(err) != did.ErrFeatureNotSupported {
		t.Errorf("with nothing stored: %v", err)
	}
	r.anchor(r.ours, 10, r.create)
	var exported bytes.Buffer
	if _, err := r.ours.ExportDID(t.Context(), &exported, id); err != nil {
		t.Fatal(err)
	}
	if _, err := r.theirs.Import(t.Context(), &exported); err != nil {
		t.Fatal(err)
	}
	if _, err := r.theirs.Resolve(t.Context(), did.URL{DID: id}); err != nil {
		t.Error(err)
	}
}

func TestSoakBesideAFailingUpstream(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			soakUpstream(t, seed)
		})
	}
}

// soakUpstream updates a DID at the upstream node, and compares each answer with that node's own.
func soakUpstream(t *testing.T, seed uint64) {
	const rounds = 12
	random := rand.New(rand.NewPCG(seed, 0))
	spoil := faulttest.Random(seed, 0.4)
	var isMended atomic.Bool
	r := newRelay(t, func(w http.ResponseWriter, request *http.Request) bool {
		return !isMended.Load() && spoil(w, request)
	})
	r.anchor(r.theirs, 10, r.create)
	key := func(n int64) st.Key { return st.NewKey(fmt.Sprint("u", n)) }
	doubted := 0
	for round := int64(1); round <= rounds; round++ {
		r.anchor(r.theirs, 10+round,
			st.Update(r.create.Suffix, key(round-1), key(round), st.AddService(fmt.Sprint("s", round))))
		if round == rounds/2 {
			r.anchor(r.ours, 10, r.create)
		}
		isMended.Store(round == rounds)
		// This also ends the few seconds for which an answer may be kept.
		r.restart()
		for _, asked := range []string{r.create.DID(st.ION), r.create.LongForm(st.ION)} {
			url, timeout := r.url(asked+[]string{"", "", "?noCache=true"}[random.IntN(3)]), time.Minute
			if round < rounds && random.IntN(3) == 0 {
				timeout = faulttest.Stall / 2
			}
			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			got, err := r.ours.Resolve(ctx, url)
			cancel()
			if round < rounds && (err != nil && did.KindOf(err) == did.ErrUnavailable || isUnsynced(got)) {
				doubted++
				continue
			}
			want, _ := r.theirs.Resolve(t.Context(), url)
			if err != nil || isUnsynced(got) || !bytes.Equal(got.Document, want.Document) {
				t.Errorf("round %d: got %s, %v, want %s", round, got.Document, err, want.Document)
			}
		}
	}
	t.Logf("%d of %d answers were in doubt", doubted, 2*rounds)
}
