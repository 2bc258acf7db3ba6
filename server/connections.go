package server

import (
	"bytes"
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
	_ = oldest.SetDeadline(time.Now()) // Closing a TLS connection writes, which must not wait for the client.
	_ = oldest.Close()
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

// A connection is one that a [limitedListener] has accepted.
type connection struct {
	net.Conn
	listener *limitedListener
	accepted net.Conn
	openedAt time.Duration
	closed   chan struct{}

	waitingSince  atomic.Int64
	isReadingHead atomic.Bool
	// working counts the requests that the resolver is working on, for whose sake the connection stays open.
	working atomic.Int32
	// memory is an estimate for the current request. Blocks changes only under the listener's lock.
	memory, blocks atomic.Int64
}

func (c *connection) Read(buffer []byte) (int, error) {
	n, err := c.Conn.Read(buffer)
	if c.isReadingHead.Load() && !c.reserve(n*memoryPerByte+bytes.Count(buffer[:n], []byte("\n"))*memoryPerLine) {
		return 0, &net.OpError{Op: "read", Err: net.ErrClosed}
	}
	return n, err
}

// reserve waits until the current request may take more memory. It fails if the connection is closed meanwhile.
func (c *connection) reserve(size int) bool {
	needed := (c.memory.Add(int64(size)) - freeMemory + blockSize - 1) / blockSize
	if needed <= c.blocks.Load() {
		return true
	}
	l := c.listener
	select {
	case l.firstInLine <- struct{}{}:
		defer func() { <-l.firstInLine }()
	case <-c.closed:
		return false
	}
	for {
		l.mu.Lock()
		more := int(needed - c.blocks.Load())
		isOpen, fits := l.open[c.accepted] != nil, l.blocks+more <= maxBlocks
		if isOpen && fits {
			l.blocks += more
			c.blocks.Store(needed)
		}
		l.mu.Unlock()
		if !isOpen || fits {
			// The time in line was not the client's fault.
			c.waitingSince.Store(int64(l.now()))
			return isOpen
		}
		l.evict(func(other *connection) bool {
			return other.blocks.Load() > 0 && l.now()-time.Duration(other.waitingSince.Load()) >= l.grace
		})
	}
}

func (c *connection) release() {
	if c.memory.Store(0); c.blocks.Load() > 0 {
		c.listener.mu.Lock()
		defer c.listener.mu.Unlock()
		c.listener.blocks -= int(c.blocks.Swap(0))
	}
}

func (c *connection) forget() {
	l := c.listener
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open[c.accepted] != nil {
		delete(l.open, c.accepted)
		l.blocks -= int(c.blocks.Swap(0))
		close(c.closed)
	}
}

func (c *connection) Close() error {
	c.forget()
	return c.Conn.Close()
}

// CloseWrite lets package http end a refusal in order, so that a client that is still sending can read it.
func (c *connection) CloseWrite() error {
	if half, ok := c.Conn.(interface{ CloseWrite() error }); ok {
		return half.CloseWrite()
	}
	return nil
}
