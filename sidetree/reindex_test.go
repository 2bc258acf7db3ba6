package sidetree_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/protocoltest"

	"github.com/didresolver/didresolver/internal/store"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree"
)

// The rules of index version 1 refused a long name in a gzip header, and ignored a reserved flag.
func TestOpenCorrectsAnIndexOfVersion1(t *testing.T) {
	const nameFlag, reservedFlag = 0x08, 0x20
	longName := strings.Repeat("n", 600) + "\x00"
	write := func(height int64, seed string, flags byte, fields string) (string, st.Written) {
		create := st.Create(st.NewKey(seed), st.NewKey(seed+" update"))
		batch := st.NewBatch(st.ION, height, create)
		batch.Pack = map[st.File]func([]byte) []byte{
			st.CoreIndex: func(text []byte) []byte { return st.GzipWith(flags, fields, text) },
		}
		return create.DID(st.ION), batch.Write()
	}
	gained, named := write(10, "gained", nameFlag, longName)
	lost, flagged := write(11, "lost", reservedFlag, "")
	_, unflagged := write(11, "lost", 0, "")
	// An observer fetched nothing more of a batch whose core index file it took for invalid.
	_, unfetched := write(12, "unfetched", nameFlag, longName)

	dir := t.TempDir()
	before := resolverIn(t, dir)
	records := append(named.Records(), flagged.Records()...)
	importSidetree(t, before, append(records, unfetched.Records(st.ProvisionalIndex, st.Chunk)...)...)
	s, err := store.Open(t.Context(), dir, storetest.Migrations()...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	old := protocol.Indexer{Version: 1}
	old.Read = func(rules protocol.Rules, anchor protocol.Anchor, _ protocol.FileLookup) protocol.Batch {
		if anchor.Position == flagged.Anchor.Position {
			batch := sidetree.Indexer().Read(rules, protocoltest.Anchor(unflagged.Anchor), protocoltest.Lookup(unflagged))
			return protocol.Batch{Operations: batch.Operations}
		}
		return protocol.Batch{Fault: "the core index file is invalid"}
	}
	err = db.New(s).Write(t.Context(), func(tx *db.Tx) error {
		return tx.Index(t.Context(), old, func(protocol.Batch) {})
	})
	if err != nil || isPublished(t, before, gained) || !isPublished(t, before, lost) {
		t.Fatal(errors.Join(errors.New("the store was not indexed by the old rules"), err))
	}

	after := resolverIn(t, dir)
	if !isPublished(t, after, gained) {
		t.Error("the batch with a long name does not count")
	}
	if isPublished(t, after, lost) {
		t.Error("the batch with a reserved flag still counts")
	}
	wanted, err := db.New(s).QueuedBatches(t.Context(), protocol.ION, db.Untried, 10)
	if err != nil || len(wanted) != 1 || wanted[0].Anchor.Position != unfetched.Anchor.Position {
		t.Errorf("the batches whose files are to be fetched are %+v, %v", wanted, err)
	}
}
