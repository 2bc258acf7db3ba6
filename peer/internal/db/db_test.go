package db

import (
	"crypto/sha256"
	"errors"
	"reflect"
	"slices"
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

// put writes entries with a head for them, as a merge does.
func put(t *testing.T, tx *store.Tx, entries ...rules.LogEntry) {
	t.Helper()
	id := someDID(t).String()
	var totals rules.Totals
	for _, entry := range entries {
		totals.Add(entry.Status, entry.Hash, entry.Checksum(id))
	}
	_, err := NewWriter(tx).PutHead(t.Context(), id, Head{}, totals)
	check(t, errors.Join(err, NewWriter(tx).WriteLog(t.Context(), id, slices.Values(entries), nil)))
}

func logOf(t *testing.T, s *store.Store) (log []rules.LogEntry) {
	t.Helper()
	r, id := NewReader(s.Reader()), someDID(t).String()
	head, err := r.Head(t.Context(), id)
	collect := func(entry rules.LogEntry) error { log = append(log, entry); return nil }
	check(t, errors.Join(err, r.EachAdmitted(t.Context(), id, head, collect), r.EachPending(t.Context(), id, head, collect)))
	return log
}

func testAdmittedDeltaIsNeverTouched(t *testing.T, db storetest.Database) {
	s, id := db(t), someDID(t).String()
	waiting, admitted, dropped := newEntry("a", rules.Waiting, 1), newEntry("a", rules.Admitted, 2), newEntry("b", rules.Refused, 1)
	check(t, s.Write(t.Context(), func(tx *store.Tx) error {
		put(t, tx, waiting, dropped)
		put(t, tx, admitted)
		return NewWriter(tx).WriteLog(t.Context(), id, slices.Values([]rules.LogEntry{waiting}), []evidence.Hash{admitted.Hash, dropped.Hash})
	}))
	if log := logOf(t, s); !reflect.DeepEqual(log, []rules.LogEntry{admitted}) {
		t.Errorf("got %+v", log)
	}
}

func testTrimForgetsRefusedDeltasAndThenTheOldest(t *testing.T, db storetest.Database) {
	s := db(t)
	entries := []rules.LogEntry{
		newEntry("admitted", rules.Admitted, 1), newEntry("old", rules.Waiting, 2), newEntry("refused", rules.Refused, 4),
	}
	for i := range maxUnadmittedDeltas {
		entries = append(entries, newEntry(strconv.Itoa(i), rules.Waiting, 3))
	}
	check(t, s.Write(t.Context(), func(tx *store.Tx) error {
		put(t, tx, entries...)
		return NewWriter(tx).Trim(t.Context())
	}))
	got := map[int64]int{}
	for _, entry := range logOf(t, s) {
		got[entry.Batch]++
	}
	if want := (map[int64]int{1: 1, 3: maxUnadmittedDeltas}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func testStagedDeltasComeBackByDID(t *testing.T, db storetest.Database) {
	other, err := did.Parse("did:peer:1zz")
	check(t, err)
	id, ctx, got := someDID(t), t.Context(), map[string]int{}
	check(t, db(t).Write(ctx, func(tx *store.Tx) error {
		for _, owner := range []did.DID{id, other, id} {
			check(t, NewWriter(tx).Stage(ctx, Submission{DID: owner, Delta: []byte(`{"id":"\u0000"}`)}))
		}
		for range 3 {
			batch, _, err := NewWriter(tx).NextStaged(ctx)
			check(t, errors.Join(err, NewWriter(tx).TakeStaged(ctx, batch, func([]byte) { got[batch.DID]++ })))
		}
		return nil
	}))
	if want := map[string]int{id.String(): 2, other.String(): 1}; !reflect.DeepEqual(got, want) {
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
