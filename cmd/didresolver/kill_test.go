//go:build integration

package main

import (
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

const kills = 50

// inspect opens a store as the next start would, and returns the documents of
// the DIDs that it holds.
func inspect(t *testing.T, dir string, ids ...string) (documents []string) {
	t.Helper()
	resolver, err := didresolver.Open(t.Context(), didresolver.Config{DataDir: dir})
	must(t, err)
	defer func() { must(t, resolver.Close()) }()
	for _, id := range ids {
		url, err := did.ParseURL(id)
		must(t, err)
		// A network of which the store holds nothing is not supported.
		result, err := resolver.Resolve(t.Context(), url)
		if !errors.Is(err, did.ErrNotFound) && !errors.Is(err, did.ErrFeatureNotSupported) {
			must(t, err)
			documents = append(documents, string(result.Document))
		}
	}
	return documents
}

func checkIntegrity(t *testing.T, dir string) {
	t.Helper()
	db, err := sql.Open("sqlite", filepath.Join(dir, "didresolver.db"))
	must(t, err)
	defer func() { must(t, db.Close()) }()
	var verdict string
	if must(t, db.QueryRowContext(t.Context(), `PRAGMA integrity_check`).Scan(&verdict)); verdict != "ok" {
		t.Error("the store is damaged:", verdict)
	}
}

// numberedArchive has DIDs of its own before and after a filler of a size.
func numberedArchive(number, fillerSize int) (archive string, ids []string) {
	name := strconv.Itoa(number)
	create, admin := st.Create(st.NewKey("r"+name), st.NewKey("u"), st.AddKey("key")), pt.NewKey(name, "admin", "admin")
	genesis := pt.Change(admin, pt.Admins()).By(admin)
	records := append(st.NewBatch(st.ION, int64(10+number), create).Write().Records(), st.NewFile(append(make([]byte, fillerSize), name...)))
	return st.Archive(records...) + pt.Archive(genesis.DID(), genesis), []string{create.DID(st.ION), genesis.DID().String()}
}

func TestImportKilledAgainAndAgain(t *testing.T) {
	const maxRounds = 20 * kills
	dir := t.TempDir()
	p := newProgram(t).with("DIDRESOLVER_DATA_DIR=" + dir)
	var kept []string
	// Each round moves the moment of the kill toward the end of an import, where it commits.
	delay, killed := 10*time.Millisecond, 0
	for round := 0; killed < kills || len(kept) == 0; round++ {
		if round == maxRounds {
			t.Fatalf("%d imports were killed, and %d DIDs stored", killed, len(kept))
		}
		archive, ids := numberedArchive(round, 512<<10)
		var stdout, stderr strings.Builder
		process := p.command("import", "-")
		process.Stdin, process.Stdout, process.Stderr = strings.NewReader(archive), &stdout, &stderr
		p.start(process)
		time.Sleep(delay/2 + rand.N(delay))
		must(t, process.Process.Kill())
		switch err := process.Wait(); {
		case !process.ProcessState.Exited():
			killed, delay = killed+1, min(delay*11/10, 2*time.Second)
		case err == nil:
			delay = delay * 8 / 10
		default:
			t.Fatalf("round %d: %v, %s", round, err, &stderr)
		}
		switch stored := len(inspect(t, dir, ids...)); {
		case stored == len(ids):
			kept = append(kept, ids...)
		case stored > 0 || stdout.Len() > 0:
			t.Fatalf("round %d: %d of %d DIDs are stored after %q", round, stored, len(ids), &stdout)
		}
	}
	if stored := len(inspect(t, dir, kept...)); stored != len(kept) {
		t.Errorf("%d of %d DIDs outlived the later kills", stored, len(kept))
	}
	checkIntegrity(t, dir)
}

// A submitter adds services to one did:peer:1, and notes those that were admitted.
type submitter struct {
	admin    pt.Key
	id       string
	sent     int
	admitted []string
}

func newSubmitter(r replica, seed string) *submitter {
	admin := pt.NewKey(seed, "admin", "admin")
	genesis := pt.Change(admin, pt.Admins()).By(admin)
	r.postDelta(genesis.DID().String(), genesis)
	return &submitter{admin: admin, id: genesis.DID().String()}
}

func (s *submitter) submit(r replica) (status int, body string) {
	s.sent++
	name := fmt.Sprint("s", s.sent)
	delta := pt.Change(pt.Service(name, "https://example.com")).By(s.admin)
	status, body = r.try(http.MethodPost, "/1.0/peer/"+s.id+"/deltas", string(delta.JSON()))
	if strings.Contains(body, `"admitted"`) {
		s.admitted = append(s.admitted, name)
	} else if status == http.StatusOK {
		r.t.Errorf("%s was not admitted: %s", name, body)
	}
	return status, body
}

func (s *submitter) checkKept(t *testing.T, dir string) {
	t.Helper()
	document := strings.Join(inspect(t, dir, s.id), "")
	for _, name := range s.admitted {
		if !strings.Contains(document, "#"+name+`"`) {
			t.Fatalf("%s was admitted, and is not in %.500s", name, document)
		}
	}
}

func TestServerKilledAgainAndAgainDuringSubmissions(t *testing.T) {
	const maxSubmissions = 200
	dir := t.TempDir()
	p := newProgram(t).with("DIDRESOLVER_DATA_DIR="+dir, "DIDRESOLVER_ADMIN_TOKEN="+peerToken)
	var all []*submitter
	for round := range kills {
		r := p.replicas(1)[0]
		var clients sync.WaitGroup
		var answers atomic.Int64
		for client := range 3 {
			s := newSubmitter(r, fmt.Sprint(round, "/", client))
			all = append(all, s)
			clients.Go(func() {
				for range maxSubmissions {
					if status, body := s.submit(r); status != http.StatusOK {
						if status != 0 {
							t.Errorf("got %d, %s", status, body)
						}
						return
					}
					answers.Add(1)
				}
			})
		}
		goal := 1 + rand.Int64N(10)
		eventually(t, "answers", func() bool { return answers.Load() >= goal })
		r.kill()
		clients.Wait()
	}
	for _, s := range all {
		s.checkKept(t, dir)
	}
	checkIntegrity(t, dir)
}
