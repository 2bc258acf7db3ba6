package db

import (
	"crypto/sha256"
	"errors"
	"reflect"
	"strconv"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

func TestOnEachDatabase(t *testing.T) {
	storetest.OnEachDatabase(t, testAdmittedDeltaIsNeverTouched, testTrimForgetsRefusedDeltasAndThenTheOldest,
		testStagedDeltasComeBackByDID, testLongFormIsStoredOnce, testExportNumbersBatchesFromZero)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newEntry(fragment string, status rules.Status, batch int64) rules.LogEntry {
	delta := wire.Delta{Fragment: []byte(fragment), ID: "a\x00b", Signatures: []wire.Signature{{Key: "k", Signature: []byte{0xFF}}}}
	return rules.LogEntry{Delta: delta, Hash: sha256.Sum256(delta.Fragment), Status: status, Batch: batch}
}

func someDID(t *testing.T) did.DID {
	t.Helper()
	id, err := did.Parse("did:peer:1z")
	check(t, err)
	return id
}

func testAdmittedDeltaIsNeverTouched(t *testing.T, db storetest.Database) {
	s, id := db(t), someDID(t)
	waiting, admitted, dropped := newEntry("a", rules.Waiting, 1), newEntry("a", rules.Admitted, 2), newEntry("b", rules.Refused, 1)
	check(t, s.Write(t.Context(), func(tx *store.Tx) error {
		return NewWriter(tx).WriteLog(t.Context(), id, []rules.LogEntry{waiting, dropped, admitted, waiting}, []evidence.Hash{admitted.Hash, dropped.Hash})
	}))
	if log, err := NewReader(s.Reader()).Log(t.Context(), id); err != nil || !reflect.DeepEqual(log, []rules.LogEntry{admitted}) {
		t.Errorf("got %+v, %v", log, err)
	}
}

func testTrimForgetsRefusedDeltasAndThenTheOldest(t *testing.T, db storetest.Database) {
	s, id := db(t), someDID(t)
	entries := []rules.LogEntry{
		newEntry("admitted", rules.Admitted, 1), newEntry("old", rules.Waiting, 2), newEntry("refused", rules.Refused, 4),
	}
	for i := range maxUnadmittedDeltas {
		entries = append(entries, newEntry(strconv.Itoa(i), rules.Waiting, 3))
	}
	check(t, s.Write(t.Context(), func(tx *store.Tx) error {
		return errors.Join(NewWriter(tx).WriteLog(t.Context(), id, entries, nil), NewWriter(tx).Trim(t.Context()))
	}))
	log, err := NewReader(s.Reader()).Log(t.Context(), id)
	check(t, err)
	got := map[int64]int{}
	for _, entry := range log {
		got[entry.Batch]++
	}
	if want := (map[int64]int{1: 1, 3: maxUnadmittedDeltas}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func testStagedDeltasComeBackByDID(t *testing.T, db storetest.Database) {
	other, err := did.Parse("did:peer:1zz")
	check(t, err)
	id, ctx, got := someDID(t), t.Context(), map[did.DID]int{}
	check(t, db(t).Write(ctx, func(tx *store.Tx) error {
		for _, owner := range []did.DID{id, other, id} {
			check(t, NewWriter(tx).Stage(ctx, Submission{DID: owner, Delta: []byte(`{"id":"\u0000"}`)}))
		}
		for range 3 {
			owner, deltas, err := NewWriter(tx).TakeStaged(ctx)
			check(t, err)
			got[owner] += len(deltas)
		}
		return nil
	}))
	if want := map[did.DID]int{id: 2, other: 1, {}: 0}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func testLongFormIsStoredOnce(t *testing.T, db storetest.Database) {
	const short, long = "did:peer:4a", "did:peer:4a:b"
	s := db(t)
	for _, want := range []bool{true, false} {
		check(t, s.Write(t.Context(), func(tx *store.Tx) error {
			isNew, err := NewWriter(tx).AddPeerLongForm(t.Context(), short, long)
			if isNew != want {
				t.Errorf("it is new: %t", isNew)
			}
			return err
		}))
	}
	if got, found, err := NewReader(s.Reader()).LongForm(t.Context(), short); err != nil || !found || got.String() != long {
		t.Errorf("got %s, %t, %v", got, found, err)
	}
}
