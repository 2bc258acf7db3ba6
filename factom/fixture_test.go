package factom

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"maps"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func root() factomtest.Key { return factomtest.NewKey(factomtest.Ed25519, "root") }

func service(name string) factomtest.Item {
	return factomtest.Service(name, "https://example.com/"+name)
}

// A fixture is a driver with a mainnet node, a clock that moves only when told, and
// a chain of one entry that neither the node nor the store has yet.
type fixture struct {
	t        testing.TB
	node     *factomtest.Node
	store    *store.Store
	driver   *Driver
	chain    *factomtest.Chain
	elapsed  atomic.Int64
	started  time.Time
	isFrozen bool
	isCompat bool
	dir      string
}

func newFixture(t testing.TB) *fixture {
	f := &fixture{t: t, node: factomtest.StartNode(factomtest.NodeConfig{}), started: time.Now().Truncate(time.Second)}
	t.Cleanup(f.node.Close)
	f.chain = factomtest.Create(factomtest.Mainnet, "fixture", root().Manager(0), service("a"))
	var err error
	f.dir = t.TempDir()
	f.store, err = store.Open(t.Context(), f.dir, storetest.Migrations()...)
	check(t, err)
	t.Cleanup(func() {
		f.driver.Close()
		check(t, f.store.Close())
	})
	f.restart(f.node.URL())
	return f
}

// restart keeps only the store. An empty URL means no node.
func (f *fixture) restart(url string) {
	if f.driver != nil {
		f.driver.Close()
	}
	var err error
	f.driver, err = NewDriver(f.store, Config{
		NodeURLs: map[wire.Network]string{wire.Mainnet: url}, Logger: slog.New(slog.DiscardHandler),
		Frozen: f.isFrozen, Compat: f.isCompat,
		Revision: db.Chains{Store: f.store}.Revision,
	})
	check(f.t, err)
	if url != "" {
		f.follower().now = func() time.Time { return f.started.Add(time.Duration(f.elapsed.Load())) }
		f.follower().headWait = time.Hour
	}
}

func (f *fixture) follower() *follower { return f.driver.followers[wire.Mainnet] }

func (f *fixture) pass(d time.Duration) { f.elapsed.Add(int64(d)) }

func (f *fixture) publish() { f.node.Publish(f.chain.Entries...) }

// fetched has the chain stored from the node, whose calls so far are then forgotten.
func (f *fixture) fetched() *fixture {
	f.t.Helper()
	f.publish()
	_, err := f.resolve(f.t.Context(), drivers.Options{NoCache: true})
	check(f.t, err)
	f.node.TakeCalls()
	return f
}

func (f *fixture) add(entries ...factomtest.Entry) error {
	return f.store.Write(f.t.Context(), func(tx *store.Tx) error {
		w := db.NewWriter(tx)
		for _, entry := range entries {
			if _, err := w.AddEntry(f.t.Context(), wiretest.Entry(entry)); err != nil {
				return err
			}
		}
		return w.Finish(f.t.Context())
	})
}

func (f *fixture) resolve(ctx context.Context, options drivers.Options) (did.Result, error) {
	id, err := did.Parse(f.chain.DID())
	if err != nil {
		return did.Result{}, err
	}
	return f.driver.Resolve(ctx, id, options)
}

// abandon leaves a request as soon as the node is holding one of its calls.
func (f *fixture) abandon(stall *factomtest.Stall) {
	f.t.Helper()
	ctx, cancel := context.WithCancel(f.t.Context())
	go func() {
		<-stall.Reached
		cancel()
	}()
	if _, err := f.resolve(ctx, drivers.Options{}); !errors.Is(err, did.ErrUnavailable) {
		f.t.Fatalf("an abandoned request got %v", err)
	}
}

// want compares an answer with a summary like "a b, node, synced", which begins
// with the names of the services, or with the text of an error's kind.
func (f *fixture) want(summary string) {
	f.t.Helper()
	f.wantWith(drivers.Options{}, summary)
}

func (f *fixture) wantFresh(summary string) {
	f.t.Helper()
	f.wantWith(drivers.Options{NoCache: true}, summary)
}

func (f *fixture) wantWith(options drivers.Options, summary string) {
	f.t.Helper()
	if result, err := f.resolve(f.t.Context(), options); summarize(result, err) != summary {
		f.t.Errorf("got %q (%v), want %q", summarize(result, err), err, summary)
	}
}

const (
	notFound       = string(did.ErrNotFound)
	unavailable    = string(did.ErrUnavailable)
	unknownNetwork = string(did.ErrFeatureNotSupported)
)

func summarize(result did.Result, err error) string {
	var document struct{ Service []struct{ ID string } }
	if err == nil {
		err = json.Unmarshal(result.Document, &document)
	}
	if err != nil {
		return string(did.KindOf(err))
	}
	var names []string
	for _, s := range document.Service {
		_, name, _ := strings.Cut(s.ID, "#")
		names = append(names, name)
	}
	summary := strings.Join(names, " ") + ", " + string(result.Evidence.Source)
	if synced := result.Evidence.Synced; synced != nil {
		summary += map[bool]string{true: ", synced", false: ", unsynced"}[*synced]
	}
	return summary
}

type calls = map[string]int

// wantCalls leaves out the calls that ask whether the node is current.
func (f *fixture) wantCalls(want calls) {
	f.t.Helper()
	got := f.node.TakeCalls()
	maps.DeleteFunc(got, func(method string, _ int) bool {
		return method == "heights" || strings.HasPrefix(method, "directory-")
	})
	if !maps.Equal(got, want) {
		f.t.Errorf("the node got the calls %v, want %v", got, want)
	}
}
