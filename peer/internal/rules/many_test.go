package rules

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/didresolver/didresolver/internal/method/evidence"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// A ruleHistory has a step for each of many rules.
type ruleHistory struct {
	name string
	step func(i int) []pt.Delta
	// isBatched makes each step a batch of its own.
	isBatched bool
}

func ruleHistories() (genesis pt.Delta, all []ruleHistory) {
	name := func(prefix string, i int) string { return fmt.Sprint(prefix, i) }
	admin := pt.NewKey("many", "admin", "admin")
	key := func(i int, roles ...string) pt.Key { return pt.NewKey("many", name("k", i), roles...) }
	rule := func(i int, when, privilege string) pt.Delta { return pt.Change(pt.Rule(name("r", i), when, privilege)) }
	service := func(i int) pt.Delta { return pt.Change(pt.Service(name("s", i), "https://example.com")) }
	byKey := func(i int) string { return fmt.Sprintf(`{"id":"k%d"}`, i) }
	return pt.Change(admin, key(0), pt.Admins(), pt.Rule("r0", byKey(0), "rules_admin")).By(admin), []ruleHistory{
		{name: "alike", step: func(i int) []pt.Delta {
			return []pt.Delta{rule(i, `{"roles":"admin"}`, "rules_admin").By(admin)}
		}},
		{name: "one-for-each-key", step: func(i int) []pt.Delta {
			return []pt.Delta{pt.Change(key(i)).By(admin), rule(i, byKey(i), "se_admin").By(admin), service(i).By(key(i))}
		}},
		{name: "handed-on", step: func(i int) []pt.Delta {
			return []pt.Delta{pt.Change(key(i)).By(admin), rule(i, byKey(i), "rules_admin").By(key(i - 1))}
		}},
		{name: "mostly-unmet", step: func(i int) []pt.Delta {
			when := `{"roles":"member","n":2}`
			if i == 100 {
				when = `{"roles":"member"}`
			}
			member := key(i, "member")
			return []pt.Delta{pt.Change(member).By(admin), rule(i, when, "se_admin").By(admin), service(i).By(member)}
		}},
		{name: "rotations", isBatched: true, step: func(i int) []pt.Delta {
			return []pt.Delta{
				pt.Change(pt.NoRotation(name("r", i), `{"roles":"guest"}`)).By(admin), pt.Rotate(key(i-1), key(i)).By(key(i - 1)),
			}
		}},
		{name: "replaced", isBatched: true, step: func(i int) []pt.Delta {
			return []pt.Delta{
				pt.Change(pt.Delete(name("r", i-1)), pt.Rule(name("r", i), byKey(0), "rules_admin")).By(key(0)),
			}
		}},
	}
}

func (h ruleHistory) batches(t testing.TB, genesis pt.Delta, steps int) (batches [][]wire.Delta) {
	t.Helper()
	parse := func(deltas ...pt.Delta) (batch []wire.Delta) {
		for _, delta := range deltas {
			parsed, err := wire.Parse(delta.JSON())
			if err != nil {
				t.Fatal(err)
			}
			batch = append(batch, parsed)
		}
		return batch
	}
	batches = append(batches, parse(genesis))
	for i := range steps {
		batches = append(batches, parse(h.step(i+1)...))
	}
	if !h.isBatched {
		return [][]wire.Delta{slices.Concat(batches...)}
	}
	return batches
}

// admitAllOf fails unless every delta is admitted.
func admitAllOf(t testing.TB, genesis pt.Delta, batches [][]wire.Delta) *Log {
	t.Helper()
	log, stored := NewLog(genesis.DID().String()), map[evidence.Hash]LogEntry{}
	for number, batch := range batches {
		m := log.Begin(t.Context(), int64(number), func(hash evidence.Hash) (LogEntry, error) { return stored[hash], nil })
		for _, delta := range batch {
			m.Add(delta)
		}
		if err := m.Merge(); err != nil {
			t.Fatal(err)
		}
		put, _ := m.Changes()
		for entry := range put {
			if stored[entry.Hash] = entry; entry.Status != Admitted {
				t.Fatalf("%s: %+v", entry.Fragment, m.Decision(entry.Hash))
			}
		}
	}
	return log
}

func TestManyRulesAuthorizeTheirDeltas(t *testing.T) {
	genesis, histories := ruleHistories()
	for _, h := range histories {
		log := admitAllOf(t, genesis, h.batches(t, genesis, 120))
		if got, want := len(log.Versions()), 1+120*len(h.step(1)); got != want {
			t.Errorf("%s: got %d versions, want %d", h.name, got, want)
		}
	}
}

// What a search yields is counted, since time is too unsteady to test.
func TestSearchPassesOverOtherRules(t *testing.T) {
	genesis, histories := ruleHistories()
	for _, h := range histories {
		const steps = 30
		if h.name != "one-for-each-key" && h.name != "replaced" {
			continue
		}
		s := admitAllOf(t, genesis, h.batches(t, genesis, steps)).state
		signer := cmp.Or(s.defined["k7"], s.defined["k0"])
		subjects := slices.Concat(subjectsOf(serviceAdmin, signer), subjectsOf(rulesAdmin, signer))
		if found := slices.Collect(s.rules.grants(subjects, steps+1)); len(found) != 1 {
			t.Errorf("%s: %d rules are found for #%s, which has one", h.name, len(found), signer.id)
		}
	}
}

func BenchmarkManyRules(b *testing.B) {
	genesis, histories := ruleHistories()
	for _, h := range histories {
		for _, steps := range []int{300, 3000} {
			b.Run(fmt.Sprint(h.name, "/", steps), func(b *testing.B) {
				batches := h.batches(b, genesis, steps)
				for b.Loop() {
					admitAllOf(b, genesis, batches)
				}
			})
		}
	}
}
