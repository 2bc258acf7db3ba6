package server_test

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/server"
)

func TestPreflight(t *testing.T) {
	f := newFixture(t, server.Config{})
	got := f.ask(t, http.MethodOptions, route+f.updated, "")
	if got.Code != http.StatusNoContent || !strings.Contains(got.Header().Get("Access-Control-Allow-Methods"), "POST") ||
		!strings.Contains(got.Header().Get("Access-Control-Allow-Headers"), "Content-Type") {
		t.Errorf("got %d, %v", got.Code, got.Header())
	}
}

func TestOtherRoutesAndMethodsGetAProblem(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, target := range []string{"/1.0/identifier/" + f.updated, "/1.0/identifiersx", "/nothing"} {
		f.get(t, target).expect(http.StatusNotFound, "application/problem+json", members{"status": "404"})
	}
	got := f.ask(t, http.MethodDelete, route+f.updated, "")
	got.expect(http.StatusMethodNotAllowed, "application/problem+json", members{"status": "405"})
	if !strings.Contains(got.Header().Get("Allow"), "GET") {
		t.Errorf("the headers are %v", got.Header())
	}
}

func TestMountedBelowAPrefix(t *testing.T) {
	f, got := newFixture(t, server.Config{}), reply{httptest.NewRecorder(), t, "below /did"}
	http.StripPrefix("/did", f).ServeHTTP(got, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/did"+route+f.updated, nil))
	got.expectVersion(f.updated, lastVersion)
}

// A watchedListener tells when the server stops taking connections.
type watchedListener struct {
	net.Listener
	closed chan struct{}
}

func (l watchedListener) Close() error {
	defer close(l.closed)
	return l.Listener.Close()
}

// A connection is the only one to a running server.
type connection struct {
	net.Conn
	replies *bufio.Reader
	// beginShutdown returns once the server has stopped listening, and served once Serve has.
	beginShutdown func()
	served        func() error
}

func (f fixture) connect(t *testing.T) connection {
	t.Helper()
	inner, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	listener, done := watchedListener{inner, make(chan struct{})}, make(chan error, 1)
	ctx, stop := context.WithCancel(t.Context())
	go func() { done <- f.Serve(ctx, listener) }()
	c := connection{beginShutdown: func() { stop(); <-listener.closed }, served: sync.OnceValue(func() error { return <-done })}
	if c.Conn, err = new(net.Dialer).DialContext(ctx, "tcp", listener.Addr().String()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = c.Close(), c.served() })
	c.replies = bufio.NewReader(c.Conn)
	return c
}

// exchange writes text and reads the answer, which is to a request with the given method.
func (c connection) exchange(t *testing.T, method, text string) (status int, length int64, body string) {
	t.Helper()
	if _, err := io.WriteString(c, text); err != nil {
		t.Fatal(err)
	}
	response, err := http.ReadResponse(c.replies, &http.Request{Method: method})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, response.ContentLength, string(data)
}

func head(method, target string, fields ...string) string {
	return strings.Join(append([]string{method + " " + target + " HTTP/1.1", "Host: resolver"}, fields...), "\r\n") + "\r\n\r\n"
}

// A body after a HEAD would be taken for the start of the next answer, and fail it.
func TestHeadIsGetWithoutTheBody(t *testing.T) {
	f := newFixture(t, server.Config{})
	c := f.connect(t)
	for _, target := range []string{
		route + f.updated, route + f.deactivated, route + "did:ion:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", "/1.0/methods", "/1.0/properties", "/healthz", "/readyz", "/nothing",
	} {
		status, length, _ := c.exchange(t, http.MethodHead, head(http.MethodHead, target))
		wantStatus, _, body := c.exchange(t, http.MethodGet, head(http.MethodGet, target))
		if status != wantStatus || length != int64(len(body)) {
			t.Errorf("%s: got %d for %d bytes, want %d for %d", target, status, length, wantStatus, len(body))
		}
	}
}

func TestLongestDIDFitsEvenIfEncodedWhole(t *testing.T) {
	c := newFixture(t, server.Config{}).connect(t)
	for excess, want := range []int{http.StatusNotImplemented, http.StatusBadRequest} {
		target := route + "did%3Aabc%3A" + strings.Repeat("%61", did.MaxLength-len("did:abc:")+excess)
		if status, _, body := c.exchange(t, http.MethodGet, head(http.MethodGet, target)); status != want || len(body) > 1000 {
			t.Errorf("%d bytes too long: got %d, %.1000s", excess, status, body)
		}
	}
}

func TestShutdownLetsARequestFinish(t *testing.T) {
	const options = `{"versionId":"` + firstVersion + `"}`
	f := newFixture(t, server.Config{})
	c := f.connect(t)
	// The server says "continue" only once the handler reads the body.
	opening := head(http.MethodPost, route+f.updated, "Expect: 100-continue", fmt.Sprint("Content-Length: ", len(options)))
	if status, _, _ := c.exchange(t, http.MethodPost, opening); status != http.StatusContinue {
		t.Fatalf("got %d", status)
	}
	c.beginShutdown()
	if status, _, body := c.exchange(t, http.MethodPost, options); status != http.StatusOK || !strings.Contains(body, f.updated) {
		t.Errorf("got %d, %s", status, body)
	}
	if err := c.served(); err != nil {
		t.Error(err)
	}
}

func TestServeReportsAListenerThatFails(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil || listener.Close() != nil {
		t.Fatal("no listener:", err)
	}
	if err := newFixture(t, server.Config{}).Serve(t.Context(), listener); err == nil {
		t.Error("Serve returned as after a shutdown")
	}
}
