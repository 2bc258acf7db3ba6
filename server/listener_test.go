package server

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// limitedServer answers /work only once release is closed, and all else at once.
func limitedServer(t *testing.T, maxConnections int, working, release chan struct{}) *limitedListener {
	inner, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	l := newLimitedListener(inner, maxConnections)
	l.grace = 200 * time.Millisecond
	web := &http.Server{ConnState: l.track, ConnContext: l.withConnection, ReadHeaderTimeout: time.Hour}
	web.Handler = http.HandlerFunc(func(_ http.ResponseWriter, request *http.Request) {
		if request.URL.Path == "/work" {
			connectionOf(request.Context()).beginWork()
			close(working)
			<-release
		}
	})
	go func() { _ = web.Serve(l) }()
	t.Cleanup(func() { _ = web.Close() })
	return l
}

func sendTo(t *testing.T, l net.Listener, text string) net.Conn {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(context.WithoutCancel(t.Context()), "tcp", l.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute)) // It only ends a test that has failed.
	if _, err := io.WriteString(conn, text); err != nil {
		t.Fatal(err)
	}
	return conn
}

func expectAnswer(t *testing.T, conn net.Conn) {
	t.Helper()
	if line, err := bufio.NewReader(conn).ReadString('\n'); !strings.Contains(line, " 200 ") {
		t.Fatalf("got %q, %v", line, err)
	}
}

const requestEnd = " HTTP/1.1\r\nHost: test\r\n\r\n"

func TestWaitingConnectionGivesWayAndWorkingOneDoesNot(t *testing.T) {
	working, release := make(chan struct{}), make(chan struct{})
	l := limitedServer(t, 2, working, release)
	busy := sendTo(t, l, "GET /work"+requestEnd)
	<-working
	half := sendTo(t, l, "GET /never")
	expectAnswer(t, sendTo(t, l, "GET /"+requestEnd))
	if _, err := io.ReadAll(half); err != nil && !strings.Contains(err.Error(), "reset") {
		t.Errorf("the half-sent request was not closed: %v", err)
	}
	close(release)
	expectAnswer(t, busy)
}

func TestLargeRequestsShareABoundedMemory(t *testing.T) {
	l, long := limitedServer(t, 2*maxBlocks, nil, nil), "GET /"+strings.Repeat("a", freeMemory)
	count := func() (open, blocks int) {
		l.mu.Lock()
		defer l.mu.Unlock()
		return len(l.open), l.blocks
	}
	for range maxBlocks {
		sendTo(t, l, long)
	}
	for _, blocks := count(); blocks < maxBlocks; _, blocks = count() {
		time.Sleep(time.Millisecond)
	}
	expectAnswer(t, sendTo(t, l, long+requestEnd))
	if open, blocks := count(); open != maxBlocks || blocks > maxBlocks {
		t.Errorf("one connection should have made way, but %d are open with %d blocks", open, blocks)
	}
}

func TestWriteDeadlineHolds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ours, theirs := net.Pipe()
		defer func() { _, _ = ours.Close(), theirs.Close() }()
		c := &connection{Conn: ours}
		for range 2 {
			started := time.Now()
			_ = c.SetWriteDeadline(started.Add(time.Minute))
			if _, err := c.Write([]byte("unread")); err == nil || time.Since(started) != time.Minute {
				t.Errorf("got %v after %v", err, time.Since(started))
			}
		}
	})
}
