//go:build integration

package integration

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/store"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree"
	"github.com/didresolver/didresolver/sidetree/internal/bitcoin"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
)

func TestKillInMidSync(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	n.publish(create("a"))
	n.mine(100)
	n.publish(update(1, st.AddService("updated")), create("b"))

	// A block takes two calls, so this stalls the scan between its first commit and its second.
	const callsBeforeStall = 170
	var calls atomic.Int64
	resume := make(chan struct{})
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: n.btcd.address})
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	gate := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if calls.Add(1) > callsBeforeStall {
			select {
			case <-resume:
			case <-t.Context().Done():
			}
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(gate.Close)

	s := n.serve("ION_BITCOIN_URL=" + withCredentials(gate.Listener.Addr().String()))
	state := s.await(func(state didresolver.Sync) bool { return state.Operations == 1 })
	if state.Synced || state.Lag == 0 || state.Height+state.Lag != n.chain.Height() {
		t.Fatalf("got %+v", state)
	}
	contains(t, s.expect(didOf("b"), http.StatusServiceUnavailable).body, "the scan is at height")
	equal(t, s.stop(syscall.SIGKILL), -1)

	close(resume)
	s.start()
	equal(t, s.catchUp(n).Operations, 3)
	s.expect(didOf("a"), http.StatusOK, "a", "updated")
	s.expect(didOf("b"), http.StatusOK, "b")
}

// The program waits 8 seconds for a dead observer's lease. So the ones that are killed
// here are this binary with a short lease, and the program finishes their work.
func TestManyKillsLoseAndRepeatNothing(t *testing.T) {
	t.Parallel()
	const kills, batchesPerKill = 50, 3
	n, dir, random := newNetwork(t), t.TempDir(), rand.New(rand.NewPCG(1, 2))
	n.publish(create("a"))
	services, versions := []string{"a"}, []string(nil)
	for round := range kills {
		v := victim{Dir: dir, BitcoinURL: withCredentials(n.btcd.address), IPFSURL: "http://" + n.kubo.api, NewHeight: n.chain.Height() + 1}
		for range batchesPerKill {
			name := fmt.Sprint("s", len(services))
			operations := []st.Operation{create(name), update(len(services), st.AddService(name))}
			services, versions = append(services, name), append(versions, n.publish(operations...))
			for _, file := range batchOf(operations...).Files {
				v.NewFiles = append(v.NewFiles, file.URI)
			}
		}
		// The new batches cause at least this many calls, so each victim dies while it is at work.
		v.Step = []string{"block", "file", "index"}[round%3]
		calls := map[string]int64{"block": 1, "file": 4, "index": 2}[v.Step] * batchesPerKill
		v.Call, v.DelayMicros = 1+random.Int64N(calls), random.Int64N(3000)
		plan := st.Canonical(v)
		p := newProcess(t, []string{victimVariable + "=" + string(plan)}, os.Args[0])
		p.launch()
		if err := p.running.Wait(); p.running.ProcessState.ExitCode() != -1 {
			t.Fatalf("%s ended with %v", plan, err)
		}
	}

	held, err := store.Open(t.Context(), dir, storetest.Migrations()...)
	check(t, err)
	t.Cleanup(func() { _ = held.Close() })
	if before, err := db.New(held).Status(t.Context(), protocol.ION); err != nil || before.Operations < kills*batchesPerKill {
		t.Fatalf("the victims did less than half of the work: %+v, %v", before, err)
	}
	s, height := n.serve("DATA_DIR="+dir), n.chain.Height()
	equal(t, s.catchUp(n), didresolver.Sync{
		Synced: true, Height: height, NodeHeight: height, Operations: 1 + 2*kills*batchesPerKill, BitcoinUp: true, IPFSUp: true,
	})
	s.expect(didOf("a"), http.StatusOK, services...)
	for i, name := range services[1:] {
		equal(t, s.expect(didOf(name), http.StatusOK, name).Metadata.VersionID, versions[i])
	}
	// A repeated operation would not show in a document.
	operations, _, err := db.New(held).ShortHistory(t.Context(), protocol.ION, create("a").Suffix, 1000)
	check(t, err)
	equal(t, len(operations), len(services))
}

const victimVariable = "RUN_AS_VICTIM"

// A victim is an observer that gets SIGKILL soon after one call of one of its steps.
type victim struct {
	Dir, BitcoinURL, IPFSURL string
	Step                     string
	Call, DelayMicros        int64
	// Only calls for these count. Else no victim would get past what the last one left.
	NewHeight int64
	NewFiles  []string
}

func runVictim(plan string) {
	var v victim
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	must(0, json.Unmarshal([]byte(plan), &v))
	var calls atomic.Int64
	reach := func(step string, height int64, uri string) {
		if step == v.Step && (height >= v.NewHeight || slices.Contains(v.NewFiles, uri)) && calls.Add(1) == v.Call {
			time.AfterFunc(time.Duration(v.DelayMicros)*time.Microsecond, func() { _ = must(os.FindProcess(os.Getpid())).Kill() })
		}
	}
	chain, indexer := must(bitcoin.ParseChain("simnet")), sidetree.Indexer()
	indexer.Read = func(rules protocol.Rules, anchor protocol.Anchor, files protocol.FileLookup) protocol.Batch {
		reach("index", anchor.Position.Height(), "")
		return sidetree.Indexer().Read(rules, anchor, files)
	}
	observer.Observer{
		// The program refuses the store unless it has the same text.
		Settings: protocol.LedgerSettings{
			Network: protocol.ION, Settings: fmt.Sprintf(`chain=%s genesis=%d prefix="ion:" fees=%s`, chain.Genesis, genesis, feeRules),
		},
		Genesis: genesis, Fees: must(fees.Parse(feeRules)), Store: db.New(must(store.Open(ctx, v.Dir, storetest.Migrations()...))), Indexer: indexer,
		Ledger: watchedLedger{must(bitcoin.New(bitcoin.Config{URL: v.BitcoinURL, Chain: chain, Prefix: "ion:", WithFees: true})), reach},
		Files:  watchedFiles{must(ipfs.New(ipfs.Config{APIURL: v.IPFSURL})), reach},
		Log:    slog.Default(), Poll: 25 * time.Millisecond,
	}.Run(ctx)
	cancel()
	os.Exit(1)
}

type watchedLedger struct {
	ledger.Ledger
	reach func(step string, height int64, uri string)
}

func (w watchedLedger) Block(ctx context.Context, height int64) (ledger.Block, error) {
	defer w.reach("block", height, "")
	return w.Ledger.Block(ctx, height)
}

type watchedFiles struct {
	observer.Files
	reach func(step string, height int64, uri string)
}

func (w watchedFiles) Fetch(ctx context.Context, uri string, maxSize int, patience time.Duration) (protocol.File, error) {
	defer w.reach("file", 0, uri)
	return w.Files.Fetch(ctx, uri, maxSize, patience)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
