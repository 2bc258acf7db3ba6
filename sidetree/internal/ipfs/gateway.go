package ipfs

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/ipfs/go-cid"

	"github.com/didresolver/didresolver/internal/method/nodehttp"
	"github.com/didresolver/didresolver/internal/metrics"
)

const (
	// maxBlockSize is the size of the largest block that IPFS nodes exchange.
	maxBlockSize = 2 << 20
	// probeInterval is the least time between two successful probes, since the gateway may be somebody else's.
	probeInterval = 10 * time.Second
	// emptyBlock is the CID that the gateway specification sets aside for probes.
	emptyBlock = "bafkqaaa"
)

// A gateway is not trusted: it is asked for one block at a time, and each is hashed.
type gateway struct {
	base  *url.URL
	http  *http.Client
	timer metrics.Timer
	// answeredAt is the time of the last successful probe, or nil if a request has failed since.
	answeredAt atomic.Pointer[time.Time]
}

func newGateway(config Config) (*gateway, error) {
	base, err := nodehttp.ParseURL(config.GatewayURL)
	if err != nil {
		return nil, err
	}
	client := nodehttp.NewClient(maxConnections, nil)
	return &gateway{base: base, http: client, timer: config.Metrics.Node("ipfs_gateway", "")}, nil
}

func (g *gateway) read(ctx context.Context, id cid.Cid, maxSize int, progress func()) ([]byte, error) {
	return assemble(id, maxSize, func(id cid.Cid) ([]byte, error) { return g.get(ctx, id.String(), progress) })
}

func (g *gateway) probe(ctx context.Context) error {
	if at := g.answeredAt.Load(); at != nil && time.Since(*at) < probeInterval {
		return nil
	}
	block, err := g.get(ctx, emptyBlock, func() {})
	if err == nil && len(block) > 0 {
		return fmt.Errorf("asking the gateway: %w", errNotIPFS)
	}
	if err == nil {
		g.answeredAt.Store(new(time.Now()))
	}
	return err
}

func (g *gateway) get(ctx context.Context, id string, progress func()) (block []byte, err error) {
	defer func(started time.Time) {
		if errors.Is(err, errNotFound) {
			g.timer.Done(started, nil)
			return
		}
		if g.timer.Done(started, err); err != nil {
			g.answeredAt.Store(nil)
		}
	}(time.Now())
	target := g.base.JoinPath("ipfs", id)
	query := target.Query()
	query.Set("format", "raw")
	target.RawQuery = query.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return nil, nodehttp.WithoutURL(err)
	}
	request.Header.Set("Accept", "application/vnd.ipld.raw")
	response, err := g.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("asking the gateway: %w", nodehttp.WithoutURL(err))
	}
	defer func() { _ = response.Body.Close() }() // It was only read.
	if response.StatusCode == http.StatusNotFound {
		return nil, fmt.Errorf("asking the gateway: %w", errNotFound)
	} else if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("asking the gateway: %w", statusOf(response))
	}
	if block, err = readAtMost(response.Body, maxBlockSize, progress); err != nil {
		return nil, fmt.Errorf("reading from the gateway: %w", err)
	}
	if len(block) > maxBlockSize {
		return nil, fmt.Errorf("the gateway sends a block of more than %d bytes", maxBlockSize)
	}
	return block, nil
}

func (g *gateway) close() { g.http.CloseIdleConnections() }
