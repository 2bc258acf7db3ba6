package soak

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path"
	"strconv"
	"sync"
	"testing"
	"time"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
)

// The shares of the calls that fail. A failure of IPFS costs seconds, and one of Bitcoin milliseconds.
const (
	bitcoinFailures = 0.2
	ipfsFailures    = 0.08
	maxDelay        = 20 * time.Millisecond
)

// nodes stands in for Bitcoin Core, a gateway and Kubo's RPC.
type nodes struct {
	core          *bitcointest.Core
	gateway, kubo string

	mu       sync.Mutex // Guards the rest.
	random   *rand.Rand
	isCalm   bool
	failures int
	files    map[string][]byte
}

func startNodes(t *testing.T, chain *bitcointest.Chain, seed uint64) *nodes {
	t.Helper()
	n := &nodes{core: bitcointest.NewCore(t, chain, nil), files: map[string][]byte{}}
	n.random = rand.New(rand.NewPCG(seed, 2))
	n.core.Edit(func(_ bitcointest.Call, honest any) any {
		if failure := n.disturb(bitcoinFailures, bitcointest.Busy()); failure != nil {
			return failure
		}
		return honest
	})
	serve := func(honest, ownFailure http.HandlerFunc) string {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if failure := n.disturb(ipfsFailures, ownFailure); failure != nil {
				failure(w, r)
			} else {
				honest(w, r)
			}
		}))
		t.Cleanup(server.Close)
		return server.URL
	}
	n.gateway = serve(n.serveGateway, bitcointest.Status(http.StatusOK, "another block"))
	n.kubo = serve(n.serveKubo, kuboError("context deadline exceeded"))
	return n
}

// disturb delays a call, and returns the failure that takes the place of its reply, if any.
func (n *nodes) disturb(share float64, own http.HandlerFunc) (failure http.HandlerFunc) {
	failures := []http.HandlerFunc{
		own, reset, cutShort, rateLimit, bitcointest.Status(http.StatusServiceUnavailable, ""),
		bitcointest.Status(http.StatusBadGateway, ""), bitcointest.Status(http.StatusInternalServerError, ""),
	}
	var delay time.Duration
	n.mu.Lock()
	if !n.isCalm {
		if delay = time.Duration(n.random.Int64N(int64(maxDelay))); n.random.Float64() < share {
			failure = failures[n.random.IntN(len(failures))]
			n.failures++
		}
	}
	n.mu.Unlock()
	time.Sleep(delay)
	return failure
}

func reset(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

func cutShort(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Length", "100")
	_, _ = w.Write([]byte("{"))
}

func rateLimit(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Retry-After", "1")
	w.WriteHeader(http.StatusTooManyRequests)
}

// calm ends the failures, and returns how many there were.
func (n *nodes) calm() int {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.isCalm = true
	return n.failures
}

func (n *nodes) publish(files ...st.Stored) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, file := range files {
		n.files[file.URI] = file.Data
	}
}

func (n *nodes) file(uri string) (data []byte, found bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	data, found = n.files[uri]
	return data, found
}

func (n *nodes) serveGateway(w http.ResponseWriter, r *http.Request) {
	const emptyBlock = "bafkqaaa"
	if data, found := n.file(path.Base(r.URL.Path)); found || path.Base(r.URL.Path) == emptyBlock {
		w.Header().Set("Content-Type", "application/vnd.ipld.raw")
		_, _ = w.Write(data)
	} else {
		http.NotFound(w, r)
	}
}

func (n *nodes) serveKubo(w http.ResponseWriter, r *http.Request) {
	uri := r.URL.Query().Get("arg")
	switch data, found := n.file(uri); {
	case r.URL.Path == "/api/v0/version":
		_, _ = w.Write([]byte(`{"Version":"0.43.1"}`))
	case !found:
		kuboError("block was not found locally (offline): ipld: could not find "+uri)(w, r)
	case r.URL.Path == "/api/v0/pin/add":
		_, _ = fmt.Fprintf(w, `{"Pins":[%q]}`, uri)
	default:
		length, _ := strconv.Atoi(r.URL.Query().Get("length"))
		w.Header().Set("X-Content-Length", strconv.Itoa(len(data)))
		_, _ = w.Write(data[:min(length, len(data))])
	}
}

func kuboError(message string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(http.StatusInternalServerError)
		_, _ = fmt.Fprintf(w, `{"Message":%q,"Code":0,"Type":"error"}`, message)
	}
}
