package db

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

func fileOf(uri, data string) protocol.File {
	return protocol.File{URI: uri, Data: []byte(data)}
}

func anchorAt(network protocol.Network, height, unixTime int64, text string) protocol.Anchor {
	return protocol.Anchor{Network: network, Position: evidence.At(height, 0), Time: store.FromUnix(unixTime), AnchorString: text}
}

func addRecord(t *testing.T, s *Store, record any) (isNew bool, err error) {
	err = s.Write(t.Context(), func(tx *Tx) (err error) {
		switch record := record.(type) {
		case protocol.File:
			isNew, err = tx.AddFile(t.Context(), record)
		case protocol.Anchor:
			isNew, err = tx.AddAnchor(t.Context(), record)
		}
		return err
	})
	return isNew, err
}

func testEvidenceIsNewRepeatedOrAContradiction(t *testing.T, open storetest.Database) {
	s := New(open(t))
	for _, test := range []struct {
		record any
		isNew  bool
		err    error
	}{
		{fileOf("a", "1"), true, nil},
		{fileOf("a", "2"), false, store.ErrContradiction},
		{fileOf("a", "1"), false, nil},
		{fileOf("a\x00b", "2"), true, nil},
		{protocol.File{URI: "big", LargerThan: 1}, true, nil},
		{fileOf("big", "1"), false, store.ErrContradiction},
		{protocol.File{URI: "big", LargerThan: 2}, true, nil},
		{fileOf("big", "123"), true, nil},
		{protocol.File{URI: "big", LargerThan: 2}, false, nil},
		{protocol.File{URI: "big", Fault: "it is a directory"}, false, store.ErrContradiction},
		{fileOf("", ""), true, nil},
		{fileOf("", ""), false, nil},
		{anchorAt(protocol.ION, 1, 60, "1.a\x00b"), true, nil},
		{anchorAt(protocol.ION, 1, 61, "1.a\x00b"), false, store.ErrContradiction},
		{anchorAt(protocol.ION, 1, 60, "1.a"), false, store.ErrContradiction},
		{anchorAt(protocol.ION, 1, 60, "1.a\x00b"), false, nil},
		{anchorAt(protocol.ION, 2, 60, "1.a"), true, nil},
		{anchorAt(protocol.IONTest, 1, 60, ""), true, nil},
		{anchorAt(protocol.IONTest, 1, 60, ""), false, nil},
	} {
		if isNew, err := addRecord(t, s, test.record); isNew != test.isNew || !errors.Is(err, test.err) {
			t.Errorf("%+v: got %t, %v", test.record, isNew, err)
		}
	}
}

func testBatchIsReadAgainOnlyForAFileThatItLacks(t *testing.T, open storetest.Database) {
	s, anchor := New(open(t)), anchorAt(protocol.ION, 1, 60, "1.index")
	waiting := protocol.Operation{
		Type: protocol.Update, Suffix: "x", Position: anchor.Position, Time: anchor.Time, RevealValue: "r", Proof: []byte("p"),
		Loss: protocol.Loss{Reason: "no chunk", Whole: true, Waiting: true},
	}
	whole := waiting
	whole.Delta, whole.Loss = []byte("{}"), protocol.Loss{}
	for _, step := range []struct {
		arrival   any
		unread    bool
		operation protocol.Operation
		missing   []string
	}{
		{anchor, true, waiting, []string{"chunk", "chunk", "proof"}},
		{fileOf("other", "1"), false, waiting, nil},
		{fileOf("chunk", "1"), true, whole, nil},
		{fileOf("proof", "1"), false, whole, nil},
	} {
		_, err := addRecord(t, s, step.arrival)
		check(t, err)
		want := []protocol.Operation{step.operation}
		check(t, s.Write(t.Context(), func(tx *Tx) error {
			wasRead := false
			err := tx.Index(t.Context(), protocol.Indexer{
				Version: 1, Read: func(_ protocol.Rules, next protocol.Anchor, _ protocol.FileLookup) protocol.Batch {
					wasRead = next == anchor
					return protocol.Batch{Operations: want, Missing: step.missing}
				},
			}, func(protocol.Batch) {})
			if wasRead != step.unread {
				t.Errorf("after %+v the batch was read: %t", step.arrival, wasRead)
			}
			return err
		}))
		if got, _, err := s.ShortHistory(t.Context(), protocol.ION, "x", 100); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("after %+v the operations are %+v, %v", step.arrival, got, err)
		}
	}
}

func testUnreadableFileIsNotAMissingOne(t *testing.T, open storetest.Database) {
	s := New(open(t))
	_, err := addRecord(t, s, anchorAt(protocol.ION, 1, 60, "1.index"))
	check(t, err)
	check(t, s.Write(t.Context(), func(tx *Tx) error {
		_, err := tx.Exec(t.Context(), `DROP TABLE sidetree_files`)
		return err
	}))
	indexer := protocol.Indexer{Version: 1, Read: func(_ protocol.Rules, _ protocol.Anchor, files protocol.FileLookup) protocol.Batch {
		files("index", 1)
		return protocol.Batch{Missing: []string{"index"}}
	}}
	err = s.Write(t.Context(), func(tx *Tx) error {
		return tx.Index(t.Context(), indexer, func(batch protocol.Batch) { t.Errorf("the batch was stored as %+v", batch) })
	})
	if err == nil {
		t.Error("the failure was not reported")
	}
}

func FuzzOperationRecord(f *testing.F) {
	for _, proof := range []string{"p", strings.Repeat("p", maxInlineSize)} {
		row := rowOf(protocol.ION, protocol.Operation{Type: protocol.Update, Suffix: "x", Proof: []byte(proof)}, 3)
		f.Add(row.record, row.body)
	}
	f.Fuzz(func(t *testing.T, record, body []byte) {
		network, op, err := decodeRecord(record, func([]byte) ([]byte, error) { return body, nil })
		if err != nil {
			return
		}
		row := rowOf(network, op, op.Ordinal)
		_, again, err := decodeRecord(row.record, func([]byte) ([]byte, error) { return row.body, nil })
		if err != nil || !reflect.DeepEqual(again, op) {
			t.Errorf("%+v came back as %+v, %v", op, again, err)
		}
	})
}
