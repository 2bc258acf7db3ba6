package factom

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
)

// restartCold keeps only what has been written to the store.
func (f *fixture) restartCold() {
	f.store.Flush(f.t.Context())
	limits := f.driver.entries.limits
	f.restart("")
	f.driver.entries.limits = limits
}

func (f *fixture) id() did.DID {
	id, err := did.Parse(f.chain.DID())
	check(f.t, err)
	return id
}

func (f *fixture) execute(statement string, args ...any) {
	f.t.Helper()
	f.store.Flush(f.t.Context())
	check(f.t, f.store.Write(f.t.Context(), func(tx *store.Tx) error {
		_, err := tx.Exec(f.t.Context(), statement, args...)
		return err
	}))
}

// verify returns the problems that are left, and counts those that were repaired.
func (f *fixture) verify(repair bool) (left []string, repaired int) {
	f.t.Helper()
	f.store.Flush(f.t.Context())
	err := f.driver.entries.verify(f.t.Context(), &method.Verification{Repair: repair, Report: func(problem string, isRepaired bool) {
		if isRepaired {
			repaired++
		} else {
			left = append(left, problem)
		}
	}})
	if err != nil {
		left = append(left, err.Error())
	}
	return left, repaired
}

func (f *fixture) rotateService(updates int) {
	signer, previous := root(), "a"
	for i := range updates {
		f.chain.Update(signer, service(previous).Revoked(), service(strconv.Itoa(i)))
		previous = strconv.Itoa(i)
	}
}

// randomChain has entries whose verdicts depend on which of the earlier ones are stored, and times out of order.
func randomChain(random *rand.Rand, isLegacy bool) *factomtest.Chain {
	name := func() string { return "n" + strconv.Itoa(random.IntN(5)) }
	key := func() factomtest.Key { return factomtest.NewKey(factomtest.Ed25519, "k"+strconv.Itoa(random.IntN(30))) }
	c, deputy := factomtest.Create(factomtest.Mainnet, "random", root().Manager(0), service("a")), key().Named("deputy")
	if isLegacy {
		c = factomtest.CreateLegacy(factomtest.Mainnet, "random", root(), deputy)
	}
	for n := range 90 {
		switch choice := random.IntN(12); {
		case choice == 0:
			c.Append(factomtest.Spam(1 + random.IntN(9))...)
		case choice == 1:
			c.Append(c.Entries[random.IntN(len(c.Entries))])
		case isLegacy:
			old := deputy
			if next := key(); c.ReplaceKey(root(), old, next).Position%3 > 0 {
				deputy = next
			}
		case choice == 2:
			deputy = key().Named("deputy")
			c.Update(root(), deputy.Manager(1).Revoked())
			c.Update(root(), deputy.Manager(1))
		case choice == 3:
			c.Update(root(), key().Named(name()).DIDKey())
		case choice == 4:
			c.Update(root(), key().Named(name()).DIDKey().Revoked([]string{"publicKey", "authentication"}[random.IntN(2)]))
		case choice == 5 && n > 84:
			c.Upgrade(root(), "1.0.0")
		case choice == 6 && n > 80:
			c.Deactivate(root())
		default:
			item := service(name()).With("n", n)
			c.Update([]factomtest.Key{root(), deputy}[random.IntN(2)], []factomtest.Item{item, item.Revoked()}[random.IntN(2)])
		}
		c.Entries[len(c.Entries)-1].Time = c.Entries[len(c.Entries)-1].Time.Add(-time.Duration(random.IntN(30)) * time.Minute)
	}
	return c
}

// A plainReplay is the reference: it judges every entry in one pass, and keeps every version and event.
type plainReplay struct {
	versions []rules.State
	events   []did.Event
}

func replayPlainly(entries []factomtest.Entry) (p plainReplay) {
	slices.SortFunc(entries, func(a, b factomtest.Entry) int { return cmp.Compare(a.Position, b.Position) })
	h := rules.NewHistory(wiretest.Chain(entries[0].Chain), true)
	for _, entry := range wiretest.Entries(entries...) {
		verdict := h.Add(entry)
		e := eventOf(entry, verdict, h).Event
		e.Height, e.Index, e.Signers = new(entry.Position.Height()), new(entry.Position.Index()), append([]string{}, e.Signers...)
		if p.events = append(p.events, e); verdict.Err == nil {
			p.versions = append(p.versions, h.State())
		}
	}
	return p
}

