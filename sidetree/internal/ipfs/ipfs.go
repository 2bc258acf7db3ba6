// Package ipfs fetches Sidetree files, from Kubo's RPC or from a trustless gateway.
package ipfs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/ipfs/go-cid"

	"github.com/didresolver/didresolver/internal/metrics"
)

const (
	// MaxDownloads bounds the files that one network fetches at once.
	MaxDownloads = 32
	// maxConnections is enough for three networks and their probes.
	maxConnections = 3*MaxDownloads + 4
	probeTimeout   = 5 * time.Second
)

// These two errors are permanent. Any other may be gone at the next attempt.
var (
	errDirectory = errors.New("it is a directory")
	errTooLarge  = errors.New("it is too large")
)

// ErrNotAsked means that a source was unreachable or rejected the request, so the file may well exist.
var ErrNotAsked = errors.New("IPFS could not be asked")

// ErrTimedOut means that a download timed out, and may succeed with a longer timeout.
var ErrTimedOut = errors.New("the file did not come in time")

// errNotFound means that a source answered that it does not have a block.
var errNotFound = errors.New("the source does not have it")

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
	sources []*monitored
}

// New returns a client of the configured sources, without connecting to them.
func New(config Config) (*Client, error) {
	c := &Client{}
	if config.APIURL != "" {
		s, err := newKubo(config)
		if err != nil {
			return nil, fmt.Errorf("DIDRESOLVER_IPFS_API_URL: %w", err)
		}
		c.sources = append(c.sources, monitor(s, "Kubo", "DIDRESOLVER_IPFS_API_URL"))
	}
	if config.GatewayURL != "" {
		s, err := newGateway(config)
		if err != nil {
			return nil, fmt.Errorf("DIDRESOLVER_IPFS_GATEWAY_URL: %w", err)
		}
		c.sources = append(c.sources, monitor(s, "the IPFS gateway", "DIDRESOLVER_IPFS_GATEWAY_URL"))
	}
	return c, nil
}

// Fetch returns a file, or a record of why it can never be used. An error means that it is not available now. Each
// source may take up to idleTimeout to send the next bytes.
func (c *Client) Fetch(
	ctx context.Context, uri string, maxSize int, idleTimeout time.Duration,
) (protocol.File, error) {
	// Kubo would also accept a path, but ION accepts only a bare CID.
	id, err := cid.Decode(uri)
	if err != nil {
		return protocol.File{URI: uri, Fault: "its URI is not a CID"}, nil //nolint:nilerr // The fault is the result.
	}
	summary, failures := errors.New("not found"), []error(nil)
	for _, s := range c.sources {
		switch data, err := s.fetch(ctx, id, maxSize, idleTimeout); {
		case err == nil:
			return protocol.File{URI: uri, Data: data}, nil
		case errors.Is(err, errDirectory):
			return protocol.File{URI: uri, Fault: errDirectory.Error()}, nil
		case errors.Is(err, errTooLarge):
			return protocol.File{URI: uri, LargerThan: maxSize}, nil
		default:
			if failures = append(failures, err); isRefusal(err) {
				summary = ErrNotAsked
			}
		}
	}
	return protocol.File{}, fmt.Errorf("%w: %w", summary, errors.Join(failures...))
}

// Probe fails unless every source works. To tell a missing file from a failing source, it asks a source whose last
// request failed for a file that it has served before, and then for those that knownGood names.
func (c *Client) Probe(ctx context.Context, knownGood func() []string) error {
	var failures probeError
	for _, s := range c.sources {
		if err := s.check(ctx, knownGood); err != nil {
			failures.problems = append(failures.problems, s.describe(err))
			failures.cause = errors.Join(failures.cause, err)
		}
	}
	if failures.cause == nil {
		return nil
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
