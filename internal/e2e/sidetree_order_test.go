package e2e

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
)

// A sidetreeLedger is random evidence about a few DIDs that share their batches.
type sidetreeLedger struct {
	records []st.Record
	// short lists the DIDs, and questions adds their long forms and older versions.
	short, questions []string
}

// randomSidetreeOperation draws from so few keys that forks and cycles are common.
func randomSidetreeOperation(random *rand.Rand, create st.Operation) st.Operation {
	key := func(role string, n int) st.Key { return st.NewKey(role + strconv.Itoa(n)) }
	spent, patch := random.IntN(3), st.AddService("s"+strconv.Itoa(random.IntN(100)))
	var op st.Operation
	switch n := random.IntN(20); {
	case n < 4:
		return create
	case n < 15:
		op = st.Update(create.Suffix, key("u", spent), key("u", (spent+1+random.IntN(2))%4), patch)
	case n < 19:
		op = st.Recover(create.Suffix, key("r", spent), key("r", spent+1), key("u", random.IntN(3)), patch)
	default:
		op = st.Deactivate(create.Suffix, key("r", spent))
	}
	if random.IntN(12) == 0 {
		op = op.Resigned(key("stranger", 0), nil)
	}
	return op
}

func randomSidetreeBatch(random *rand.Rand, creates []st.Operation) st.Batch {
	var batch st.Batch
	for _, i := range random.Perm(len(creates))[:1+random.IntN(len(creates))] {
		batch.Operations = append(batch.Operations, randomSidetreeOperation(random, creates[i]))
	}
	switch random.IntN(12) {
	case 0:
		file := st.Files()[random.IntN(len(st.Files()))]
		batch.Edit = map[st.File]func(st.Object){file: func(content st.Object) { content["unknown"] = true }}
	case 1:
		batch.Count = 1
	case 2:
		batch.Operations = append(batch.Operations, randomSidetreeOperation(random, creates[0]))
	}
	return batch
}

func newSidetreeLedger(random *rand.Rand, network string) sidetreeLedger {
	var ledger sidetreeLedger
	var creates []st.Operation
	for i := range 5 {
		create := st.Create(st.NewKey("r0"), st.NewKey("u0"), st.AddKey("key"+strconv.Itoa(i), "authentication"))
		creates = append(creates, create)
		ledger.short = append(ledger.short, create.DID(network))
		ledger.questions = append(ledger.questions, create.DID(network), create.LongForm(network))
	}
	for n := range int64(14) {
		batch := randomSidetreeBatch(random, creates)
		// Two to a block, with indices that sort the other way as text.
		batch.Network, batch.Position = network, evidence.At(700_001+n/2, 9+n%2)
		var withheld []st.File
		if random.IntN(4) == 0 {
			withheld = append(withheld, st.Files()[random.IntN(len(st.Files()))])
		}
		ledger.records = append(ledger.records, batch.Write().Records(withheld...)...)
		for _, op := range batch.Operations {
			ledger.questions = append(ledger.questions, fmt.Sprintf("%s?versionId=%d", op.DID(network), batch.Position))
		}
	}
	return ledger
}

func sidetreeAnswers(t *testing.T, resolver *didresolver.Resolver, questions []string) map[string]string {
	t.Helper()
	answers := map[string]string{}
	for _, question := range questions {
		url, err := did.ParseURL(question)
		if err != nil {
			t.Fatal(err)
		}
		result, err := resolver.Resolve(t.Context(), url)
		if err != nil {
			answers[question] = "failure: " + err.Error()
			continue
		}
		text, err := json.Marshal(result)
		if err != nil {
			t.Fatal(err)
		}
		answers[question] = string(text)
	}
	return answers
}

// answersAfter imports each part in turn into a new store. It asks between the
// imports as well, so that an answer which is cached for too long shows.
func (l sidetreeLedger) answersAfter(t *testing.T, parts [][]st.Record) map[string]string {
	t.Helper()
	resolver, err := didresolver.Open(t.Context(), didresolver.Config{DataDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		if err := resolver.Close(); err != nil {
			t.Error(err)
		}
	}()
	for _, part := range parts {
		sidetreeAnswers(t, resolver, l.short)
		if _, err := resolver.Import(t.Context(), strings.NewReader(st.Archive(part...))); err != nil {
			t.Fatal(err)
		}
	}
	return sidetreeAnswers(t, resolver, l.questions)
}

// arrivals returns ways in which the same records might come, each as a series of imports.
func (l sidetreeLedger) arrivals(random *rand.Rand) map[string][][]st.Record {
	shuffled := func(records []st.Record) []st.Record {
		records = slices.Clone(records)
		random.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
		return records
	}
	split := func(records []st.Record) [][]st.Record {
		return slices.Collect(slices.Chunk(records, 4+random.IntN(12)))
	}
	var anchors, files []st.Record
	for _, record := range l.records {
		if _, isAnchor := record.(st.Anchor); isAnchor {
			anchors = append(anchors, record)
		} else {
			files = append(files, record)
		}
	}
	slices.Reverse(anchors)
	return map[string][][]st.Record{
		"shuffled, with repeats":   split(shuffled(slices.Concat(l.records, shuffled(l.records)[:10]))),
		"files last":               append([][]st.Record{anchors}, split(shuffled(files))...),
		"anchors last, in reverse": append([][]st.Record{files}, split(anchors)...),
	}
}

func TestSidetreeResultsDoNotDependOnArrival(t *testing.T) {
	slowtest.SkipIfShort(t)
	for _, network := range []string{st.ION, st.Sidetree} {
		t.Run(network, func(t *testing.T) {
			t.Parallel()
			updated := 0
			for seed := range uint64(6) {
				random := rand.New(rand.NewPCG(seed, uint64(len(network))))
				ledger := newSidetreeLedger(random, network)
				want := ledger.answersAfter(t, [][]st.Record{ledger.records})
				for name, parts := range ledger.arrivals(random) {
					got := ledger.answersAfter(t, parts)
					for _, question := range slices.Sorted(maps.Keys(want)) {
						if got[question] != want[question] {
							t.Fatalf("seed %d, %s: %s\n got %s\nwant %s", seed, name, question, got[question], want[question])
						}
					}
				}
				for _, short := range ledger.short {
					updated += strings.Count(want[short], `"updated":`)
				}
			}
			if updated < 10 {
				t.Errorf("only %d DIDs changed after their create, so the histories show little", updated)
			}
		})
	}
}
