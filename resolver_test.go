package didresolver_test

import (
	"errors"
	"testing"

	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree"
)

func TestOpenRebuildsOnlyAnIndexOfOtherRules(t *testing.T) {
	id, batch := publication(10, "a")
	for version, wantRebuilt := range map[int]bool{
		sidetree.IndexVersion - 1: true, sidetree.IndexVersion: false, sidetree.IndexVersion + 1: true,
	} {
		dir := t.TempDir()
		importSidetree(t, resolverIn(t, dir), batch.Records()...)
		s, err := store.Open(t.Context(), dir)
		if err != nil {
			t.Fatal(err)
		}
		// Those rules found no operation in the batch.
		err = s.Write(t.Context(), func(tx *store.Tx) error {
			return errors.Join(tx.UseSidetreeIndexVersion(t.Context(), version),
				tx.PutSidetreeBatch(t.Context(), batch.Anchor, evidence.SidetreeBatch{}))
		})
		if err := errors.Join(err, s.Close()); err != nil {
			t.Fatal(err)
		}
		if got := isPublished(t, resolverIn(t, dir), id); got != wantRebuilt {
			t.Errorf("an index of version %d: rebuilt is %t", version, got)
		}
	}
}
