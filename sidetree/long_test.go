package sidetree_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/checkpoint"
	"github.com/didresolver/didresolver/internal/store"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// longLife returns a DID with a long, untidy history: forks, junk, failing patches, and recovers that reuse an old update key.
func longLife(random *rand.Rand, length int) (id string, batches []st.Written) {
	key := func(kind string, n int) st.Key { return st.NewKey(fmt.Sprint(kind, n)) }
	create := st.Create(key("r", 0), key("u", 0), st.AddKey("k", "authentication"))
	operations, updates, recoveries := []st.Operation{create}, 0, 0
	for i := range length {
		name := fmt.Sprint("s", random.IntN(12))
		patch := []st.Object{
			st.AddService(name), st.AddService(name), st.RemoveServices(name), st.AddKey(name, "assertionMethod"),
			{"action": "remove-service-endpoints", "ids": []string{name}},
		}[random.IntN(5)]
		switch roll := random.IntN(100); {
		case roll < 2:
			operations = append(operations, st.Recover(create.Suffix,
				key("r", recoveries), key("r", recoveries+1), key("u", random.IntN(updates/4+1)), st.AddService(fmt.Sprint("r", i))))
			recoveries++
		case roll < 8:
			operations = append(operations, st.Update(create.Suffix, key("u", updates), key("u", 0), patch).Resigned(key("x", i), nil))
		case roll < 14:
			rival := random.IntN(updates + 1)
			operations = append(operations, st.Update(create.Suffix, key("u", rival), key("u", rival+1), patch))
		default:
			operations = append(operations, st.Update(create.Suffix, key("u", updates), key("u", updates+1), patch))
			updates++
		}
	}
	return create.DID(st.Sidetree), anchored(protocol.Sidetree, operations...)
}

// account returns all that a resolver says of a DID: its document, some old versions, and its history in pages.
func account(t *testing.T, r *didresolver.Resolver, id string, seed uint64) string {
	t.Helper()
	var said []any
	random := rand.New(rand.NewPCG(seed, 1))
	ask := func(query string) {
		url, _ := did.ParseURL(id + "?noCache=true" + query)
		result, err := r.Resolve(t.Context(), url)
		said = append(said, result, fmt.Sprint(err))
	}
	ask("")
	asked, _ := did.Parse(id)
	for page := (did.Page{Limit: 1 + random.IntN(90)}); ; {
		history, err := r.History(t.Context(), asked, page)
		if err != nil {
			t.Fatal(err)
		}
		said = append(said, history)
		ask("&versionTime=" + history.Events[random.IntN(len(history.Events))].Time.Format(time.RFC3339))
		if page.Cursor = history.NextCursor; page.Cursor == "" {
			break
		}
	}
	text, _ := json.Marshal(said)
	return string(text)
}

