package peer_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
	"github.com/didresolver/didresolver/peer"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A process is a resolver on a store file.
type process struct {
	*didresolver.Resolver
	t   testing.TB
	dir string
}

func start(t testing.TB, dir string) *process {
	t.Helper()
	p := &process{t: t, dir: dir}
	p.restart()
	t.Cleanup(func() { _ = p.Close() })
	return p
}

func (p *process) restart() {
	p.t.Helper()
	if p.Resolver != nil {
		must(p.t, p.Close())
	}
	var err error
	p.Resolver, err = didresolver.Open(p.t.Context(), didresolver.Config{DataDir: p.dir})
	must(p.t, err)
}

func (p *process) resolve(text string) (did.Result, error) {
	url, err := did.ParseURL(text)
	must(p.t, err)
	return p.Resolve(p.t.Context(), url)
}

func (p *process) submit(id did.DID, deltas ...pt.Delta) []peer.Verdict {
	p.t.Helper()
	verdicts, err := p.SubmitPeerDeltas(p.t.Context(), id, pt.Batch(deltas...))
	must(p.t, err)
	return verdicts
}

func (p *process) load(archive string) error {
	_, err := p.Import(p.t.Context(), strings.NewReader(archive))
	return err
}

// problems returns what verify finds and leaves.
func (p *process) problems(repair bool) (left []string) {
	p.t.Helper()
	_, err := p.Verify(p.t.Context(), didresolver.VerifyOptions{Repair: repair, Report: func(problem string, isRepaired bool) {
		if !isRepaired {
			left = append(left, problem)
		}
	}})
	if err != nil {
		left = append(left, err.Error())
	}
	return left
}

// exec changes the store behind the resolver's back.
func (p *process) exec(query string) {
	p.t.Helper()
	file, err := sql.Open("sqlite", filepath.Join(p.dir, "didresolver.db")+"?_pragma=busy_timeout(10000)")
	must(p.t, err)
	_, err = file.ExecContext(p.t.Context(), query)
	must(p.t, err)
	must(p.t, file.Close())
}

// longUnruly returns an unruly history, slightly out of order and with random times, in which a key that nobody
// deletes keeps adding and deleting services.
func longUnruly(seed uint64, length int) []pt.Delta {
	random, keeper := rand.New(rand.NewPCG(seed, 2)), key("keeper", "keeper")
	unruly, keys := pt.Unruly(strconv.FormatUint(seed, 10), length/2)
	history := []pt.Delta{
		pt.Change(keeper, keys[0], keys[1], keys[2], pt.Admins(), pt.Rule("keep", `{"roles":"keeper"}`, "se_admin")).By(keeper).At(day(1)),
	}
	for i, delta := range unruly[1:] {
		steady := service("s" + strconv.Itoa(i))
		if i%3 == 2 {
			steady = deletion("s" + strconv.Itoa(i-1))
		}
		history = append(history, delta.At(day(1+random.IntN(28))), steady.By(keeper).At(day(1+random.IntN(28))))
	}
	for range length / 5 {
		i := random.IntN(len(history) - 20)
		j := i + random.IntN(20)
		history[i], history[j] = history[j], history[i]
	}
	return history
}

func TestIncrementalAgreesWithFromScratch(t *testing.T) {
	slowtest.SkipIfShort(t)
	for seed := range uint64(2) {
		history, random := longUnruly(seed, 300), rand.New(rand.NewPCG(seed, 3))
		genesis := history[slices.IndexFunc(history, func(d pt.Delta) bool { return strings.Contains(string(d.Fragment), `"keep"`) })]
		dir, scratch := t.TempDir(), emptyReplica(t, genesis)
		replicas := []*process{start(t, dir), start(t, dir)}
		for len(history) > 0 {
			batch := history[:min(len(history), []int{1, 3, 20, 70}[random.IntN(4)])]
			history = history[len(batch):]
			p, want := replicas[random.IntN(2)], scratch.submit(batch...)
			switch random.IntN(8) {
			case 0, 1:
				p.restart()
			case 2:
				p.exec(`DELETE FROM checkpoints WHERE name = 'versions/` + strconv.Itoa(random.IntN(2)) + `'`)
				p.restart()
			}
			if random.IntN(4) == 0 && slices.ContainsFunc(want, func(v peer.Verdict) bool { return v.Outcome != peer.Refused }) {
				must(t, p.load(pt.Archive(scratch.id, batch...)))
			} else if got := p.submit(scratch.id, batch...); !reflect.DeepEqual(got, want) {
				t.Fatalf("seed %d:\ngot  %+v\nwant %+v", seed, got, want)
			}
			expectSameAnswers(t, replicas[random.IntN(2)], scratch, random)
		}
		replicas[0].restart()
		expectSameAnswers(t, replicas[0], scratch, random)
		if left := replicas[0].problems(false); len(left) > 0 || scratch.head.Admitted <= 128 {
			t.Errorf("seed %d: %d deltas are admitted, and verify finds %q", seed, scratch.head.Admitted, left)
		}
	}
}

func expectSameAnswers(t *testing.T, p *process, scratch replica, random *rand.Rand) {
	t.Helper()
	page := did.Page{Cursor: strconv.Itoa(random.IntN(len(scratch.log))), Limit: 1 + random.IntN(60)}
	want, err := peer.NewHistorian(scratch.memory).History(t.Context(), scratch.id, page)
	must(t, err)
	if got, err := p.History(t.Context(), scratch.id, page); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("%+v:\ngot  %+v, %v\nwant %+v", page, got, err, want)
	}
	at := day(1 + random.IntN(28))
	questions := map[string]drivers.Options{"": {}, "&versionTime=" + at.Format(time.RFC3339): {VersionTime: &at}}
	if id := want.Events[0].VersionID; id != "" {
		questions["&versionId="+id] = drivers.Options{VersionID: id}
	}
	describe := func(result did.Result, err error) string {
		metadata, _ := json.Marshal(result.Metadata)
		return fmt.Sprintf("%s %s %v", result.Document, metadata, err)
	}
	for query, options := range questions {
		if got, want := describe(p.resolve(scratch.id.String()+"?noCache=true"+query)), describe(scratch.ask(options)); got != want {
			t.Fatalf("%s:\ngot  %s\nwant %s", query, got, want)
		}
	}
}

// The deltas that an answer does not show are made unreadable, so any answer that reads them fails.
func TestLongLogIsNotReadAgain(t *testing.T) {
	history, p := pt.Honest("long", 201), start(t, t.TempDir())
	id := history[0].DID()
	p.submit(id, history[:200]...)
	p.submit(id, service("junk").By(key("stranger")), pt.Raw("junk"))
	p.exec(`UPDATE peer_deltas SET fragment = x'00' WHERE ordinal BETWEEN 1 AND 180`)
	p.restart()
	if verdict := p.submit(id, history[200])[0]; verdict.Outcome != peer.Admitted {
		t.Errorf("one more delta: %+v", verdict)
	}
	p.exec(`UPDATE peer_deltas SET fragment = x'00' WHERE status <> 'admitted'`)
	p.restart()
	for query, want := range map[string]string{"": "key-199 service-200", "?versionId=" + history[192].VersionID(): "key-190"} {
		result, err := p.resolve(id.String() + query)
		if must(t, err); itemsOf(t, result) != want {
			t.Errorf("%q: got %s", query, itemsOf(t, result))
		}
	}
	p.restart()
	p.exec(`UPDATE peer_deltas SET fragment = x'00'`)
	if _, err := p.resolve(id.String()); err != nil {
		t.Errorf("the newest answer was not kept: %v", err)
	}
}
