package server_test

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/server"
)

const maxRequests = 3

// awaitMetric has a deadline only to end a test that has failed.
func (f fixture) awaitMetric(t *testing.T, name, method string, value int) {
	t.Helper()
	line := fmt.Sprintf("didresolver_%s{method=%q} %d\n", name, method, value)
	for deadline := time.Now().Add(time.Minute); !strings.Contains(f.get(t, "/metrics").Body.String(), line); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the metrics never had", line)
		}
	}
}

func (f fixture) expectStatus(t *testing.T, status int, targets ...string) {
	t.Helper()
	for _, target := range targets {
		got := httptest.NewRecorder()
		f.ServeHTTP(got, httptest.NewRequestWithContext(t.Context(), http.MethodGet, target, nil))
		if isShed := status == http.StatusServiceUnavailable; got.Code != status || isShed &&
			(got.Header().Get("Retry-After") == "" || !strings.Contains(got.Body.String(), "too many requests")) {
			t.Errorf("%.100s: got %d, want %d: %v %.300s", target, got.Code, status, got.Header(), got.Body)
		}
	}
}

// A jam is a server whose Factom testnet node holds back every answer.
type jam struct {
	demoFixture
	stall *ft.Stall
	// stuck is a DID that only that node has.
	stuck   string
	waiting *sync.WaitGroup
	logged  *strings.Builder
}

func newJam(t *testing.T) jam {
	node, chain := startNode(t), ft.Create(ft.Testnet, "stuck", ft.NewKey(ft.Ed25519, "root").Manager(0))
	node.Publish(chain.Entries...)
	j := jam{stall: node.Stall(ft.Call{Method: "chain-head"}), stuck: chain.DID(), waiting: new(sync.WaitGroup), logged: new(strings.Builder)}
	j.demoFixture = newDemoFixture(t, didresolver.Config{FactomTestnetURL: node.URL(), PatchSigners: "any"}, server.Config{
		MaxRequests: maxRequests, RequestTimeout: time.Hour, Logger: slog.New(slog.NewTextHandler(j.logged, nil)),
	})
	return j
}

// fill reaches the limit with requests that get their status once the jam is cleared.
func (j jam) fill(t *testing.T, method, target string, status int) {
	t.Helper()
	for range maxRequests {
		j.waiting.Go(func() { j.expectStatus(t, status, target) })
	}
	j.awaitMetric(t, "requests_in_flight", method, maxRequests)
}

func (j jam) clear() {
	j.stall.Release()
	j.waiting.Wait()
}

func TestStalledNodeCostsOnlyItsOwnMethod(t *testing.T) {
	j := newJam(t)
	defer j.clear()
	j.fill(t, "factom", route+j.stuck, http.StatusOK)

	j.expectStatus(t, http.StatusServiceUnavailable, route+j.stuck, route+j.factom, lookUp(j.factom))
	j.awaitMetric(t, "requests_shed_total", "factom", 3)
	j.expectStatus(t, http.StatusOK, "/healthz", "/readyz", "/metrics", "/1.0/properties", "/",
		route+j.sidetree, route+j.peer, route+j.patched, lookUp(j.peer), historyOf+j.factom)

	j.clear()
	j.awaitMetric(t, "requests_in_flight", "factom", 0)
	j.expectStatus(t, http.StatusOK, route+j.stuck, route+j.factom)
	if j.logged.Len() > 0 {
		t.Errorf("overload was logged: %s", j.logged)
	}
}

func TestHistoriesHaveTheirOwnLimit(t *testing.T) {
	j := newJam(t)
	defer j.clear()
	j.fill(t, "factom", historyOf+j.stuck, http.StatusOK)
	j.expectStatus(t, http.StatusServiceUnavailable, historyOf+j.factom)
	j.expectStatus(t, http.StatusOK, route+j.factom, historyOf+j.peer)
	j.show(t, lookUp(j.factom), http.StatusOK).expect("Keys #login", "History", "too many requests")
}

func TestPatchesThatWaitForAnotherMethodsNodeLeaveTheirOwnMethodFree(t *testing.T) {
	j := newJam(t)
	defer j.clear()
	patch := st.NewKey("any").Sign(st.Object{"alg": "ES256K", "kid": j.stuck + "#key"},
		st.Object{"ietf-json-patch": []st.Object{{"op": "test", "path": "/id", "value": j.sidetree}}})
	j.fill(t, "sidetree", route+j.sidetree+"?signedIetfJsonPatch="+patch, http.StatusBadRequest)
	j.expectStatus(t, http.StatusServiceUnavailable, route+j.patched)
	j.expectStatus(t, http.StatusOK, route+j.sidetree, historyOf+j.sidetree)
}