func openStore(t *testing.T, dir string) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), dir, storetest.Migrations()...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func problemsOf(t *testing.T, r *didresolver.Resolver, repair bool) (left []string) {
	t.Helper()
	_, err := r.Verify(t.Context(), didresolver.VerifyOptions{Repair: repair, Report: func(problem string, isRepaired bool) {
		if !isRepaired {
			left = append(left, problem)
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	return left
}

func checkpointsOf(t *testing.T, s *store.Store, id string) []string {
	t.Helper()
	names, err := checkpoint.Table{Scope: db.Scope, Rules: 1}.Names(t.Context(), s.Reader(), id)
	if err != nil {
		t.Fatal(err)
	}
	return names
}

// recordsOf leaves out the chunk files of the batches that are late.
func recordsOf(batches []st.Written, isLate map[int]bool) (records []st.Record) {
	for i, batch := range batches {
		if isLate[i] {
			records = append(records, batch.Records(st.Chunk)...)
		} else {
			records = append(records, batch.Records()...)
		}
	}
	return records
}

func TestIncrementalResultsAreThoseFromScratch(t *testing.T) {
	slowtest.SkipIfShort(t)
	for seed := range uint64(3) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random, dir := rand.New(rand.NewPCG(seed, 0)), t.TempDir()
			id, batches := longLife(random, 190)
			resolver, next, isLate := resolverIn(t, dir), 0, map[int]bool{}
			for step := range uint64(7) {
				switch clear(isLate); step {
				case 4: // A reorg takes the newest blocks.
					next -= 1 + random.IntN(70)
					err := db.New(openStore(t, dir)).Write(t.Context(), func(tx *db.Tx) error {
						return tx.RollBack(t.Context(), protocol.Sidetree, batches[next-1].Anchor.Position.Height())
					})
					if err != nil {
						t.Fatal(err)
					}
				case 0, 1, 2: // One of the new files comes only with the next step.
					isLate[next+1+random.IntN(40)], next = true, next+50
				default:
					next = min(next+1+random.IntN(60), len(batches))
				}
				importSidetree(t, resolver, recordsOf(batches[:next], isLate)...)
				if random.IntN(2) == 0 {
					_ = resolver.Close()
					resolver = resolverIn(t, dir)
				}
				fresh := resolverIn(t, t.TempDir())
				importSidetree(t, fresh, recordsOf(batches[:next], isLate)...)
				if got, want := account(t, resolver, id, step), account(t, fresh, id, step); got != want {
					t.Fatalf("step %d:\n got %.2000s\nwant %.2000s", step, got, want)
				}
			}
			_ = resolver.Close()
			if names := checkpointsOf(t, openStore(t, dir), id); len(names) < 2 {
				t.Errorf("the checkpoints are only %q", names)
			}
			if problems := problemsOf(t, resolverIn(t, dir), false); len(problems) > 0 {
				t.Errorf("verify finds %q", problems)
			}
		})
	}
}

// steadyLife returns a DID each of whose updates replaces its one service.
func steadyLife(updates int) (id string, records []st.Record) {
	key := func(n int) st.Key { return st.NewKey(fmt.Sprint("u", n)) }
	create := st.Create(st.NewKey("r"), key(0), st.AddService("v0"))
	operations := []st.Operation{create}
	for i := range updates {
		operations = append(operations,
			st.Update(create.Suffix, key(i), key(i+1), st.RemoveServices(fmt.Sprint("v", i)), st.AddService(fmt.Sprint("v", i+1))))
	}
	for _, batch := range anchored(protocol.Sidetree, operations...) {
		records = append(records, batch.Records()...)
	}
	return create.DID(st.Sidetree), records
}

func execute(t *testing.T, dir, query string, args ...any) {
	t.Helper()
	s := openStore(t, dir)
	err := s.Write(t.Context(), func(tx *store.Tx) error {
		_, err := tx.Exec(t.Context(), query, args...)
		return err
	})
	if err := errors.Join(err, s.Close()); err != nil {
		t.Fatal(err)
	}
}

// serviceOf returns the document's first service, or the error.
func serviceOf(t *testing.T, r *didresolver.Resolver, text string) string {
	url, _ := did.ParseURL(text)
	result, err := r.Resolve(t.Context(), url)
	var document struct{ Service []struct{ ID string } }
	if err != nil || json.Unmarshal(result.Document, &document) != nil || len(document.Service) == 0 {
		return fmt.Sprint(err)
	}
	return document.Service[0].ID
}

// The early operations are made unreadable, so an answer shows that it did not need them.
func TestALongHistoryIsNotReadAgain(t *testing.T) {
	dir := t.TempDir()
	id, records := steadyLife(140)
	const recordsOfAnUpdate = 5
	first := resolverIn(t, dir)
	importSidetree(t, first, records[:len(records)-recordsOfAnUpdate]...)
	if got := serviceOf(t, first, id); got != "#v139" || first.Close() != nil {
		t.Fatalf("got %s", got)
	}
	execute(t, dir, `UPDATE sidetree_operations SET record = $1 WHERE id IN
		(SELECT first_operation FROM sidetree_batches WHERE txn / 1000000 BETWEEN 100 AND 1200)`, []byte("gone"))

	second := resolverIn(t, dir)
	for query, want := range map[string]string{"": "#v139", "?versionId=1310000000": "#v130"} {
		if got := serviceOf(t, second, id+query); got != want {
			t.Errorf("%q: got %s, want %s", query, got, want)
		}
	}
	importSidetree(t, second, records[len(records)-recordsOfAnUpdate:]...)
	if got := serviceOf(t, second, id); got != "#v140" {
		t.Errorf("after one more update: got %s", got)
	}
	if got := serviceOf(t, second, id+"?versionId=1010000000"); !strings.Contains(got, "damaged") {
		t.Errorf("a version that needs the early operations: got %s", got)
	}
}

func TestOnlyALongHistoryLeavesCheckpoints(t *testing.T) {
	dir := t.TempDir()
	id, records := steadyLife(10)
	resolver := resolverIn(t, dir)
	importSidetree(t, resolver, records...)
	if got := serviceOf(t, resolver, id); got != "#v10" || resolver.Close() != nil {
		t.Fatalf("got %s", got)
	}
	if names := checkpointsOf(t, openStore(t, dir), id); len(names) > 0 {
		t.Errorf("a look-up left %q", names)
	}
}

func TestWorkStopsWithItsContext(t *testing.T) {
	id, records := steadyLife(40)
	resolver := resolverIn(t, t.TempDir())
	importSidetree(t, resolver, records...)
	url, _ := did.ParseURL(id)
	// The context ends after more and more looks at it, and no early end may spoil a later answer.
	for looks := int64(1); ; looks += 7 {
		ctx := &endsAfter{Context: t.Context()}
		ctx.looks.Store(looks)
		if _, err := resolver.Resolve(ctx, url); err == nil && looks == 1 {
			t.Fatal("the end of the context went unnoticed")
		} else if err == nil {
			break
		} else if !errors.Is(err, did.ErrUnavailable) {
			t.Fatalf("after %d looks: got %v", looks, err)
		}
	}
	if got := serviceOf(t, resolver, id); got != "#v40" {
		t.Errorf("got %s", got)
	}
}

type endsAfter struct {
	context.Context //nolint:containedctx // It is a context itself.
	looks           atomic.Int64
}

func (c *endsAfter) Err() error {
	if c.looks.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}
