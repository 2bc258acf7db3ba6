package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	connections = 16
	// stallTimeout ends a run whose server has stopped answering.
	stallTimeout = time.Minute
)

// A connection speaks just enough HTTP. The client shares the machine with the
// servers, and a costly one would make them all look alike.
type connection struct {
	net.Conn
	reader *bufio.Reader
	buffer []byte
}

func (s service) connect(ctx context.Context, length time.Duration) (*connection, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return nil, err
	}
	return &connection{
			Conn:   conn,
			reader: bufio.NewReader(conn),
		}, conn.SetDeadline(
			time.Now().Add(length + stallTimeout))
}

// get returns a body that is valid until the next call. A deactivated DID's is an answer too.
func (c *connection) get(didURL string) ([]byte, error) {
	c.buffer = append(append(append(c.buffer[:0], "GET /1.0/identifiers/"...), didURL...),
		" HTTP/1.1\r\nHost: bench\r\nAccept: application/did-resolution\r\n\r\n"...)
	return c.exchange(didURL)
}

func (c *connection) post(route string, body []byte) ([]byte, error) {
	c.buffer = fmt.Appendf(c.buffer[:0], "POST %s HTTP/1.1\r\nHost: bench\r\nContent-Length: %d\r\n\r\n%s",
		route, len(body), body)
	return c.exchange(route)
}

// exchange sends the request that is in the buffer.
func (c *connection) exchange(name string) ([]byte, error) {
	if _, err := c.Write(c.buffer); err != nil {
		return nil, err
	}
	line, err := c.reader.ReadSlice('\n')
	if err == nil && !bytes.HasPrefix(line, []byte("HTTP/1.1 200")) && !bytes.HasPrefix(line, []byte("HTTP/1.1 410")) {
		return nil, fmt.Errorf("%.80s: %s", name, line)
	}
	size := 0
	for err == nil && len(line) > len("\r\n") {
		if digits, ok := bytes.CutPrefix(line, []byte("Content-Length: ")); ok {
			size, _ = strconv.Atoi(string(bytes.TrimSpace(digits))) // A wrong size fails the next read.
		}
		line, err = c.reader.ReadSlice('\n')
	}
	if err != nil {
		return nil, err
	}
	if cap(c.buffer) < size {
		c.buffer = make([]byte, size)
	}
	_, err = io.ReadFull(c.reader, c.buffer[:size])
	return c.buffer[:size], err
}

// once resolves a target, and checks that its whole history was applied.
func (s service) once(ctx context.Context, t target) (size int, took time.Duration, err error) {
	c, err := s.connect(ctx, 0)
	if err != nil {
		return 0, 0, err
	}
	defer func() { _ = c.Close() }()
	started := time.Now()
	body, err := c.get(t.DID)
	if took = time.Since(started); err == nil && !bytes.Contains(body, []byte(t.Proof)) {
		err = fmt.Errorf("%.80s resolved wrongly: %s", t.DID, body)
	}
	return len(body), took, err
}

// load returns a sample of the requests per second, each for one of the URLs at random.
func (b bench) load(ctx context.Context, s service, didURLs ...string) sample {
	//nolint:gosec // It only spreads the load.
	return b.loadWith(ctx, s, func() (string, bool) { return didURLs[rand.IntN(len(didURLs))], true })
}

// loadWith asks for what next returns, and ends early if that has no more.
func (b bench) loadWith(ctx context.Context, s service, next func() (didURL string, ok bool)) sample {
	return func() (float64, error) {
		var answered atomic.Int64
		var clients errgroup.Group
		started := time.Now()
		for range connections {
			clients.Go(func() error {
				c, err := s.connect(ctx, b.length)
				if err != nil {
					return err
				}
				defer func() { _ = c.Close() }()
				for time.Since(started) < b.length {
					didURL, ok := next()
					if !ok {
						break
					}
					if _, err := c.get(didURL); err != nil {
						return err
					}
					answered.Add(1)
				}
				return nil
			})
		}
		err := clients.Wait()
		return float64(answered.Load()) / time.Since(started).Seconds(), err
	}
}
