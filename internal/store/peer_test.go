package store

import (
	"crypto/sha256"
	"errors"
	"reflect"
	"strconv"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/evidence"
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

func TestAdmittedPeerDeltaIsNeverTouched(t *testing.T) {
	s, id := mustOpen(t, t.TempDir()), peerDID(t)
	waiting, admitted, dropped := peerEntry("a", evidence.PeerWaiting, 1), peerEntry("a", evidence.PeerAdmitted, 2), peerEntry("b", evidence.PeerRefused, 1)
	check(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.WritePeerLog(t.Context(), id, []evidence.PeerLogEntry{waiting, dropped, admitted, waiting}, []evidence.Hash{admitted.Hash, dropped.Hash})
	}))
	if log, err := s.PeerLog(t.Context(), id); err != nil || !reflect.DeepEqual(log, []evidence.PeerLogEntry{admitted}) {
		t.Errorf("got %+v, %v", log, err)
	}
}

func TestTrimForgetsRefusedPeerDeltasAndThenTheOldest(t *testing.T) {
	s, id := mustOpen(t, t.TempDir()), peerDID(t)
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
