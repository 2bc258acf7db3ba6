package rules

import (
	"errors"
	"iter"
	"reflect"
	"slices"
	"testing"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

type mergeResult struct {
	stored    map[evidence.Hash]LogEntry
	decisions []DeltaDecision
	totals    Totals
}

// mergeLarge first has some deltas wait in the store, and then merges the rest as one batch.
func mergeLarge(t *testing.T, history peertest.History, prepare func(*Batch, func(iter.Seq[LogEntry]) error)) (mergeResult, *Batch, error) {
	t.Helper()
	log, r := NewLog(history[0].DID().String()), mergeResult{stored: map[evidence.Hash]LogEntry{}}
	put := func(entries iter.Seq[LogEntry]) error {
		for entry := range entries {
			r.stored[entry.Hash] = entry
		}
		return nil
	}
	var m *Batch
	for number, deltas := range []peertest.History{history[10:20], slices.Concat(history[:10], history[20:])} {
		m = log.Begin(t.Context(), int64(number), func(hash evidence.Hash) (LogEntry, error) { return r.stored[hash], nil })
		prepare(m, put)
		var hashes []evidence.Hash
		for _, delta := range deltas {
			parsed, _ := wire.Parse(delta.JSON())
			hash, _ := m.Add(parsed)
			hashes = append(hashes, hash)
		}
		if err := m.Merge(); err != nil {
			return r, m, err
		}
		changes, _ := m.Changes()
		_ = put(changes)
		for _, hash := range hashes {
			r.decisions = append(r.decisions, m.Decision(hash))
		}
	}
	r.totals = log.Totals()
	return r, m, nil
}

func TestLargeBatchReleasesWhatItAdmits(t *testing.T) {
	history := peertest.Honest("release", 2*maxHeld+50)
	want, _, err := mergeLarge(t, history, func(*Batch, func(iter.Seq[LogEntry]) error) {})
	if err != nil || want.totals.Admitted != len(history) {
		t.Fatalf("got %+v, %v", want.totals, err)
	}
	got, m, err := mergeLarge(t, history, (*Batch).ReleaseTo)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v, want %+v and the same entries", got.totals, err, want.totals)
	}
	if held := len(m.pool); held != 50 {
		t.Errorf("the batch holds %d deltas", held)
	}
	errFull := errors.New("the disk is full")
	_, _, err = mergeLarge(t, history, func(m *Batch, _ func(iter.Seq[LogEntry]) error) {
		m.ReleaseTo(func(iter.Seq[LogEntry]) error { return errFull })
	})
	if !errors.Is(err, errFull) {
		t.Errorf("a failure to store gives %v", err)
	}
}
