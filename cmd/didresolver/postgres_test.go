//go:build integration

package main

import (
	"context"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/internal/testkit/postgrestest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

const identifiersPath = "/1.0/identifiers/"

func onDatabase(t *testing.T, url string) program {
	return newProgram(t).with("DIDRESOLVER_DATABASE_URL="+url, "DIDRESOLVER_ADMIN_TOKEN="+peerToken)
}

func sampleChain() *factomtest.Chain {
	return factomtest.Create(factomtest.Mainnet, "replicas", factomtest.NewKey(factomtest.Ed25519, "root").Manager(0))
}

func TestReplicasMigrateOnceAndSeeEveryChange(t *testing.T) {
	database := postgrestest.Start(t)
	p := onDatabase(t, database.NewDatabase(t))
	replicas := p.replicas(4)
	if log := database.Log(t); strings.Count(log, "CREATE TABLE peer_deltas") != 1 || strings.Contains(log, "ERROR") {
		t.Errorf("the database's log is\n%s", log)
	}

	archive, live, _ := sampleArchive()
	admin := pt.NewKey("replicas", "admin", "admin")
	genesis := pt.Change(admin, pt.Admins()).By(admin)
	peer := genesis.DID().String()
	deactivation := st.NewBatch(st.ION, 30, st.Deactivate(strings.TrimPrefix(live, "did:ion:"), st.NewKey("r1")))
	chain := sampleChain()
	importing := func(archive string) func() {
		return func() { p.reading(archive).run("import", "-").expect(0, "Imported", "") }
	}
	for _, step := range []struct {
		id            string
		change        func()
		before, after int
		text          string
	}{
		{live, importing(archive), http.StatusNotImplemented, http.StatusOK, "#key"},
		{live, importing(st.Archive(deactivation.Write().Records()...)), http.StatusOK, http.StatusGone, live},
		{chain.DID(), importing(string(chain.Archive())), http.StatusNotImplemented, http.StatusOK, chain.DID()},
		{peer, func() { replicas[0].postDelta(peer, genesis) }, http.StatusNotFound, http.StatusOK, "#admin"},
		{peer, func() { replicas[1].postDelta(peer, pt.Rotate(admin, admin.Heir("heir"))) }, http.StatusOK, http.StatusOK, "#heir"},
	} {
		for _, r := range replicas {
			r.awaitAnswer(identifiersPath+step.id, step.before, "") // This puts the old answer in its cache.
		}
		step.change()
		for _, r := range replicas {
			r.awaitAnswer(identifiersPath+step.id, step.after, step.text)
		}
	}
}

func TestOneReplicaFollowsAndAnotherTakesOver(t *testing.T) {
	brokenNode := httptest.NewServer(http.NotFoundHandler())
	defer brokenNode.Close()
	url := postgrestest.Start(t).NewDatabase(t)
	replicas := onDatabase(t, url).with("DIDRESOLVER_ION_BITCOIN_URL="+brokenNode.URL, "DIDRESOLVER_IPFS_API_URL="+brokenNode.URL).replicas(2)
	follows := func(r replica) bool { return strings.Contains(r.logged(), "following the ledger") }
	observer := func(column string) string {
		return strings.Join(postgrestest.Query(t, url, "SELECT CAST("+column+" AS TEXT) FROM sidetree_observers"), " ")
	}
	eventually(t, "a replica to follow", func() bool { return slices.ContainsFunc(replicas, follows) })
	if follows(replicas[1]) {
		slices.Reverse(replicas)
	}
	holder := observer("holder")
	for range 3 { // Meanwhile the other asks for the lease, again and again.
		lease := observer("lease_until")
		eventually(t, "the lease to be renewed", func() bool { return observer("lease_until") != lease })
	}
	if follows(replicas[1]) {
		t.Fatal("both replicas follow the ledger")
	}
	replicas[0].kill()
	eventually(t, "the other to take over", func() bool { return follows(replicas[1]) })
	if now := observer("holder"); now == holder || now == "" {
		t.Errorf("the lease went from %q to %q", holder, now)
	}
}

// A load asks replicas for DIDs, and fails its test at an answer that is neither right nor 503.
type load struct{ served, refused atomic.Int64 }

// startLoad also returns the function that ends the load.
func startLoad(t *testing.T, replicas []replica, ids ...string) (l *load, stop func()) {
	const maxRequests, maxTime, pause = 20_000, 5 * time.Minute, 20 * time.Millisecond
	ctx, cancel := context.WithTimeout(t.Context(), maxTime)
	var clients sync.WaitGroup
	l, stop = new(load), func() { cancel(); clients.Wait() }
	t.Cleanup(stop)
	for _, r := range replicas {
		for _, id := range ids {
			r.awaitAnswer(identifiersPath+id, http.StatusOK, "")
			_, want := r.resolve(id)
			clients.Go(func() {
				for i := 0; i < maxRequests && ctx.Err() == nil; i++ {
					switch status, body := r.try(http.MethodGet, identifiersPath+id, ""); {
					case status == http.StatusOK && body == want:
						l.served.Add(1)
					case status == http.StatusServiceUnavailable && !strings.Contains(body, postgrestest.Password):
						l.refused.Add(1)
					default:
						t.Errorf("%s: got %d, %s", id, status, body)
						return
					}
					time.Sleep(pause)
				}
			})
		}
	}
	return l, stop
}

func TestDatabaseRestartsUnderLoad(t *testing.T) {
	database := postgrestest.Start(t)
	p := onDatabase(t, database.NewDatabase(t)).with("DIDRESOLVER_LOG_LEVEL=debug")
	archive, live, _ := sampleArchive()
	steady, changing := pt.NewKey("steady", "admin", "admin"), pt.NewKey("changing", "admin", "admin")
	first, second := pt.Change(steady, pt.Admins()).By(steady), pt.Change(changing, pt.Admins()).By(changing)
	chain := sampleChain()
	p.reading(archive+string(chain.Archive())+pt.Archive(first.DID(), first)+pt.Archive(second.DID(), second)).run("import", "-").expect(0, "2 admitted", "")
	replicas, changed := p.replicas(2), second.DID().String()
	ids := []string{live, live + "?noCache=true", first.DID().String(), chain.DID()}
	unknown := st.Create(st.NewKey("a"), st.NewKey("b")).DID(st.ION)
	l, stop := startLoad(t, replicas, ids...)
	defer stop() // Before the test's context ends the replicas.
	awaitMore := func(what string, count *atomic.Int64) {
		goal := count.Load() + 100
		eventually(t, what, func() bool { return count.Load() >= goal })
	}

	for name, interrupt := range map[string]func(testing.TB){"stop": database.Stop, "crash": database.Crash} {
		awaitMore("answers", &l.served)
		interrupt(t)
		awaitMore("refusals", &l.refused)
		delta := string(pt.Change(pt.Service(name, "https://example.com")).By(changing).JSON())
		submit := func() (int, string) { return replicas[0].try(http.MethodPost, "/1.0/peer/"+changed+"/deltas", delta) }
		if status, body := submit(); status != http.StatusServiceUnavailable {
			t.Errorf("a submission got %d, %s", status, body)
		}
		for _, r := range replicas {
			for _, id := range append(ids, unknown) {
				r.awaitAnswer(identifiersPath+id, http.StatusServiceUnavailable, "") // Not even from the cache.
			}
			r.awaitAnswer("/readyz", http.StatusServiceUnavailable, "")
			r.awaitAnswer("/healthz", http.StatusOK, "")
			r.awaitAnswer("/metrics", http.StatusOK, "didresolver_store_up 0")
		}

		database.Resume(t)
		eventually(t, "a submission to be admitted", func() bool { _, body := submit(); return strings.Contains(body, `"admitted"`) })
		for _, r := range replicas {
			r.awaitAnswer(identifiersPath+changed, http.StatusOK, "#"+name)
			r.awaitAnswer("/metrics", http.StatusOK, "didresolver_store_up 1")
			for _, id := range ids {
				r.awaitAnswer(identifiersPath+id, http.StatusOK, "")
			}
		}
	}
	for _, r := range replicas {
		if log := r.logged(); !strings.Contains(log, "connection refused") || strings.Contains(log, postgrestest.Password) {
			t.Errorf("the log must have the cause, and not the password:\n%.4000s", log)
		}
	}
}

func TestDatabaseErrorsNameTheCauseAndNotThePassword(t *testing.T) {
	database := postgrestest.Start(t)
	url := database.NewDatabase(t)
	fails := func(url string, code int, cause string) {
		t.Helper()
		got := onDatabase(t, url).run("serve", "--log-level=debug")
		if got.expect(code, "", cause); strings.Contains(got.stderr, postgrestest.Password) {
			t.Errorf("the password is in %s", got.stderr)
		}
	}
	fails(strings.Replace(url, "@", "-wrong@", 1), 1, "password authentication failed")
	fails(strings.Replace(url, "?", "-other?", 1), 1, "does not exist")
	fails(url+"&connect_timeout=soon", 2, "DIDRESOLVER_DATABASE_URL")
	onDatabase(t, strings.Replace(url, ":"+postgrestest.Password, "", 1)).with("PGPASSWORD="+postgrestest.Password).
		run("export").expect(0, "exportEnds", "Exported 0")
	database.Stop(t)
	fails(url, 1, "connection refused")
}
