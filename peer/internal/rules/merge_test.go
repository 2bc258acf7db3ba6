package rules

import (
	"crypto/sha256"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// admitPlainly judges every waiting delta in every round.
func (m *Batch) admitPlainly() {
	m.loadAllWaiting()
	for {
		ready := m.readyAmong(m.pool, map[subject][]*candidate{})
		if len(ready) == 0 {
			return
		}
		for _, c := range ready {
			if !slices.ContainsFunc(c.fragment.adds, func(it *item) bool { return m.state.defined[it.id] != nil }) {
				m.admit(c)
			}
		}
	}
}

// outcomeBy merges a history in batches, and returns the decisions on each and the statuses in the store after it.
func outcomeBy(t *testing.T, history peertest.History, size int, admit func(*Batch)) (decisions []DeltaDecision, statuses []map[evidence.Hash]Status) {
	t.Helper()
	log, stored := NewLog(history[0].DID().String()), map[evidence.Hash]LogEntry{}
	history = slices.Clone(history)
	slices.Reverse(history[len(history)/4:]) // Many deltas must now wait for a later batch.
	for deltas := range slices.Chunk(history, size) {
		m := log.Begin(t.Context(), int64(len(statuses)), func(hash evidence.Hash) (LogEntry, error) { return stored[hash], nil })
		for _, delta := range deltas {
			parsed, err := wire.Parse(delta.JSON())
			if err != nil {
				t.Fatal(err)
			}
			m.Add(parsed)
		}
		if err := m.mergeBy(admit); err != nil {
			t.Fatal(err)
		}
		for _, delta := range deltas {
			decisions = append(decisions, m.Decision(sha256.Sum256(delta.Fragment)))
		}
		put, _ := m.Changes()
		for entry := range put {
			stored[entry.Hash] = entry
		}
		now := map[evidence.Hash]Status{}
		for hash, entry := range stored {
			now[hash] = entry.Status
		}
		statuses = append(statuses, now)
	}
	return decisions, statuses
}

func TestWakingOnlySomeDeltasMissesNone(t *testing.T) {
	slowtest.SkipIfShort(t)
	counts := map[Status]int{}
	for seed := range 100 {
		history, _ := peertest.Unruly(strconv.Itoa(seed), 40)
		size := []int{40, 7, 2}[seed%3]
		got, statuses := outcomeBy(t, history, size, (*Batch).admitInRounds)
		want, wantStatuses := outcomeBy(t, history, size, (*Batch).admitPlainly)
		if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(statuses, wantStatuses) {
			t.Fatalf("seed %d:\ngot  %v\nwant %v", seed, got, want)
		}
		for _, decision := range got {
			counts[decision.Status]++
		}
	}
	if min(counts[Admitted], counts[Waiting], counts[Refused]) < 100 {
		t.Errorf("the histories are too one-sided to show much: %v", counts)
	}
}