func (p plainReplay) compareVersion(f *fixture, options drivers.Options) {
	f.t.Helper()
	i := len(p.versions) - 1
	if options.VersionID != "" {
		i = slices.IndexFunc(p.versions, func(s rules.State) bool { return s.Latest.EntryHash.String() == options.VersionID })
	} else if options.VersionTime != nil {
		if later := slices.IndexFunc(p.versions, func(s rules.State) bool { return s.Latest.Time.After(*options.VersionTime) }); later >= 0 {
			i = later - 1
		}
	}
	got, err := f.resolve(f.t.Context(), options)
	if i < 0 {
		if did.KindOf(err) != did.ErrNotFound {
			f.t.Fatalf("%+v got %v, want not found", options, err)
		}
		return
	}
	want, m, next := p.versions[i], got.Metadata, ""
	if i+1 < len(p.versions) {
		next = p.versions[i+1].Latest.EntryHash.String()
	}
	if document := want.Render(f.chain.DID(), math.MaxInt); err != nil || !bytes.Equal(got.Document, document) ||
		m.VersionID != want.Latest.EntryHash.String() || m.NextVersionID != next || m.Created != want.Created ||
		i > 0 && m.Updated != want.Latest.Time || m.Deactivated != p.versions[len(p.versions)-1].Deactivated ||
		!bytes.Contains(m.Method, []byte(want.Latest.MethodVersion)) {
		f.t.Fatalf("%+v got %s with %+v, %v; want version %d, %s", options, got.Document, m, err, i, document)
	}
}

func (p plainReplay) comparePage(f *fixture, first, limit int) {
	f.t.Helper()
	got, err := f.driver.History(f.t.Context(), f.id(), did.Page{Cursor: strconv.Itoa(first), Limit: limit})
	want, next := p.events[min(first, len(p.events)):min(first+limit, len(p.events))], ""
	if first+limit < len(p.events) {
		next = strconv.Itoa(first + limit)
	}
	if err != nil || !reflect.DeepEqual(got.Events, want) || got.NextCursor != next {
		f.t.Fatalf("%d events from %d are %+v, %v; want %+v", limit, first, got, err, want)
	}
}

// An expiringContext ends when it has been asked a number of times whether it has.
type expiringContext struct {
	context.Context //nolint:containedctx // It is one.
	left            atomic.Int64
}

func expiringAfter(ctx context.Context, checks int) context.Context {
	c := &expiringContext{Context: ctx}
	c.left.Store(int64(checks))
	return c
}

func (c *expiringContext) Err() error {
	if c.left.Add(-1) < 0 {
		return context.DeadlineExceeded
	}
	return nil
}

func TestIncrementalResultsAreThoseFromScratch(t *testing.T) {
	slowtest.SkipIfShort(t)
	for seed := range uint64(5) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random, f := rand.New(rand.NewPCG(seed, 0)), newFixture(t)
			f.isCompat, f.chain = true, randomChain(random, seed%5 == 4)
			f.restart("")
			f.driver.entries.limits.segmentEntries = int64(3 + random.IntN(12))
			f.driver.entries.limits.tipSize = []int{0, 1 << 20}[random.IntN(2)]
			arrivals := slices.Clone(f.chain.Entries)
			for range 6 {
				i, j := random.IntN(len(arrivals))*min(random.IntN(20), 1), random.IntN(len(arrivals))
				arrivals[i], arrivals[j] = arrivals[j], arrivals[i]
			}
			for stored := 0; stored < len(arrivals); {
				next := min(stored+1+random.IntN(12), len(arrivals))
				check(t, f.add(arrivals[stored:next]...))
				stored = next
				disturbAndCompare(f, random, replayPlainly(slices.Clone(arrivals[:stored])))
				if left, _ := f.verify(false); left != nil {
					t.Fatal(left)
				}
			}
		})
	}
}

func disturbAndCompare(f *fixture, random *rand.Rand, want plainReplay) {
	for range 8 {
		switch random.IntN(8) {
		case 0, 1, 2:
			f.restartCold()
		case 3:
			name := []string{changesName, marksName, eventsName}[random.IntN(3)] + strconv.Itoa(random.IntN(8))
			f.execute(`DELETE FROM checkpoints WHERE name = $1`, []string{name, tipName, indexName}[random.IntN(3)])
		case 4:
			_, _ = f.resolve(expiringAfter(f.t.Context(), random.IntN(100)), drivers.Options{})
		}
		switch entry := f.chain.Entries[random.IntN(len(want.events))]; random.IntN(4) {
		case 0:
			want.compareVersion(f, drivers.Options{})
		case 1:
			want.compareVersion(f, drivers.Options{VersionID: factomtest.Hash(entry).String()})
		case 2:
			want.compareVersion(f, drivers.Options{VersionTime: &entry.Time})
		default:
			want.comparePage(f, random.IntN(len(want.events)+2), 1+random.IntN(20))
		}
	}
}

