// Package ipfs fetches Sidetree files, from Kubo's RPC or from a trustless gateway.
package ipfs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"time"

	"github.com/ipfs/go-cid"

	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/metrics"
)

const (
	// MaxDownloads bounds the files that one network fetches at once.
	MaxDownloads = 32
	// maxConnections leaves room for three networks and their probes.
	maxConnections = 3*MaxDownloads + 4
	// idleTimeout ends a download that makes no progress. A node that is online
	// searches for a missing file until it is told to stop.
	idleTimeout = 10 * time.Second
	// fileTimeout ends one that trickles.
	fileTimeout  = 5 * time.Minute
	probeTimeout = 5 * time.Second
)

// These two are final. Any other failure may be gone at the next attempt.
var (
	errDirectory = errors.New("it is a directory")
	errTooLarge  = errors.New("it is too large")
)

// ErrNotAsked marks a failure that says nothing of the file: every source was out of
// reach, or turned the request away unread.
var ErrNotAsked = errors.New("IPFS could not be asked")

// A turnedAwayError is the status of a request that was refused whichever file it named.
type turnedAwayError int

func (e turnedAwayError) Error() string {
	return fmt.Sprintf("the request is turned away with HTTP %d", int(e))
}

// wasAsked errs towards yes. A writer who could bring about a no would keep the
// network from ever counting as synced.
func wasAsked(err error) bool {
	_, isTurnedAway := errors.AsType[turnedAwayError](err)
	cause, isNetwork := errors.AsType[*net.OpError](err)
	return !isTurnedAway && (!isNetwork || cause.Op != "dial")
}

type source interface {
	// read calls progress whenever bytes arrive.
	read(ctx context.Context, id cid.Cid, maxSize int, progress func()) ([]byte, error)
	probe(ctx context.Context) error
	close()
}

// Config holds the settings of a [Client].
type Config struct {
	// With both URLs, the gateway is asked for what Kubo does not find.
	APIURL, GatewayURL string
	// Pin has Kubo keep the files that it hands over.
	Pin     bool
	Logger  *slog.Logger
	Metrics *metrics.Set
}

// A Client is safe for concurrent use.
type Client struct {
	sources     []source
	idleTimeout time.Duration
}

// New connects to nothing yet.
func New(config Config) (*Client, error) {
	c := &Client{idleTimeout: idleTimeout}
	if config.APIURL != "" {
		s, err := newKubo(config)
		if err != nil {
			return nil, fmt.Errorf("DIDRESOLVER_IPFS_API_URL: %w", err)
		}
		c.sources = append(c.sources, s)
	}
	if config.GatewayURL != "" {
		s, err := newGateway(config)
		if err != nil {
			return nil, fmt.Errorf("DIDRESOLVER_IPFS_GATEWAY_URL: %w", err)
		}
		c.sources = append(c.sources, s)
	}
	return c, nil
}

// Fetch returns a file, or the record that it can never be used. An error means
// that it is not to be had now.
func (c *Client) Fetch(ctx context.Context, uri string, maxSize int) (evidence.SidetreeFile, error) {
	// Kubo would take a path, too. ION takes a bare CID only.
	id, err := cid.Decode(uri)
	if err != nil {
		return evidence.SidetreeFile{URI: uri, Fault: "its URI is not a CID"}, nil //nolint:nilerr // That is a verdict.
	}
	verdict, failures := ErrNotAsked, []error(nil)
	for _, s := range c.sources {
		switch data, err := c.read(ctx, s, id, maxSize); {
		case err == nil:
			return evidence.SidetreeFile{URI: uri, Data: data}, nil
		case errors.Is(err, errDirectory):
			return evidence.SidetreeFile{URI: uri, Fault: errDirectory.Error()}, nil
		case errors.Is(err, errTooLarge):
			return evidence.SidetreeFile{URI: uri, LargerThan: maxSize}, nil
		default:
			if failures = append(failures, err); wasAsked(err) {
				verdict = errors.New("not found")
			}
		}
	}
	return evidence.SidetreeFile{}, fmt.Errorf("%w: %w", verdict, errors.Join(failures...))
}

func (c *Client) read(ctx context.Context, s source, id cid.Cid, maxSize int) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, fileTimeout)
	defer cancel()
	idle := time.AfterFunc(c.idleTimeout, cancel)
	defer idle.Stop()
	return s.read(ctx, id, maxSize, func() { idle.Reset(c.idleTimeout) })
}

// Probe fails unless a source answers. It tells a missing file from a missing node.
func (c *Client) Probe(ctx context.Context) (failures error) {
	for _, s := range c.sources {
		ctx, cancel := context.WithTimeout(ctx, probeTimeout)
		err := s.probe(ctx)
		cancel()
		if err == nil {
			return nil
		}
		failures = errors.Join(failures, err)
	}
	return failures
}

// Close drops the connections that are kept for reuse.
func (c *Client) Close() {
	for _, s := range c.sources {
		s.close()
	}
}

// readAtMost stops one byte past the limit.
func readAtMost(body io.Reader, limit int, progress func()) ([]byte, error) {
	return io.ReadAll(io.LimitReader(watchedReader{body, progress}, int64(limit)+1))
}

type watchedReader struct {
	io.Reader
	progress func()
}

func (w watchedReader) Read(into []byte) (int, error) {
	n, err := w.Reader.Read(into)
	if n > 0 {
		w.progress()
	}
	return n, err
}
