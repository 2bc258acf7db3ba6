package e2e

import (
	"bytes"
	"net/http"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/testkit/corpustest"
	"github.com/didresolver/didresolver/server"
)

const ownCorpora = "../../testdata/conformance/*"

func TestConformance(t *testing.T) { runCorpora(t, corporaIn(t, ownCorpora)) }

func corporaIn(t *testing.T, pattern string) []corpustest.Corpus {
	corpora := corpustest.In(pattern)
	if len(corpora) == 0 {
		t.Fatalf("no corpus matches %s", pattern)
	}
	return corpora
}

func runCorpora(t *testing.T, corpora []corpustest.Corpus) {
	for _, corpus := range corpora {
		t.Run(corpus.Name(), func(t *testing.T) {
			resolver, handler := serveCorpus(t, didresolver.Config{FactomCompat: corpus.Sets("DIDRESOLVER_FACTOM_COMPAT=true")})
			for _, archive := range corpus.Archives(t) {
				if _, err := resolver.Import(t.Context(), bytes.NewReader(archive)); err != nil {
					t.Fatal(err)
				}
			}
			corpus.Ask(t, handler)
		})
	}
}

// serveCorpus opens an empty store, unless config names one.
func serveCorpus(t testing.TB, config didresolver.Config) (*didresolver.Resolver, http.Handler) {
	if config.DataDir == "" {
		config.DataDir = t.TempDir()
	}
	resolver, err := didresolver.Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := resolver.Close(); err != nil {
			t.Error(err)
		}
	})
	handler, err := server.New(resolver, server.Config{})
	if err != nil {
		t.Fatal(err)
	}
	return resolver, handler
}