// Entries that have been judged are spoiled here, so an answer that read one again would fail.
func TestJudgedEntriesAreNotReadAgain(t *testing.T) {
	f := withoutNode(t)
	f.driver.entries.limits.segmentEntries = 10
	f.rotateService(40)
	f.chain.Append(factomtest.Spam(20)...)
	late := f.chain.Update(root(), service("late"))
	f.chain.Append(factomtest.Spam(20)...)
	check(t, f.add(slices.Delete(slices.Clone(f.chain.Entries), 61, 62)...))
	f.want("39, store")
	spoil := func(content string) {
		f.execute(`UPDATE factom_entries SET content = `+content+` WHERE place <= $1`, f.chain.Entries[59].Position)
		f.restartCold()
	}
	spoil(`CAST('x' || content AS BLOB)`)
	f.want("39, store")
	f.wantWith(drivers.Options{VersionTime: &f.chain.Entries[25].Time}, "24, store")
	f.wantWith(drivers.Options{VersionID: factomtest.Hash(f.chain.Entries[40]).String()}, "39, store")
	if page, err := f.driver.History(t.Context(), f.id(), did.Page{Cursor: "35", Limit: 20}); err != nil || len(page.Events) != 20 {
		t.Errorf("got %+v, %v", page, err)
	}
	check(t, f.add(f.chain.Update(root(), service("new"))))
	f.restartCold()
	f.want("39 new, store")

	spoil(`substr(content, 2)`)
	check(t, f.add(late))
	spoil(`CAST('x' || content AS BLOB)`)
	f.want("39 late new, store")
}

func TestWorkStopsInTimeAndKeepsItsProgress(t *testing.T) {
	f := withoutNode(t)
	f.driver.entries.limits.segmentEntries = 10
	f.rotateService(100)
	check(t, f.add(f.chain.Entries...))
	for attempt := 1; ; attempt++ {
		result, err := f.resolve(expiringAfter(t.Context(), 600), drivers.Options{})
		if got := summarize(result, err); got == "99, store" && attempt > 1 {
			return
		} else if got != unavailable || attempt == 20 {
			t.Fatalf("attempt %d got %q, %v", attempt, got, err)
		}
		f.restartCold()
	}
}

func TestOnlyUnjudgedLongChainsWaitAtTheGate(t *testing.T) {
	f := withoutNode(t)
	whileHeld := func(want string) {
		t.Helper()
		f.restartCold()
		leave, err := f.driver.entries.gate.Enter(t.Context(), f.chain.DID())
		check(t, err)
		defer leave()
		ctx, cancel := context.WithTimeout(t.Context(), map[bool]time.Duration{true: time.Second / 10, false: time.Minute}[want == unavailable])
		defer cancel()
		if got := summarize(f.resolve(ctx, drivers.Options{})); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	check(t, f.add(f.chain.Entries...))
	whileHeld("a, store")
	f.chain.Append(factomtest.Spam(minLongChain)...)
	check(t, f.add(f.chain.Entries...))
	whileHeld(unavailable)
	f.want("a, store")
	whileHeld("a, store")
}

func TestFingerprintChangesOnlyWithItsChain(t *testing.T) {
	f := withoutNode(t)
	after := func(entries ...factomtest.Entry) int64 {
		check(t, f.add(entries...))
		fingerprint, err := f.driver.entries.Fingerprint(t.Context(), f.id())
		check(t, err)
		return fingerprint
	}
	first := after(f.chain.Entries...)
	if after(factomtest.Create(factomtest.Mainnet, "another").Entries...) != first || after(f.chain.Entries...) != first {
		t.Error("it changed with another chain, or with nothing new")
	}
	if after(f.chain.Update(root(), service("b"))) == first {
		t.Error("it did not change with a new entry")
	}
}

// FuzzCheckpoint checks that whatever decodes as a segment's checkpoint can be used.
func FuzzCheckpoint(f *testing.F) {
	entries := randomChain(rand.New(rand.NewPCG(0, 0)), false).Entries[:6]
	chain := wiretest.Chain(entries[0].Chain)
	h, part := rules.NewHistory(chain, false), segment{}
	for _, entry := range wiretest.Entries(entries...) {
		part.add(new(segmentInfo), entry, h.Add(entry), h)
	}
	part.changes.Start = new(h.State())
	for name, value := range map[string]any{changesName: part.changes, eventsName: part.events} {
		data, err := new(checkpoints).encode(name, db.NoEntries(), value)
		check(f, err)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var part segment
		_ = decodeCheckpoint(eventsName, data, &part.events)
		if decodeCheckpoint(changesName, data, &part.changes) != nil {
			return
		}
		h := rules.NewHistory(chain, false)
		if h.RestoreMarks(data); part.changes.Start != nil {
			h.Restore(*part.changes.Start)
		}
		for _, change := range part.changes.Changes {
			h.Apply(change)
		}
		h.Add(wiretest.Entry(entries[1]))
		if document := h.State().Render("did", math.MaxInt); !json.Valid(document) {
			t.Errorf("the document is %s", document)
		}
	})
}
