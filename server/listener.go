package server

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// defaultMaxConnections is raised with [Config.MaxRequests], to four for each.
	defaultMaxConnections = 2048
	// connectionGrace is how long a new connection is safe from being closed in favour of another.
	connectionGrace = time.Second
	// evictionRetry is how often a connection that waits for a limit looks for another to close.
	evictionRetry = 5 * time.Millisecond

	// A request is kept as it was read, as text and decoded, and each header takes an entry in a map.
	memoryPerByte, memoryPerLine = 3, 128
	// freeMemory is what any request may take. A larger one takes blocks, of which there are maxBlocks in all.
	freeMemory, blockSize, maxBlocks = 16 << 10, 256 << 10, 128
)

// A limitedListener bounds the open connections, and the memory of the requests on them. At either limit it
// closes the connection that has waited longest for its client, so idle and half-sent ones keep nobody out.
type limitedListener struct {
	net.Listener
	maxConnections int
	grace          time.Duration
	started        time.Time
	// firstInLine is held by the one connection that looks for blocks. The others wait for it in order.
	firstInLine chan struct{}
	isClosed    atomic.Bool

	mu     sync.Mutex
	open   map[net.Conn]*connection // The key is what Accept returned.
	blocks int
}

func newLimitedListener(inner net.Listener, maxConnections int) *limitedListener {
	return &limitedListener{
		Listener: inner, maxConnections: maxConnections, grace: connectionGrace, started: time.Now(),
		firstInLine: make(chan struct{}, 1), open: map[net.Conn]*connection{},
	}
}

func (l *limitedListener) now() time.Duration { return time.Since(l.started) }

func (l *limitedListener) Accept() (net.Conn, error) {
	inner, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &connection{Conn: inner, listener: l, closed: make(chan struct{})}
	// Package http needs to see a TLS connection to offer HTTP/2, so that kind is counted, but its bytes are not.
	if c.accepted = c; isTLS(inner) {
		c.accepted = inner
	}
	for !l.add(c) {
		if l.isClosed.Load() {
			_ = inner.Close() // It was never used.
			return nil, net.ErrClosed
		}
		l.evict(func(*connection) bool { return true })
	}
	return c.accepted, nil
}

func isTLS(conn net.Conn) bool {
	_, ok := conn.(*tls.Conn)
	return ok
}

func (l *limitedListener) Close() error {
	l.isClosed.Store(true)
	return l.Listener.Close()
}

func (l *limitedListener) add(c *connection) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.open) >= l.maxConnections {
		return false
	}
	c.openedAt, l.open[c.accepted] = l.now(), c
	c.waitingSince.Store(int64(c.openedAt))
	c.isReadingHead.Store(true)
	return true
}

// evict closes the candidate that has waited longest for its client, or pauses if none may be closed yet.
func (l *limitedListener) evict(isCandidate func(*connection) bool) {
	var oldest *connection
	l.mu.Lock()
	now := l.now()
	for _, c := range l.open {
		if c.working.Load() == 0 && now-c.openedAt >= l.grace && isCandidate(c) &&
			(oldest == nil || c.waitingSince.Load() < oldest.waitingSince.Load()) {
			oldest = c
		}
	}
	l.mu.Unlock()
	if oldest == nil {
		time.Sleep(evictionRetry)
		return
	}
	oldest.forget()
	// Closing waits for the connection's own goroutine, which on a busy server would hold up every new client.
	go func() {
		_ = oldest.SetDeadline(time.Now()) // Closing a TLS connection writes, which must not wait for the client.
		_ = oldest.Close()
	}()
}

// find returns nil for a connection that has been closed.
func (l *limitedListener) find(accepted net.Conn) *connection {
	if c, ok := accepted.(*connection); ok {
		return c
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.open[accepted]
}

// track is the [http.Server.ConnState] hook. A connection becomes active once the head of a request has been read.
func (l *limitedListener) track(accepted net.Conn, state http.ConnState) {
	switch c := l.find(accepted); {
	case c == nil:
	case state == http.StateActive:
		c.isReadingHead.Store(false)
	case state == http.StateIdle:
		c.waitingSince.Store(int64(l.now()))
		c.release()
		c.isReadingHead.Store(true)
	case state == http.StateClosed || state == http.StateHijacked:
		c.forget()
	}
}

type connectionKey struct{}

// withConnection is the [http.Server.ConnContext] hook.
func (l *limitedListener) withConnection(ctx context.Context, accepted net.Conn) context.Context {
	return context.WithValue(ctx, connectionKey{}, l.find(accepted))
}

// connectionOf returns nil unless the request came through [Server.Serve].
func connectionOf(ctx context.Context) *connection {
	c, _ := ctx.Value(connectionKey{}).(*connection)
	return c
}
