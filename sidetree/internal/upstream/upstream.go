// Package upstream asks another Sidetree node. Its answers cannot be verified here,
// so all that is checked is that they are about the DID asked for.
//
// Its errors name no DID, address or credential, so they can be logged and shown.
package upstream

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/nodecall"
	"github.com/didresolver/didresolver/internal/method/nodehttp"
	"github.com/didresolver/didresolver/internal/metrics"
)

const (
	maxCalls     = 32
	callTimeout  = 10 * time.Second
	attempts     = 3
	firstDelay   = 50 * time.Millisecond
	maxReplySize = 4 << 20
	// maxPauseWait is the longest Retry-After that a request waits out.
	maxPauseWait       = 2 * time.Second
	maxPausedQuestions = 10_000
)

// These two errors are definite answers of the node. Any other means that no usable answer came.
var (
	ErrNotFound = errors.New("the upstream node does not know the DID")
	ErrRefused  = errors.New("the upstream node refuses the DID as malformed; check that it serves this network")
)

// A Client is safe for concurrent use.
type Client struct {
	base  *url.URL
	http  *http.Client
	timer metrics.Timer
	// timeout bounds one attempt.
	timeout time.Duration
	// pause holds all calls back, and pausedQuestions those for one URL, by its hash.
	pause           nodecall.Pause
	pausedQuestions *otter.Cache[[sha256.Size]byte, *nodecall.Pause]
}

// New returns a client of the node that answers at <address>/identifiers/<did>.
func New(address string, timer metrics.Timer) (*Client, error) {
	base, err := nodehttp.ParseURL(address)
	if err != nil {
		return nil, err
	}
	base.Path, base.RawPath = strings.TrimSuffix(strings.TrimRight(base.Path, "/"), "/identifiers"), ""
	return &Client{
		base: base, http: nodehttp.NewClient(maxCalls, nil), timer: timer, timeout: callTimeout,
		pausedQuestions: otter.Must(&otter.Options[[sha256.Size]byte,
			*nodecall.Pause]{MaximumSize: maxPausedQuestions}),
	}, nil
}

// Close drops the connections that are kept for reuse.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// A Question names one DID three ways.
type Question struct {
	// Sent goes to the node, Canonical is its short form, and the answer is given under Asked.
	Sent, Canonical, Asked string
	NoCache                bool
}

// An answer is the outcome of one request. Its status is 0 if no reply came.
type answer struct {
	status    int
	result    did.Result
	published bool
}

// Resolve returns the node's result, and whether the DID is published. The caller sets the evidence's source.
func (c *Client) Resolve(ctx context.Context, q Question) (result did.Result, published bool, err error) {
	a, err := c.askWithRetries(ctx, q, q.NoCache)
	// The reference implementation reads "?noCache=true" as part of the DID, which it then rejects or does not
	// find. It has no cache, so the request is repeated without the query, unless the node was merely unavailable.
	isUnavailable := a.status == 0 || a.status == http.StatusTooManyRequests || a.status >= http.StatusBadGateway
	if err != nil && q.NoCache && !isUnavailable {
		a, err = c.askWithRetries(ctx, q, false)
	}
	return a.result, a.published, err
}

func (c *Client) askWithRetries(ctx context.Context, q Question, withQuery bool) (a answer, err error) {
	err = nodecall.Retry(ctx, attempts, firstDelay, func() (err error) {
		a, err = c.ask(ctx, q, withQuery)
		return err
	})
	return a, err
}

func (c *Client) urlOf(q Question, withQuery bool) string {
	target := *c.base
	target.Path += "/identifiers/" + q.Sent
	if withQuery {
		target.RawQuery = strings.TrimPrefix(target.RawQuery+"&noCache=true", "&")
	}
	return target.String()
}

func (c *Client) ask(ctx context.Context, q Question, withQuery bool) (a answer, err error) {
	target := c.urlOf(q, withQuery)
	key := sha256.Sum256([]byte(target))
	if pause, ok := c.pausedQuestions.GetIfPresent(key); ok {
		if err := pause.Wait(ctx, maxPauseWait); err != nil {
			return a, err
		}
	}
	if err := c.pause.Wait(ctx, maxPauseWait); err != nil {
		return a, err
	}
	defer func(started time.Time) {
		if errors.Is(err, ErrNotFound) || errors.Is(err, ErrRefused) {
			c.timer.Done(started, nil)
		} else {
			c.timer.Done(started, err)
		}
	}(time.Now())
	reply, err := c.get(ctx, target, q.NoCache)
	if err != nil {
		return a, nodecall.NoReply(err)
	}
	if a.status = reply.Status; a.status == http.StatusOK || a.status == http.StatusGone {
		a.result, a.published, err = parseAnswer(reply.Body, q, a.status == http.StatusGone)
		if err != nil {
			err = fmt.Errorf("%w; check its URL, and that the service still exists", err)
		}
		return a, err
	}
	err = failureOf(reply)
	if wait := nodehttp.RetryAfter(reply.Header, time.Now()); wait > 0 && !errors.Is(err, ErrNotFound) {
		pause := &c.pause
		// A resolver that cannot answer for one DID may well answer for the others, and anyone can ask for such a DID.
		if errors.Is(err, errUnavailable) {
			pause, _ = c.pausedQuestions.SetIfAbsent(key, &nodecall.Pause{})
		}
		pause.Extend(wait, err)
	}
	return a, err
}

func (c *Client) get(ctx context.Context, target string, noCache bool) (nodehttp.Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return nodehttp.Reply{}, err
	}
	request.Header.Set("Accept",
		`application/ld+json;profile="https://w3id.org/did-resolution", application/json;q=0.9`)
	if noCache {
		request.Header.Set("Cache-Control", "no-cache") // This one is for proxies.
	}
	return nodehttp.Do(c.http, request, maxReplySize)
}