// A slowReader takes no byte of its answer until it is told to.
type slowReader struct {
	*httptest.ResponseRecorder
	reached *sync.WaitGroup
	resume  <-chan struct{}
}

func (r slowReader) Write(data []byte) (int, error) {
	r.reached.Done()
	<-r.resume
	return r.ResponseRecorder.Write(data)
}

func TestClientsThatDoNotReadTakeNoSlot(t *testing.T) {
	f := newFixture(t, server.Config{MaxRequests: 1})
	var reached, served sync.WaitGroup
	resume := make(chan struct{})
	defer served.Wait()
	defer close(resume)
	targets := []string{route + f.updated, historyOf + f.updated, lookUp(f.updated)}
	for _, target := range targets {
		reached.Add(1)
		served.Go(func() {
			f.ServeHTTP(slowReader{httptest.NewRecorder(), &reached, resume}, httptest.NewRequestWithContext(t.Context(), http.MethodGet, target, nil))
		})
		reached.Wait()
	}
	f.expectStatus(t, http.StatusOK, targets...)
}

func TestClientsThatDoNotFinishTheirRequestsTakeNoSlot(t *testing.T) {
	f, genesis := newFixture(t, server.Config{MaxRequests: 1, AdminToken: peerToken}), pt.Honest("slow", 1)[0]
	quick := f.connect(t)
	dial := func() connection {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", quick.RemoteAddr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		return connection{Conn: conn, replies: bufio.NewReader(conn)}
	}
	bodies := map[string]string{route + f.updated: "{}", "/1.0/peer/" + deltasOf(genesis): batchBody(genesis)}
	opening := func(target string, more ...string) string {
		return head(http.MethodPost, target, append(more, "Authorization: Bearer "+peerToken, fmt.Sprint("Content-Length: ", len(bodies[target])))...)
	}
	for target, body := range bodies {
		if _, err := io.WriteString(dial(), "POST "+target); err != nil {
			t.Fatal(err)
		}
		// The server says "continue" only once the handler waits for the body.
		slow := dial()
		if status, _, _ := slow.exchange(t, http.MethodPost, opening(target, "Expect: 100-continue")); status != http.StatusContinue {
			t.Fatalf("got %d", status)
		}
		if status, _, answer := quick.exchange(t, http.MethodPost, opening(target)+body); status != http.StatusOK {
			t.Errorf("beside a slow client: got %d, %s", status, answer)
		}
		if status, _, answer := slow.exchange(t, http.MethodPost, body); status != http.StatusOK {
			t.Errorf("the slow client: got %d, %s", status, answer)
		}
	}
}

func TestPanicEndsOnlyItsRequest(t *testing.T) {
	var logged strings.Builder
	f := newFixture(t, server.Config{MaxRequests: 1, Logger: slog.New(slog.NewTextHandler(&logged, nil))})
	id, err := did.Parse(f.updated)
	if err != nil {
		t.Fatal(err)
	}
	f.Router().GET("/in-handler", func(echo.Context) error { panic("a secret fault") })
	f.Router().GET("/in-work", func(c echo.Context) error {
		return f.AsResolution(c.Request().Context(), id, func() { panic("a secret fault") })
	})
	// Even the connection lives on, and the request no longer counts against the limit.
	c := f.connect(t)
	for _, target := range []string{"/in-handler", "/in-work"} {
		if status, _, body := c.exchange(t, http.MethodGet, head(http.MethodGet, target)); status != http.StatusInternalServerError || strings.Contains(body, "secret") {
			t.Errorf("%s: got %d, %s", target, status, body)
		}
		if status, _, body := c.exchange(t, http.MethodGet, head(http.MethodGet, route+f.updated)); status != http.StatusOK {
			t.Errorf("after %s: got %d, %s", target, status, body)
		}
	}
	c.beginShutdown()
	if err := c.served(); err != nil || strings.Count(logged.String(), "a secret fault") != 2 || !strings.Contains(logged.String(), "admission_test.go") {
		t.Errorf("the log must have each panic with its stack: %s, %v", &logged, err)
	}
}
