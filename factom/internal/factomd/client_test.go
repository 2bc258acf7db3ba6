package factomd

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func clientOf(t testing.TB, url string) *Client {
	c, err := New(url, nil)
	if err != nil {
		t.Fatal(err)
	}
	c.delay = time.Microsecond
	t.Cleanup(c.Close)
	return c
}

func serving(t *testing.T, handler http.HandlerFunc) *Client {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return clientOf(t, server.URL)
}

func failing(code string) string {
	return `{"jsonrpc":"2.0","id":1,"error":{"code":` + code + `,"message":"secret","data":"secret"}}`
}

func TestURLs(t *testing.T) {
	for url, want := range map[string]string{ //nolint:gosec // The passwords are made up.
		"http://127.0.0.1:8088": "http://127.0.0.1:8088/v2", "https://u:p%2F@127.0.0.1/a/v2": "https://u:p%2F@127.0.0.1/a/v2",
		"": "", "127.0.0.1:8088": "", "ftp://127.0.0.1": "", "http://": "", "http://u:secret%@127.0.0.1": "",
		"http://u:12/secret@127.0.0.1": "", "http://u:#secret@127.0.0.1": "", "http://u:p@secret?x@127.0.0.1": "",
	} {
		switch c, err := New(url, nil); {
		case want == "" && (err == nil || strings.Contains(err.Error(), "secret")):
			t.Errorf("%q: got the error %v", url, err)
		case want != "" && (err != nil || c.endpoint != want):
			t.Errorf("%q: got %+v, %v", url, c, err)
		}
	}
}

func TestOnlyOneReplyMeansNoChain(t *testing.T) {
	for name, c := range map[string]struct {
		status int
		body   string
		calls  int64
		want   error
	}{
		"no such chain":   {400, failing("-32009"), 1, ErrNoChain},
		"the same as 200": {200, failing("-32009"), 1, ErrNoChain},
		"pending":         {200, `{"result":{"chainhead":"","chaininprocesslist":true}}`, 1, ErrPending},
		"no such object":  {400, failing("-32008"), 1, nil},
		"bad request":     {400, failing("-32600"), 1, nil},
		"unknown method":  {400, failing("-32601"), 1, nil},
		"bad params":      {400, failing("-32602"), attempts, nil},
		"internal":        {400, failing("-32603"), attempts, nil},
		"proxy's 404":     {404, "secret", 1, nil},
		"unauthorized":    {401, "secret", 1, nil},
		"throttled":       {429, "", attempts, nil},
		"bad gateway":     {502, failing("-32009"), attempts, nil},
		"redirect":        {307, "", 1, nil},
		"a web page":      {200, "<html>secret", 1, nil},
		"null result":     {200, `{"result":null}`, 1, nil},
		"empty result":    {200, `{"result":{}}`, 1, nil},
		"head no hash":    {200, `{"result":{"chainhead":"secret"}}`, 1, nil},
		"result a string": {200, `{"result":"secret"}`, 1, nil},
		"too large":       {400, failing("-32009") + strings.Repeat(" ", maxSmallReply), 1, nil},
	} {
		t.Run(name, func(t *testing.T) {
			var calls atomic.Int64
			_, err := serving(t, func(w http.ResponseWriter, _ *http.Request) {
				calls.Add(1)
				w.Header().Set("Location", "/elsewhere")
				w.WriteHeader(c.status)
				_, _ = io.WriteString(w, c.body)
			}).Head(t.Context(), evidence.Hash{})
			isAnswer := errors.Is(err, ErrNoChain) || errors.Is(err, ErrPending)
			if err == nil || isAnswer != (c.want != nil) || isAnswer && !errors.Is(err, c.want) || strings.Contains(err.Error(), "secret") {
				t.Errorf("got %v", err)
			}
			if calls.Load() != c.calls {
				t.Errorf("%d calls, want %d", calls.Load(), c.calls)
			}
		})
	}
}

func TestPassingFaultsAreRetried(t *testing.T) {
	var calls atomic.Int64
	want := evidence.Hash{0xAB}
	head, err := serving(t, func(w http.ResponseWriter, _ *http.Request) {
		switch calls.Add(1) {
		case 1:
			panic(http.ErrAbortHandler)
		case 2:
			w.Header().Set("Content-Length", "100") // And then no body.
		default:
			_, _ = io.WriteString(w, `{"result":{"chainhead":"`+strings.ToUpper(want.String())+`","chaininprocesslist":true}}`)
		}
	}).Head(t.Context(), evidence.Hash{})
	if err != nil || head != want {
		t.Errorf("got %s, %v", head, err)
	}
}

func TestIsCatchingUp(t *testing.T) {
	for body, want := range map[string]bool{
		`{"result":{"directoryblockheight":10,"leaderheight":12}}`: false,
		`{"result":{"directoryblockheight":10,"leaderheight":13}}`: true,
		failing("-32601"): false,
	} {
		got, err := serving(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }).IsCatchingUp(t.Context())
		if err != nil || got != want {
			t.Errorf("%s: got %v, %v", body, got, err)
		}
	}
}

func TestStalledCallEnds(t *testing.T) {
	node := factomtest.StartNode(factomtest.NodeConfig{})
	defer node.Close()
	c, stall := clientOf(t, node.URL()), node.Stall(factomtest.Call{Method: "chain-head"})
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		<-stall.Reached
		cancel()
	}()
	if _, err := c.Head(ctx, evidence.Hash{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled call got %v", err)
	}
	c.timeout = time.Millisecond
	if _, err := c.Head(t.Context(), evidence.Hash{}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a call that nobody cancels got %v", err)
	}
}

func TestCallsInFlightAreBounded(t *testing.T) {
	arrived, release := make(chan struct{}, MaxCalls), make(chan struct{})
	c := serving(t, func(http.ResponseWriter, *http.Request) {
		arrived <- struct{}{}
		<-release
	})
	var calls sync.WaitGroup
	for range MaxCalls {
		calls.Go(func() { _, _ = c.IsCatchingUp(t.Context()) })
		<-arrived
	}
	if c.slots.TryAcquire(1) {
		t.Errorf("there is room for more than %d calls", MaxCalls)
	}
	close(release)
	calls.Wait()
	if !c.slots.TryAcquire(MaxCalls) {
		t.Error("a failed call kept its slot")
	}
}
