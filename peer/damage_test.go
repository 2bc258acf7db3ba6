package peer_test

import (
	"bytes"
	"errors"
	"flag"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
)

var flips = flag.Int("flips", 40, "how many bits TestFlippedBitsGiveNoWrongAnswer flips")

// A scene is a store with a short log, a long one and a long form.
type scene struct {
	*process
	short, long pt.History
	// archive is an export of the sound store, and documents has its answers by DID.
	archive   string
	documents map[string]string
}

func newScene(t *testing.T) scene {
	s := scene{process: start(t, t.TempDir()), short: pt.Honest("short", 8), long: pt.Honest("long", 35), documents: map[string]string{}}
	long, short := numalgo4("\x80\x04" + `{"service":[]}`)
	_, err := s.StorePeerLongForm(t.Context(), mustParse(t, long))
	must(t, err)
	for _, history := range []pt.History{s.short, s.long} {
		for batch := range slices.Chunk(history, 3) {
			s.submit(history[0].DID(), batch...)
		}
	}
	// This one waits, because its signer is deleted.
	s.submit(s.short[0].DID(), service("late").By(pt.NewKey("short", "key-0")))
	for _, id := range []string{s.short[0].DID().String(), s.long[0].DID().String(), short} {
		result, err := s.resolve(id)
		must(t, err)
		s.documents[id] = string(result.Document)
	}
	s.archive, err = s.export()
	must(t, err)
	s.restart()
	return s
}

func (p *process) export() (string, error) {
	var archive strings.Builder
	_, err := p.Export(p.t.Context(), &archive)
	return archive.String(), err
}

// failures counts the DIDs that are reported as damaged. Any other answer must be right, and so must an export.
func (s scene) failures() (count int) {
	s.t.Helper()
	for id, want := range s.documents {
		result, err := s.resolve(id + "?noCache=true")
		if (errors.Is(err, did.ErrInternal) || errors.Is(err, did.ErrUnavailable)) && strings.Contains(err.Error(), "damaged") {
			count++
		} else if err != nil || string(result.Document) != want {
			s.t.Errorf("%s: got %s, %v", id, result.Document, err)
		}
	}
	if archive, err := s.export(); err == nil && archive != s.archive {
		s.t.Errorf("another export:\n%s", archive)
	}
	return count
}

func (s scene) expectSound() {
	s.t.Helper()
	_, err := s.export()
	if failures, left := s.failures(), s.problems(false); failures > 0 || len(left) > 0 || err != nil {
		s.t.Errorf("%d DIDs fail, verify finds %q, and the export %v", failures, left, err)
	}
}

func TestDamageIsFoundAndMended(t *testing.T) {
	slowtest.SkipIfShort(t)
	for name, test := range map[string]struct {
		query       string
		needsImport bool
	}{
		"the newest delta vanishes": {`DELETE FROM peer_deltas WHERE ordinal IN (7, 34)`, true},
		"a batch vanishes":          {`DELETE FROM peer_deltas WHERE ordinal IN (3, 4, 5)`, true},
		"all rows vanish":           {`DELETE FROM peer_deltas; DELETE FROM peer_long_forms`, true},
		"a status":                  {`UPDATE peer_deltas SET status = 'waiting' WHERE ordinal = 7`, true},
		"a batch number":            {`UPDATE peer_deltas SET batch = batch + 1 WHERE ordinal = 2`, true},
		"a DID":                     {`UPDATE peer_deltas SET did = did || 'x' WHERE ordinal = 1`, true},
		"a long form":               {`UPDATE peer_long_forms SET long_form = long_form || 'x'`, true},
		"a waiting delta":           {`UPDATE peer_deltas SET fragment = x'00' WHERE status = 'waiting'`, false},
		"the heads":                 {`UPDATE peer_heads SET admitted = admitted - 1`, false},
		"the heads vanish":          {`DELETE FROM peer_heads`, false},
		"a checkpoint":              {`UPDATE checkpoints SET data = x'00'`, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.exec(test.query)
			if len(s.problems(false)) == 0 {
				t.Error("verify finds nothing")
			}
			s.failures()
			if !test.needsImport {
				if left := s.problems(true); len(left) > 0 || len(s.problems(false)) > 0 {
					t.Errorf("a repair leaves %q", left)
				}
				for id, want := range s.documents {
					if result, err := s.resolve(id + "?noCache=true"); string(result.Document) != want {
						t.Errorf("got %s, %v", result.Document, err)
					}
				}
				return
			}
			must(t, s.load(s.archive))
			s.expectSound()
		})
	}
}

func TestOlderArchiveDoesNotBringAKeyBack(t *testing.T) {
	s := newScene(t)
	id := s.short[0].DID()
	s.exec(`DELETE FROM peer_deltas WHERE ordinal = 7 AND did = '` + id.String() + `'`)
	if err := s.load(pt.Archive(id, s.short[:7]...)); err == nil || !strings.Contains(err.Error(), "newer export") {
		t.Errorf("got %v", err)
	}
	if len(s.problems(true)) == 0 || s.failures() != 1 {
		t.Error("the lost rotation is no longer missed")
	}
	must(t, s.load(pt.Archive(id, s.short[7])))
	if result, err := s.resolve(id.String()); string(result.Document) != s.documents[id.String()] || len(s.problems(false)) > 0 {
		t.Errorf("after an import of the rotation alone: %s, %v", result.Document, err)
	}
}

// The bits are among all that the evidence put into the file: rows, index entries and page headers. The first page
// is the file's own.
func TestFlippedBitsGiveNoWrongAnswer(t *testing.T) {
	const pageSize = 8192
	contents := func(p *process) []byte {
		must(t, p.Close())
		data, err := os.ReadFile(filepath.Join(p.dir, "didresolver.db"))
		must(t, err)
		return data
	}
	s, random := newScene(t), rand.New(rand.NewPCG(1, 4))
	empty, sound := contents(start(t, t.TempDir())), contents(s.process)
	var places [][]int // By page, so that the small indexes get as many flips as the large table.
	for first := pageSize; first < len(sound); first += pageSize {
		var page []int
		for at := first; at < first+pageSize; at++ {
			if sound[at] != 0 && (at >= len(empty) || sound[at] != empty[at]) {
				page = append(page, at)
			}
		}
		if len(page) > 0 {
			places = append(places, page)
		}
	}
	noticed, mended := 0, 0
	for i := range *flips {
		page := places[i%len(places)]
		at, bit, damaged := page[random.IntN(len(page))], byte(1)<<random.IntN(8), bytes.Clone(sound)
		damaged[at] ^= bit
		s.dir = t.TempDir()
		must(t, os.WriteFile(filepath.Join(s.dir, "didresolver.db"), damaged, 0o600))
		var err error
		if s.Resolver, err = didresolver.Open(t.Context(), didresolver.Config{DataDir: s.dir}); err != nil {
			t.Fatal(err)
		}
		if s.failures() > 0 {
			if noticed++; len(s.problems(false)) == 0 {
				t.Error("verify finds nothing")
			}
			// Only a new store helps if SQLite cannot find its way through a page.
			if err := s.load(s.archive); err == nil && s.failures() == 0 {
				mended++
			} else {
				t.Logf("byte %d of page %d, bit %#x: %v", at%pageSize, at/pageSize, bit, err)
			}
		}
		if must(t, s.Close()); t.Failed() {
			t.Fatalf("with the bit %#x of byte %d of page %d", bit, at%pageSize, at/pageSize)
		}
	}
	if t.Logf("%d noticed, %d mended", noticed, mended); mended == 0 {
		t.Error("the flips show nothing")
	}
}
