package store

import (
	"errors"
	"reflect"
	"testing"

	"github.com/didresolver/didresolver/internal/evidence"
)

func sidetreeFile(uri, data string) evidence.SidetreeFile {
	return evidence.SidetreeFile{URI: uri, Data: []byte(data)}
}

func sidetreeAnchor(network evidence.SidetreeNetwork, height, unixTime int64, text string) evidence.SidetreeAnchor {
	return evidence.SidetreeAnchor{Network: network, Position: evidence.At(height, 0), Time: fromUnix(unixTime), AnchorString: text}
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

func TestSidetreeEvidenceIsNewRepeatedOrAContradiction(t *testing.T) {
	s := mustOpen(t, t.TempDir())
	for _, test := range []struct {
		record evidence.Record
		isNew  bool
		err    error
	}{
		{sidetreeFile("a", "1"), true, nil},
		{sidetreeFile("a", "2"), false, ErrContradiction},
		{sidetreeFile("a", "1"), false, nil},
		{sidetreeFile("a\x00b", "2"), true, nil},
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

func TestSidetreeBatchIsReadAgainOnlyForAFileThatItLacks(t *testing.T) {
	s, anchor := mustOpen(t, t.TempDir()), sidetreeAnchor(evidence.ION, 1, 60, "1.index")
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
			next, found, err := tx.NextUnreadSidetreeAnchor(t.Context())
			if found != step.unread || found && next != anchor {
				t.Errorf("after %+v the next unread is %+v, %t", step.arrival, next, found)
			}
			if err != nil || !found {
				return err
			}
			return tx.PutSidetreeBatch(t.Context(), next, evidence.SidetreeBatch{Operations: want, Missing: step.missing})
		}))
		if got, err := s.SidetreeOperations(t.Context(), evidence.ION, "x"); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("after %+v the operations are %+v, %v", step.arrival, got, err)
		}
	}
}
