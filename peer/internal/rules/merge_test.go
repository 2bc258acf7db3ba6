package rules

import (
	"crypto/sha256"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// admitPlainly judges every waiting delta in every round.
func (m *merge) admitPlainly() {
	for {
		ready := m.readyAmong(m.pool, map[evidence.Hash]*candidate{})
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

func outcomeBy(t *testing.T, history peertest.History, admit func(*merge)) BatchResult {
	t.Helper()
	m := &merge{state: newState(), pool: map[evidence.Hash]*candidate{}, ctxErr: t.Context().Err}
	for _, delta := range history {
		parsed, err := wire.Parse(delta.JSON())
		if err != nil {
			t.Fatal(err)
		}
		m.add(history[0].DID().String(), sha256.Sum256(delta.Fragment), parsed, 0)
	}
	if !m.admitGenesis() {
		t.Fatal("the genesis is not admitted")
	}
	m.rulesAtStart = len(m.state.rules)
	admit(m)
	result := BatchResult{Decisions: map[evidence.Hash]DeltaDecision{}}
	m.conclude(&result)
	return result
}

func TestWakingOnlySomeDeltasMissesNone(t *testing.T) {
	statuses := map[Status]int{}
	for seed := range 100 {
		history, _ := peertest.Unruly(strconv.Itoa(seed), 40)
		got, want := outcomeBy(t, history, (*merge).admitInRounds), outcomeBy(t, history, (*merge).admitPlainly)
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d:\ngot  %v\nwant %v", seed, got.Decisions, want.Decisions)
		}
		for decision := range maps.Values(got.Decisions) {
			statuses[decision.Status]++
		}
	}
	if min(statuses[Admitted], statuses[Waiting], statuses[Refused]) < 100 {
		t.Errorf("the histories are too one-sided to show much: %v", statuses)
	}
}
