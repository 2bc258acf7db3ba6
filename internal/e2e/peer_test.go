package e2e

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
	"github.com/didresolver/didresolver/peer"
)

func openPeerResolver(tb testing.TB, dir string) *didresolver.Resolver {
	tb.Helper()
	resolver, err := didresolver.Open(tb.Context(), didresolver.Config{DataDir: dir})
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = resolver.Close() }) // Some tests have closed it already.
	return resolver
}

func submitPeer(tb testing.TB, resolver *didresolver.Resolver, id did.DID, deltas ...pt.Delta) []peer.Verdict {
	tb.Helper()
	verdicts, err := resolver.SubmitPeerDeltas(tb.Context(), id, pt.Batch(deltas...))
	if err != nil {
		tb.Fatal(err)
	}
	return verdicts
}

func importPeer(t *testing.T, resolver *didresolver.Resolver, archive string) didresolver.ImportSummary {
	t.Helper()
	summary, err := resolver.Import(t.Context(), strings.NewReader(archive))
	if err != nil {
		t.Fatal(err)
	}
	return summary
}

func peerDocument(tb testing.TB, resolver *didresolver.Resolver, id did.DID) string {
	tb.Helper()
	result, err := resolver.Resolve(tb.Context(), did.URL{DID: id})
	if err != nil {
		tb.Fatal(err)
	}
	return string(result.Document)
}

func TestPeerDeltasImportedIntoAnEmptyStoreGiveTheSameDocuments(t *testing.T) {
	slowtest.SkipIfShort(t)
	source, documents := openPeerResolver(t, t.TempDir()), map[did.DID]string{}
	var lines []string
	for seed := range 12 {
		history, _ := pt.Unruly(strconv.Itoa(seed), 30)
		id := history[0].DID()
		for batch := range slices.Chunk(history, 3+seed) {
			submitPeer(t, source, id, batch...)
		}
		admitted, err := source.PeerDeltas(t.Context(), id)
		if err != nil {
			t.Fatal(err)
		}
		documents[id], lines = peerDocument(t, source, id), slices.AppendSeq(lines, strings.Lines(pt.ArchiveOfBatch(id, admitted)))
	}
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	copied := openPeerResolver(t, t.TempDir())
	for _, wantNew := range []int{len(lines), 0} {
		want := didresolver.ImportSummary{Records: len(lines), New: wantNew, PeerAdmitted: len(lines)}
		if got := importPeer(t, copied, strings.Join(lines, "")); got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
		for id, want := range documents {
			if got := peerDocument(t, copied, id); got != want {
				t.Errorf("got  %s\nwant %s", got, want)
			}
		}
	}
}

func TestRestartsChangeNoPeerVerdict(t *testing.T) {
	dir := t.TempDir()
	steady, restarted := openPeerResolver(t, t.TempDir()), openPeerResolver(t, dir)
	for seed := range 4 {
		history, _ := pt.Unruly(strconv.Itoa(seed), 30)
		id := history[0].DID()
		// The second time round, the keys that have died since sign once more.
		for batch := range slices.Chunk(slices.Concat(history, history), 10) {
			got, want := submitPeer(t, restarted, id, batch...), submitPeer(t, steady, id, batch...)
			if err := restarted.Close(); err != nil {
				t.Fatal(err)
			}
			restarted = openPeerResolver(t, dir)
			if fmt.Sprint(got) != fmt.Sprint(want) || peerDocument(t, restarted, id) != peerDocument(t, steady, id) {
				t.Fatalf("seed %d:\ngot  %v\nwant %v", seed, got, want)
			}
		}
	}
}

func TestDeletedPeerKeyStaysDeadAfterARestart(t *testing.T) {
	owner, stolen := pt.NewKey("restart", "owner", "admin"), pt.NewKey("restart", "stolen", "admin")
	genesis, revocation := pt.Change(owner, stolen, pt.Admins()).By(owner), pt.Change(pt.Delete("stolen")).By(owner)
	early, coup := pt.Change(pt.Delete("agent")).By(stolen), pt.Change(pt.Delete("owner")).By(stolen)
	dir, id := t.TempDir(), genesis.DID()
	resolver := openPeerResolver(t, dir)
	submitPeer(t, resolver, id, genesis, early, revocation)
	if err := resolver.Close(); err != nil {
		t.Fatal(err)
	}
	resolver = openPeerResolver(t, dir)
	agent := pt.Change(pt.Service("agent", "https://example.com")).By(owner)
	summary := importPeer(t, resolver, pt.Archive(id, coup, genesis, revocation, agent))
	document := peerDocument(t, resolver, id)
	if !strings.Contains(summary.PeerReason, "#stolen is deleted") || strings.Contains(document, "#stolen") ||
		!strings.Contains(document, "#owner") || !strings.Contains(document, "#agent") {
		t.Errorf("got %+v, %s", summary, document)
	}
}

func TestFailedImportLeavesNoPeerDelta(t *testing.T) {
	history, resolver := pt.Honest("failed", 3), openPeerResolver(t, t.TempDir())
	id := history[0].DID()
	if _, err := resolver.Import(t.Context(), strings.NewReader(pt.Archive(id, history...)+"broken\n")); err == nil {
		t.Fatal("a broken line is imported")
	}
	other := pt.Honest("other", 1)
	importPeer(t, resolver, pt.Archive(other[0].DID(), other...))
	if _, err := resolver.PeerDeltas(t.Context(), id); !errors.Is(err, did.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}
