package store

import (
	"crypto/sha256"
	"errors"
	"reflect"
	"strconv"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

func peerEntry(fragment string, status evidence.PeerStatus, batch int64) evidence.PeerLogEntry {
	delta := evidence.PeerDelta{Fragment: []byte(fragment), ID: "a\x00b", Signatures: []evidence.PeerSignature{{Key: "k", Signature: []byte{0xFF}}}}
	return evidence.PeerLogEntry{PeerDelta: delta, Hash: sha256.Sum256(delta.Fragment), Status: status, Batch: batch}
}

func peerDID(t *testing.T) did.DID {
	t.Helper()
	id, err := did.Parse("did:peer:1z")
	check(t, err)
	return id
}

func testAdmittedPeerDeltaIsNeverTouched(t *testing.T, db database) {
	s, id := db.open(t), peerDID(t)
	waiting, admitted, dropped := peerEntry("a", evidence.PeerWaiting, 1), peerEntry("a", evidence.PeerAdmitted, 2), peerEntry("b", evidence.PeerRefused, 1)
	check(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.WritePeerLog(t.Context(), id, []evidence.PeerLogEntry{waiting, dropped, admitted, waiting}, []evidence.Hash{admitted.Hash, dropped.Hash})
	}))
	if log, err := s.PeerLog(t.Context(), id); err != nil || !reflect.DeepEqual(log, []evidence.PeerLogEntry{admitted}) {
		t.Errorf("got %+v, %v", log, err)
	}
}

func testTrimForgetsRefusedPeerDeltasAndThenTheOldest(t *testing.T, db database) {
	s, id := db.open(t), peerDID(t)
	entries := []evidence.PeerLogEntry{
		peerEntry("admitted", evidence.PeerAdmitted, 1), peerEntry("old", evidence.PeerWaiting, 2), peerEntry("refused", evidence.PeerRefused, 4),
	}
	for i := range maxUnadmittedDeltas {
		entries = append(entries, peerEntry(strconv.Itoa(i), evidence.PeerWaiting, 3))
	}
	check(t, s.Write(t.Context(), func(tx *Tx) error {
		return errors.Join(tx.WritePeerLog(t.Context(), id, entries, nil), tx.TrimPeerDeltas(t.Context()))
	}))
	got := column(t, s, `SELECT batch || ':' || COUNT(*) FROM peer_deltas GROUP BY batch ORDER BY batch`)
	if want := []string{"1:1", "3:" + strconv.Itoa(maxUnadmittedDeltas)}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func testStagedPeerDeltasComeBackByDID(t *testing.T, db database) {
	other, err := did.Parse("did:peer:1zz")
	check(t, err)
	id, ctx, got := peerDID(t), t.Context(), map[did.DID]int{}
	check(t, db.open(t).Write(ctx, func(tx *Tx) error {
		for _, owner := range []did.DID{id, other, id} {
			check(t, tx.StagePeerDelta(ctx, evidence.PeerSubmission{DID: owner, Delta: []byte(`{"id":"\u0000"}`)}))
		}
		for range 3 {
			owner, deltas, err := tx.TakeStagedPeerDeltas(ctx)
			check(t, err)
			got[owner] += len(deltas)
		}
		return nil
	}))
	if want := map[did.DID]int{id: 2, other: 1, {}: 0}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func testPeerLongFormIsStoredOnce(t *testing.T, db database) {
	const short, long = "did:peer:4a", "did:peer:4a:b"
	s := db.open(t)
	for _, want := range []bool{true, false} {
		check(t, s.Write(t.Context(), func(tx *Tx) error {
			isNew, err := tx.AddPeerLongForm(t.Context(), short, long)
			if isNew != want {
				t.Errorf("it is new: %t", isNew)
			}
			return err
		}))
	}
	if got, found, err := s.PeerLongForm(t.Context(), short); err != nil || !found || got.String() != long {
		t.Errorf("got %s, %t, %v", got, found, err)
	}
}
