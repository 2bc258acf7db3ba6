//go:build integration

package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/testkit/postgrestest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/registrar"
)

func opened(t *testing.T, config didresolver.Config) *didresolver.Resolver {
	t.Helper()
	resolver, err := didresolver.Open(t.Context(), config)
	must(t, err)
	t.Cleanup(func() { _ = resolver.Close() })
	return resolver
}

// Each run gets a DID or a store of its own, so that the same number of steps leads to the same place.
func TestCommandKilledAtEveryStepLeavesTheDIDControllable(t *testing.T) {
	t.Parallel()
	for _, verb := range []string{"create", "update", "recover"} {
		dir := t.TempDir()
		p, resolver := newProgram(t).with("DIDRESOLVER_DATA_DIR="+dir), opened(t, didresolver.Config{DataDir: dir})
		step := 0
		for code := -1; code != 0; {
			args := []string{verb, "sidetree", "--add-key=new"}
			if step++; verb != "create" {
				result, err := resolver.Create(t.Context(), "sidetree", registrar.Change{}, registrar.Options{})
				must(t, err)
				args[1] = result.DID.String()
			}
			if code = p.with(fmt.Sprint(dieAtStep, "=", step)).run(args...).code; code > 0 {
				t.Fatalf("%s, step %d: exit code %d", verb, step, code)
			}
			expectControl(t, resolver, filepath.Join(dir, "keys"))
		}
		if t.Logf("%s has %d steps", verb, step); step < 10 {
			t.Errorf("%s was killed only %d times", verb, step)
		}
	}
}

// expectControl proves for each listed DID that its update key and its recovery key are held, and then forgets it.
func expectControl(t *testing.T, resolver *didresolver.Resolver, keyDir string) {
	t.Helper()
	ids, err := resolver.List(t.Context())
	must(t, err)
	for _, id := range ids {
		_, err := resolver.Update(t.Context(), id, registrar.Change{AddKeys: []registrar.NewKey{{ID: "alive"}}}, registrar.Options{})
		must(t, err)
		result, err := resolver.Deactivate(t.Context(), id, registrar.Options{})
		must(t, err)
		must(t, os.RemoveAll(filepath.Join(keyDir, strings.ReplaceAll(result.DID.String(), ":", "_"))))
	}
}

// An author sends a DID's operations in order. It sends each again until a server has accepted it.
type author struct {
	name string
	// accepted counts them for the DID that is being written, and finished holds those before it.
	accepted int
	finished []st.Operation
}

const operationsPerDID = 3

func (a *author) operation(number int) st.Operation {
	key := func(n int) st.Key { return st.NewKey(fmt.Sprint(a.name, " ", len(a.finished), " ", n)) }
	create := st.Create(key(-1), key(0), st.AddKey("key"))
	if number == 0 {
		return create
	}
	return st.Update(create.Suffix, key(number-1), key(number), st.AddService(fmt.Sprint("s", number)))
}

// write sends one operation until it is accepted. It returns false if the server has gone.
func (a *author) write(r replica) bool {
	for request := string(a.operation(a.accepted).Request()); ; time.Sleep(time.Millisecond) {
		switch status, body := r.try(http.MethodPost, "/1.0/operations", request); {
		case status == http.StatusOK:
			if a.accepted++; a.accepted == operationsPerDID {
				a.finished, a.accepted = append(a.finished, a.operation(0)), 0
			}
			return true
		case status == 0:
			return false
		case !strings.Contains(body, "operation_waiting"):
			r.t.Errorf("got %d %s", status, body)
			return false
		}
	}
}

// expectAnchoredOnce also allows for one operation whose answer was lost.
func expectAnchoredOnce(t *testing.T, r replica, authors []*author) (total int) {
	t.Helper()
	r.awaitAnswer("/1.0/properties", http.StatusOK, `"queued":0`)
	r.awaitAnswer("/1.0/properties", http.StatusOK, `"failedAnchors":0`)
	expect := func(create st.Operation, least, most int) {
		var history struct {
			Events []struct{ Outcome did.Outcome }
		}
		_, body := r.try(http.MethodGet, "/1.0/history/"+create.DID(st.Sidetree), "")
		must(t, json.Unmarshal([]byte(body), &history))
		count := len(history.Events)
		if total += count; count < least || count > most || strings.Count(body, `"outcome":"applied"`) != count {
			t.Errorf("after %d were accepted: %s", least, body)
		}
	}
	for _, a := range authors {
		for _, create := range a.finished {
			expect(create, operationsPerDID, operationsPerDID)
		}
		expect(a.operation(0), a.accepted, a.accepted+1)
	}
	return total
}

func newAuthors(count int) (authors []*author) {
	for i := range count {
		authors = append(authors, &author{name: fmt.Sprint("author ", i)})
	}
	return authors
}

func asWriter(p program) program {
	return p.with("DIDRESOLVER_WRITER=sidetree", "DIDRESOLVER_WRITER_OPEN=true", "DIDRESOLVER_WRITER_INTERVAL=2ms")
}

func TestKillsOfTheWriterLoseNothingAndRepeatNothing(t *testing.T) {
	t.Parallel()
	const kills = 200
	p, authors, random := asWriter(newProgram(t)), newAuthors(4), rand.New(rand.NewPCG(1, 6))
	for range kills {
		r := p.replicas(1)[0]
		var writing sync.WaitGroup
		accepted := make(chan struct{}, 1)
		for _, a := range authors {
			writing.Go(func() {
				for a.write(r) {
					select {
					case accepted <- struct{}{}:
					default:
					}
				}
			})
		}
		// The kill comes while the server is at work, however slow the machine is.
		for i := random.IntN(8); i >= 0 && !t.Failed(); i-- {
			select {
			case <-accepted:
			case <-time.After(time.Minute):
				t.Error("nothing is accepted:", r.logged())
			}
		}
		time.Sleep(time.Duration(random.Int64N(int64(5 * time.Millisecond))))
		r.kill()
		writing.Wait()
	}
	total := expectAnchoredOnce(t, p.replicas(1)[0], authors)
	if t.Logf("%d operations were anchored", total); total < kills {
		t.Errorf("only %d operations were anchored", total)
	}
	p.run("verify").expect(0, "0 problems", "")
}

func TestEveryReplicaAcceptsAndEachOperationIsAnchoredOnce(t *testing.T) {
	t.Parallel()
	url := postgrestest.Start(t).NewDatabase(t)
	p := asWriter(onDatabase(t, url))
	p.created("sidetree")
	withoutKey := asWriter(onDatabase(t, url)).replicas(1)[0]
	replicas := append(p.replicas(2), withoutKey)

	// Each replica gets the same operations, from authors who do not know of each other.
	var writing sync.WaitGroup
	ahead := newAuthors(3)
	for _, r := range replicas {
		for i, a := range newAuthors(len(ahead)) {
			writing.Go(func() {
				for range 4 * operationsPerDID {
					if !a.write(r) {
						t.Error("an operation was not accepted")
					}
				}
				if r == withoutKey {
					ahead[i] = a
				}
			})
		}
	}
	writing.Wait()
	if total := expectAnchoredOnce(t, replicas[0], ahead); total != len(ahead)*4*operationsPerDID {
		t.Errorf("%d operations were anchored", total)
	}
	withoutKey.awaitAnswer("/1.0/properties", http.StatusOK, "lacks the ledger's key")
	p.run("verify").expect(0, "0 problems", "")
}
