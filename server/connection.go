package server

import (
	"bytes"
	"net"
	"sync/atomic"
	"time"
)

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
	// Package http sets a write deadline and writes from the goroutine that serves the connection.
	wantedDeadline, appliedDeadline time.Time
}

// beginWork keeps the connection, which may be nil, from being evicted until endWork is called.
func (c *connection) beginWork() *connection {
	if c != nil {
		c.working.Add(1)
	}
	return c
}

func (c *connection) endWork() {
	if c != nil {
		c.waitingSince.Store(int64(c.listener.now()))
		c.working.Add(-1)
	}
}

func (c *connection) Read(buffer []byte) (int, error) {
	n, err := c.Conn.Read(buffer)
	if c.isReadingHead.Load() && !c.reserve(n*memoryPerByte+bytes.Count(buffer[:n], []byte("\n"))*memoryPerLine) {
		return 0, &net.OpError{Op: "read", Err: net.ErrClosed}
	}
	return n, err
}

// SetWriteDeadline takes effect at the next write. Package http calls it twice for each request, and moving a timer
// that often shows in the cost of a cached answer.
func (c *connection) SetWriteDeadline(at time.Time) error {
	c.wantedDeadline = at
	return nil
}

// Write keeps a deadline that is within a second of the one wanted.
func (c *connection) Write(data []byte) (int, error) {
	if c.wantedDeadline.Sub(c.appliedDeadline).Abs() > time.Second {
		if err := c.Conn.SetWriteDeadline(c.wantedDeadline); err != nil {
			return 0, err
		}
		c.appliedDeadline = c.wantedDeadline
	}
	return c.Conn.Write(data)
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
