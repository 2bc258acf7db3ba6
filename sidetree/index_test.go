package sidetree_test

import (
	"context"
	"errors"
	"testing"

	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree"
)

type unreadableFiles struct {
	*store.Tx
	failure error
}

func (u unreadableFiles) SidetreeFile(context.Context, string) ([]byte, bool, error) {
	return nil, false, u.failure
}

func TestUnreadableFileIsNotAMissingOne(t *testing.T) {
	create, _, _, _ := life()
	failure := errors.New("disk failure")
	err := storeOf(t).Write(t.Context(), func(tx *store.Tx) error {
		if _, err := tx.AddSidetreeAnchor(t.Context(), anchored(evidence.ION, create)[0].Anchor); err != nil {
			return err
		}
		return sidetree.Index(t.Context(), unreadableFiles{tx, failure}, func(batch evidence.SidetreeBatch) {
			t.Errorf("the batch was stored as %+v", batch)
		})
	})
	if !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
}
