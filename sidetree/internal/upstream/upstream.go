// Package upstream asks another Sidetree node. Its answers cannot be verified here,
// so all that is checked is that they are about the DID asked for.
package upstream

import (
	"context"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/internal/nodehttp"
)

const (
	maxCalls     = 32
	callTimeout  = 10 * time.Second
	maxReplySize = 4 << 20
)

// These two are answers. Any other error is the lack of one.
var (
	ErrNotFound = errors.New("the upstream node does not know the DID")
	ErrRefused  = errors.New("the upstream node refuses the DID as malformed")
)

// A Client is safe for concurrent use.
type Client struct {
	base  *url.URL
	http  *http.Client
	timer metrics.Timer
}

// New returns a client of the node that answers at <address>/identifiers/<did>.
func New(address string, timer metrics.Timer) (*Client, error) {
	base, err := nodehttp.ParseURL(address)
	if err != nil {
		return nil, err
	}
	base.Path, base.RawPath = strings.TrimSuffix(strings.TrimRight(base.Path, "/"), "/identifiers"), ""
	return &Client{base, nodehttp.NewClient(maxCalls, nil), timer}, nil
}

// Close drops the connections that are kept for reuse.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// A Question names one DID three ways.
type Question struct {
	// Sent goes to the node, Canonical is its short form, and the answer is given under Asked.
	Sent, Canonical, Asked string
}

// Resolve returns a result without a source, and whether the DID is published.
func (c *Client) Resolve(ctx context.Context, q Question) (result did.Result, published bool, err error) {
	defer func(started time.Time) {
		if errors.Is(err, ErrNotFound) || errors.Is(err, ErrRefused) {
			c.timer.Done(started, nil)
		} else {
			c.timer.Done(started, err)
		}
	}(time.Now())
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	target := *c.base
	target.Path += "/identifiers/" + q.Sent
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return result, false, nodehttp.WithoutURL(err)
	}
	request.Header.Set("Accept", `application/ld+json;profile="https://w3id.org/did-resolution", application/json;q=0.9`)
	reply, err := nodehttp.Do(c.http, request, maxReplySize)
	if err != nil {
		return result, false, err
	}
	switch mediaType, _, _ := mime.ParseMediaType(reply.Header.Get("Content-Type")); {
	case reply.Status == http.StatusOK || reply.Status == http.StatusGone:
		return parseAnswer(reply.Body, q, reply.Status == http.StatusGone)
	// A web page, or the complaint of a router, says that the URL is wrong and nothing of the DID.
	case reply.Status == http.StatusNotFound && mediaType != "text/html" && mediaType != "application/problem+json" && isAboutADID(reply.Body, q.Sent):
		return result, false, ErrNotFound
	case reply.Status == http.StatusBadRequest || reply.Status == http.StatusRequestURITooLong:
		return result, false, ErrRefused
	default:
		return result, false, fmt.Errorf("the upstream node answers with HTTP %d", reply.Status)
	}
}

// saysNotFound matches an error code like notFound or did_not_found, or a sentence about a DID.
var saysNotFound = regexp.MustCompile(`(?i)not_?found|\b(did|document) (was |is )?not found`)

// isAboutADID tells a resolver's 404 from what web frameworks and proxies send for an
// unknown route. That is often JSON, and often repeats the path.
func isAboutADID(body []byte, sent string) bool {
	return len(body) == 0 || saysNotFound.MatchString(strings.ReplaceAll(string(body), sent, ""))
}
