package peer_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
	"github.com/didresolver/didresolver/peer"
)

// A trial is a random history, cut into batches, with some deltas ahead of their time.
type trial struct {
	random  *rand.Rand
	genesis pt.Delta
	batches [][]pt.Delta
	keys    []pt.Key
}

func forEachTrial(t *testing.T, check func(*testing.T, trial)) {
	for seed := range uint64(40) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			history, keys := pt.Unruly(t.Name(), 30)
			tr := trial{random: rand.New(rand.NewPCG(seed, 0)), genesis: history[0], keys: keys}
			for range 3 {
				i, j := tr.random.IntN(len(history)), tr.random.IntN(len(history))
				history[i], history[j] = history[j], history[i]
			}
			tr.batches = slices.Collect(slices.Chunk([]pt.Delta(history), []int{1, 4, 10, 30}[seed%4]))
			check(t, tr)
		})
	}
}

// play submits each batch after edit has had a copy of it.
func (tr trial) play(t *testing.T, edit func([]pt.Delta)) (r replica, verdicts []map[string]peer.Verdict) {
	r = emptyReplica(t, tr.genesis)
	for _, batch := range tr.batches {
		batch, byHash := slices.Clone(batch), map[string]peer.Verdict{}
		edit(batch)
		for _, verdict := range r.submit(batch...) {
			verdict.ID, verdict.Repeated = "", false
			byHash[verdict.Hash] = verdict
		}
		verdicts = append(verdicts, byHash)
	}
	return r, verdicts
}

func unedited([]pt.Delta) {}

func shuffle[T any](random *rand.Rand, list []T) {
	random.Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
}

func TestOrderInsideABatchMeansNothing(t *testing.T) {
	forEachTrial(t, func(t *testing.T, tr trial) {
		want, wantVerdicts := tr.play(t, unedited)
		got, verdicts := tr.play(t, func(batch []pt.Delta) { shuffle(tr.random, batch) })
		if !reflect.DeepEqual(got.version(drivers.Options{}), want.version(drivers.Options{})) || !reflect.DeepEqual(verdicts, wantVerdicts) {
			t.Errorf("got  %s\n%v\nwant %s\n%v", got.document(), verdicts, want.document(), wantVerdicts)
		}
	})
}

func TestLabelsDecideNothing(t *testing.T) {
	forEachTrial(t, func(t *testing.T, tr trial) {
		want, wantVerdicts := tr.play(t, unedited)
		got, verdicts := tr.play(t, func(batch []pt.Delta) {
			for i := range batch {
				batch[i].ID = strconv.Itoa(tr.random.IntN(3))
				batch[i].When = []string{"", "soon", time.Unix(tr.random.Int64N(1<<33), 0).UTC().Format(time.RFC3339)}[tr.random.IntN(3)]
			}
		})
		if got.document() != want.document() || !reflect.DeepEqual(verdicts, wantVerdicts) {
			t.Errorf("got  %s\nwant %s", got.document(), want.document())
		}
		// Whatever the times claim, each version must be a state that can be rendered.
		for hash, entry := range got.log {
			if _, err := got.ask(drivers.Options{VersionID: hash.String()}); (err == nil) != (peer.Outcome(entry.Status) == peer.Admitted) {
				t.Errorf("the version of a delta that is %s: %v", entry.Status, err)
			}
		}
	})
}

// delegating returns a history in which most deltas have their authority from other deltas.
func delegating(seed uint64) trial {
	random := rand.New(rand.NewPCG(seed, 1))
	admin, members := key("admin", "admin"), []pt.Key{key("a", "edge"), key("b", "edge")}
	const edges = `{"roles":"edge"}`
	genesis := pt.Change(admin, members[0], members[1], pt.Admins(), pt.NoRotation("0", edges)).By(admin)
	history, ruleIDs := []pt.Delta{genesis.At(day(1))}, []string{"0"}
	for i := 1; i < 16; i++ {
		id, member := strconv.Itoa(i), &members[random.IntN(2)]
		signer, delta := []pt.Key{admin, admin, *member}[random.IntN(3)], service(id).By(*member)
		switch random.IntN(7) {
		case 0, 1, 2:
			when := []string{edges, `{"id":"` + member.ID + `"}`}[random.IntN(2)]
			granted := []string{"se_admin", "se_admin", "rules_admin", "rotate"}[random.IntN(4)]
			delta, ruleIDs = pt.Change(pt.Rule(id, when, granted)).By(signer), append(ruleIDs, id)
		case 3:
			delta = deletion(ruleIDs[random.IntN(len(ruleIDs))]).By(signer)
		case 4:
			delta, *member = pt.Rotate(*member, member.Heir(id)), member.Heir(id)
		}
		history = append(history, delta.At(day(1+random.IntN(28))))
	}
	return trial{genesis: genesis, batches: slices.Collect(slices.Chunk(history, []int{16, 16, 5, 1}[seed%4]))}
}

