package e2e

import (
	"errors"
	"testing"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree"
)

func TestOpenRebuildsOnlyAnIndexOfOtherRules(t *testing.T) {
	id, batch := publication(10, "a")
	current := sidetree.Indexer().Version
	for version, wantRebuilt := range map[int]bool{
		current - 2: true, current: false, current + 1: true,
	} {
		dir := t.TempDir()
		importSidetree(t, resolverIn(t, dir), batch.Records()...)
		s, err := store.Open(t.Context(), dir, storetest.Migrations()...)
		if err != nil {
			t.Fatal(err)
		}
		// Those rules found no operation in the batch.
		err = s.Write(t.Context(), func(tx *store.Tx) error {
			blind := evidence.SidetreeIndexer{Version: 99, Read: func(evidence.SidetreeAnchor, evidence.SidetreeFiles) evidence.SidetreeBatch {
				return evidence.SidetreeBatch{}
			}}
			err := tx.IndexSidetree(t.Context(), blind, func(evidence.SidetreeBatch) {})
			blind.Version = version
			return errors.Join(err, tx.IndexSidetree(t.Context(), blind, func(evidence.SidetreeBatch) {}))
		})
		if err := errors.Join(err, s.Close()); err != nil {
			t.Fatal(err)
		}
		if got := isPublished(t, resolverIn(t, dir), id); got != wantRebuilt {
			t.Errorf("an index of version %d: rebuilt is %t", version, got)
		}
	}
}
