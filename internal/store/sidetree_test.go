package store

import (
	"errors"
	"reflect"
	"testing"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

func sidetreeFile(uri, data string) evidence.SidetreeFile {
	return evidence.SidetreeFile{URI: uri, Data: []byte(data)}
}

func sidetreeAnchor(network evidence.SidetreeNetwork, height, unixTime int64, text string) evidence.SidetreeAnchor {
	return evidence.SidetreeAnchor{Network: network, Position: evidence.At(height, 0), Time: FromUnix(unixTime), AnchorString: text}
}

func addSidetree(t *testing.T, s *Store, record evidence.Record) (isNew bool, err error) {
	err = s.Write(t.Context(), func(tx *Tx) (err error) {
		switch record := record.(type) {
		case evidence.SidetreeFile:
			isNew, err = tx.AddSidetreeFile(t.Context(), record)
		case evidence.SidetreeAnchor:
			isNew, err = tx.AddSidetreeAnchor(t.Context(), record)
		}
		return err
	})
	return isNew, err
}

func testSidetreeEvidenceIsNewRepeatedOrAContradiction(t *testing.T, db database) {
	s := db.open(t)
	for _, test := range []struct {
		record evidence.Record
		isNew  bool
		err    error
	}{
		{sidetreeFile("a", "1"), true, nil},
		{sidetreeFile("a", "2"), false, ErrContradiction},
		{sidetreeFile("a", "1"), false, nil},
		{sidetreeFile("a\x00b", "2"), true, nil},
		{evidence.SidetreeFile{URI: "big", LargerThan: 1}, true, nil},
		{sidetreeFile("big", "1"), false, ErrContradiction},
		{evidence.SidetreeFile{URI: "big", LargerThan: 2}, true, nil},
		{sidetreeFile("big", "123"), true, nil},
		{evidence.SidetreeFile{URI: "big", LargerThan: 2}, false, nil},
		{evidence.SidetreeFile{URI: "big", Fault: "it is a directory"}, false, ErrContradiction},
		{sidetreeFile("", ""), true, nil},
		{sidetreeFile("", ""), false, nil},
		{sidetreeAnchor(evidence.ION, 1, 60, "1.a\x00b"), true, nil},
		{sidetreeAnchor(evidence.ION, 1, 61, "1.a\x00b"), false, ErrContradiction},
		{sidetreeAnchor(evidence.ION, 1, 60, "1.a"), false, ErrContradiction},
		{sidetreeAnchor(evidence.ION, 1, 60, "1.a\x00b"), false, nil},
		{sidetreeAnchor(evidence.ION, 2, 60, "1.a"), true, nil},
		{sidetreeAnchor(evidence.IONTest, 1, 60, ""), true, nil},
		{sidetreeAnchor(evidence.IONTest, 1, 60, ""), false, nil},
	} {
		if isNew, err := addSidetree(t, s, test.record); isNew != test.isNew || !errors.Is(err, test.err) {
			t.Errorf("%+v: got %t, %v", test.record, isNew, err)
		}
	}
}

func testSidetreeBatchIsReadAgainOnlyForAFileThatItLacks(t *testing.T, db database) {
	s, anchor := db.open(t), sidetreeAnchor(evidence.ION, 1, 60, "1.index")
	waiting := evidence.SidetreeOperation{
		Type: evidence.Update, Suffix: "x", Position: anchor.Position, Time: anchor.Time, RevealValue: "r", Proof: []byte("p"),
		Loss: evidence.Loss{Reason: "no chunk", Whole: true, Waiting: true},
	}
	whole := waiting
	whole.Delta, whole.Loss = []byte("{}"), evidence.Loss{}
	for _, step := range []struct {
		arrival   evidence.Record
		unread    bool
		operation evidence.SidetreeOperation
		missing   []string
	}{
		{anchor, true, waiting, []string{"chunk", "chunk", "proof"}},
		{sidetreeFile("other", "1"), false, waiting, nil},
		{sidetreeFile("chunk", "1"), true, whole, nil},
		{sidetreeFile("proof", "1"), false, whole, nil},
	} {
		_, err := addSidetree(t, s, step.arrival)
		check(t, err)
		want := []evidence.SidetreeOperation{step.operation}
		check(t, s.Write(t.Context(), func(tx *Tx) error {
			wasRead := false
			err := tx.IndexSidetree(t.Context(), evidence.SidetreeIndexer{
				Version: 1, Read: func(next evidence.SidetreeAnchor, _ evidence.SidetreeFiles) evidence.SidetreeBatch {
					wasRead = next == anchor
					return evidence.SidetreeBatch{Operations: want, Missing: step.missing}
				},
			}, func(evidence.SidetreeBatch) {})
			if wasRead != step.unread {
				t.Errorf("after %+v the batch was read: %t", step.arrival, wasRead)
			}
			return err
		}))
		if got, err := s.SidetreeOperations(t.Context(), evidence.ION, "x"); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("after %+v the operations are %+v, %v", step.arrival, got, err)
		}
	}
}

func testUnreadableFileIsNotAMissingOne(t *testing.T, db database) {
	s := db.open(t)
	_, err := addSidetree(t, s, sidetreeAnchor(evidence.ION, 1, 60, "1.index"))
	check(t, err)
	execute(t, s, `DROP TABLE sidetree_files`)
	indexer := evidence.SidetreeIndexer{Version: 1, Read: func(_ evidence.SidetreeAnchor, files evidence.SidetreeFiles) evidence.SidetreeBatch {
		files("index", 1)
		return evidence.SidetreeBatch{Missing: []string{"index"}}
	}}
	err = s.Write(t.Context(), func(tx *Tx) error {
		return tx.IndexSidetree(t.Context(), indexer, func(batch evidence.SidetreeBatch) { t.Errorf("the batch was stored as %+v", batch) })
	})
	if err == nil {
		t.Error("the failure was not reported")
	}
}

func FuzzOperationRecord(f *testing.F) {
	f.Add(encodeOperation(evidence.ION, evidence.SidetreeOperation{Type: evidence.Update, Suffix: "x", Proof: []byte("p")}, 3))
	f.Fuzz(func(t *testing.T, record []byte) {
		op, err := decodeOperation(record)
		if err != nil {
			return
		}
		if again, err := decodeOperation(encodeOperation(op.network, op.SidetreeOperation, int(op.ordinal))); err != nil || !reflect.DeepEqual(again, op) {
			t.Errorf("%+v came back as %+v, %v", op, again, err)
		}
	})
}