// A resolver that is sent only the deltas of an old version must admit them all, and get that version.
func TestEveryOldVersionHadAuthorityWithinItself(t *testing.T) {
	slowtest.SkipIfShort(t)
	for seed := range uint64(24) {
		tr := delegating(seed)
		r, _ := tr.play(t, unedited)
		history, err := peer.NewHistorian(r.memory).History(t.Context(), r.id, did.Page{})
		if err != nil {
			t.Fatal(err)
		}
		deltas := map[string]pt.Delta{}
		for hash, entry := range r.log {
			delta := pt.Delta{Fragment: entry.Fragment, ID: entry.ID, When: entry.When}
			delta.Signatures = append(delta.Signatures, entry.Signatures...)
			deltas[hash.String()] = delta
		}
		applied := slices.DeleteFunc(history.Events, func(e did.Event) bool { return e.Outcome != did.Applied })
		expect := func(options drivers.Options, events []did.Event) {
			var batch []pt.Delta
			for _, event := range events {
				batch = append(batch, deltas[event.VersionID])
			}
			copied := emptyReplica(t, tr.genesis)
			copied.expect(peer.Admitted, "", batch...)
			if got, want := string(r.version(options).Document), copied.document(); got != want {
				t.Errorf("seed %d, %+v:\ngot  %s\nwant %s", seed, options, got, want)
			}
		}
		for i, event := range applied {
			expect(drivers.Options{VersionID: event.VersionID}, applied[:i+1])
			expect(drivers.Options{VersionTime: &event.Time},
				slices.DeleteFunc(slices.Clone(applied), func(e did.Event) bool { return e.Time.After(event.Time) }))
		}
	}
}

func TestExportReproducesTheDocument(t *testing.T) {
	forEachTrial(t, func(t *testing.T, tr trial) {
		source, _ := tr.play(t, unedited)
		exported, copied := source.export(), emptyReplica(t, tr.genesis)
		shuffle(tr.random, exported)
		for _, verdict := range copied.submitJSON(exported) {
			if verdict.Outcome != peer.Admitted {
				t.Errorf("in the copy: %+v", verdict)
			}
		}
		if copied.document() != source.document() {
			t.Errorf("got  %s\nwant %s", copied.document(), source.document())
		}
	})
}

func TestDeletedKeyNeverActsAgain(t *testing.T) {
	tried := 0
	forEachTrial(t, func(t *testing.T, tr trial) {
		r, seen, dead := emptyReplica(t, tr.genesis), map[string]bool{}, map[string]bool{}
		for _, batch := range tr.batches {
			r.submit(batch...)
			result, err := r.ask(drivers.Options{})
			if err != nil {
				continue // The genesis is still to come.
			}
			expectNoDeadSigner(r, dead)
			live := strings.Fields(itemsOf(t, result))
			for _, id := range live {
				if seen[id] = true; dead[id] {
					t.Errorf("%s is back", id)
				}
			}
			for id := range seen {
				dead[id] = !slices.Contains(live, id)
			}
		}
		// All of the dead together sign all that was not admitted, and more.
		ghosts := slices.DeleteFunc(tr.keys, func(k pt.Key) bool { return !dead[k.ID] })
		attempts := []pt.Delta{service("ghost").By(ghosts...), pt.Change(key("ghost", "admin")).By(ghosts...)}
		for _, entry := range r.log {
			attempts = append(attempts, pt.Raw(string(entry.Fragment)).By(ghosts...).At(time.Unix(0, 0)))
		}
		for _, ghost := range ghosts {
			attempts, tried = append(attempts, pt.Rotate(ghost, ghost.Heir(ghost.ID+"-ghost"))), tried+1
		}
		before := r.export()
		if r.submit(attempts...); !reflect.DeepEqual(r.export(), before) {
			t.Errorf("the dead had a delta admitted: %s", r.document())
		}
	})
	if tried == 0 {
		t.Error("no history deleted a key")
	}
}

// expectNoDeadSigner looks at what the last batch admitted.
func expectNoDeadSigner(r replica, dead map[string]bool) {
	r.t.Helper()
	for _, entry := range r.log {
		for _, signature := range entry.Signatures {
			if peer.Outcome(entry.Status) == peer.Admitted && entry.Batch == r.batches && dead[signature.Key] {
				r.t.Errorf("the dead key %s counted for %s", signature.Key, entry.Fragment)
			}
		}
	}
}
