package sidetree_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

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
		err = db.New(s).Write(t.Context(), func(tx *db.Tx) error {
			blind := protocol.Indexer{Version: 99, Read: func(protocol.Rules, protocol.Anchor, protocol.FileLookup) protocol.Batch {
				return protocol.Batch{}
			}}
			err := tx.Index(t.Context(), blind, func(protocol.Batch) {})
			blind.Version = version
			return errors.Join(err, tx.Index(t.Context(), blind, func(protocol.Batch) {}))
		})
		if err := errors.Join(err, s.Close()); err != nil {
			t.Fatal(err)
		}
		if got := isPublished(t, resolverIn(t, dir), id); got != wantRebuilt {
			t.Errorf("an index of version %d: rebuilt is %t", version, got)
		}
	}
}

// publication returns a DID and a batch that creates it.
func publication(height int64, seed string) (id string, batch st.Written) {
	create := st.Create(st.NewKey(seed), st.NewKey(seed+" update"))
	return create.DID(st.ION), st.NewBatch(st.ION, height, create).Write()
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

func importSidetree(t *testing.T, resolver *didresolver.Resolver, records ...st.Record) {
	t.Helper()
	if _, err := resolver.Import(t.Context(), strings.NewReader(st.Archive(records...))); err != nil {
		t.Fatal(err)
	}
}

func isPublished(t *testing.T, resolver *didresolver.Resolver, id string) bool {
	t.Helper()
	url, err := did.ParseURL(id + "?noCache=true")
	if err == nil {
		_, err = resolver.Resolve(t.Context(), url)
	}
	if err != nil && !errors.Is(err, did.ErrNotFound) {
		t.Fatal(err)
	}
	return err == nil
}
