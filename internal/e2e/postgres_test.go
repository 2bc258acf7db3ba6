//go:build integration

package e2e

import (
	"bytes"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/testkit/corpustest"
	"github.com/didresolver/didresolver/internal/testkit/postgrestest"
)

func TestConformanceOnPostgreSQL(t *testing.T) { runCorporaOnPostgreSQL(t, corporaIn(t, ownCorpora)) }

// One resolver imports and another answers, so all that matters has been through the database.
func runCorporaOnPostgreSQL(t *testing.T, corpora []corpustest.Corpus) {
	database := postgrestest.Start(t)
	for _, corpus := range corpora {
		t.Run(corpus.Name(), func(t *testing.T) {
			config := didresolver.Config{DatabaseURL: database.NewDatabase(t), FactomCompat: corpus.Sets("DIDRESOLVER_FACTOM_COMPAT=true")}
			importer, _ := serveCorpus(t, config)
			for _, archive := range corpus.Archives(t) {
				if _, err := importer.Import(t.Context(), bytes.NewReader(archive)); err != nil {
					t.Fatal(err)
				}
			}
			_, handler := serveCorpus(t, config)
			corpus.Ask(t, handler)

			t.Run("moved to the embedded store", func(t *testing.T) {
				var archive bytes.Buffer
				if _, err := importer.Export(t.Context(), &archive); err != nil {
					t.Fatal(err)
				}
				embedded, handler := serveCorpus(t, didresolver.Config{FactomCompat: config.FactomCompat})
				if _, err := embedded.Import(t.Context(), &archive); err != nil {
					t.Fatal(err)
				}
				corpus.Ask(t, handler)
			})
		})
	}
}
