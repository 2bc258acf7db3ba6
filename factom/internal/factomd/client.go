// Package factomd is a client for the few calls of factomd's JSON-RPC that reading
// and writing a chain take. It checks every entry and entry block against its hash.
//
// Its errors name no chain, hash, address or credential, so they can be logged and shown.
package factomd

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/didresolver/didresolver/internal/method/nodecall"
	"github.com/didresolver/didresolver/internal/method/nodehttp"
	"github.com/didresolver/didresolver/internal/metrics"
)

const (
	// MaxCalls bounds the calls in flight to one node.
	MaxCalls    = 16
	callTimeout = 10 * time.Second
	attempts    = 4
	firstDelay  = 100 * time.Millisecond
	// maxPauseWait is the longest Retry-After that a call waits out.
	maxPauseWait = 10 * time.Second

	// An entry takes at most 20 KiB in hex. A reply of maxBlockReply bytes can list some 150,000 entries.
	maxSmallReply = 128 << 10
	maxBlockReply = 16 << 20
)

// A Client talks to one node. It is safe for concurrent use.
type Client struct {
	// Timer may be set before the first call.
	Timer metrics.Timer

	endpoint string
	http     *http.Client
	slots    *semaphore.Weighted
	// timeout bounds one attempt, and delay is the pause before the second.
	timeout, delay time.Duration
	pause          nodecall.Pause
	tip            atomic.Pointer[tip]
}

// New returns a client for a node's /v2 URL, which may hold a user and a password.
// If roots is nil the system's certificates are trusted.
func New(endpoint string, roots *x509.CertPool) (*Client, error) {
	parsed, err := nodehttp.ParseURL(endpoint)
	if err != nil {
		return nil, err
	}
	if parsed.Path == "" || parsed.Path == "/" {
		parsed.Path = "/v2"
	}
	client := nodehttp.NewClient(MaxCalls, roots)
	return &Client{
		endpoint: parsed.String(), http: client, slots: semaphore.NewWeighted(MaxCalls),
		timeout: callTimeout, delay: firstDelay,
	}, nil
}

// Close drops the connections that are kept for reuse.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// An rpcError is one of factomd's error codes. Its message is dropped: it may quote a hash.
type rpcError int

const (
	errNoSuchObject   rpcError = -32008
	errNoSuchChain    rpcError = -32009
	errRepeatedCommit rpcError = -32011
	errUnknownMethod  rpcError = -32601
	errInvalidParams  rpcError = -32602
	errNodeInternal   rpcError = -32603
)

func (e rpcError) Error() string {
	if e == errNoSuchObject {
		return "the node lacks a block or an entry; wait until it has fetched them, or use a node that has"
	}
	return fmt.Sprintf("the node reports error %d; see its log", int(e))
}

// call makes a JSON-RPC call, with retries, and reads at most limit bytes of the reply.
func call[Result any](
	ctx context.Context, c *Client, method string, params map[string]string, limit int64,
) (result Result, err error) {
	request, err := json.Marshal(struct {
		Version string            `json:"jsonrpc"`
		ID      int               `json:"id"`
		Method  string            `json:"method"`
		Params  map[string]string `json:"params,omitempty"`
	}{"2.0", 1, method, params})
	if err != nil {
		return result, fmt.Errorf("%s: %w", method, err)
	}
	var text json.RawMessage
	err = nodecall.Retry(ctx, attempts, c.delay, func() (err error) {
		text, err = c.post(ctx, request, limit)
		return err
	})
	// The decoder's own error could quote the reply.
	if err == nil && json.Unmarshal(text, &result) != nil {
		err = errors.New("the result does not have the expected form")
	}
	if err != nil {
		return result, fmt.Errorf("%s: %w", method, err)
	}
	return result, nil
}

func (c *Client) post(ctx context.Context, body []byte, limit int64) (_ json.RawMessage, err error) {
	if err := c.slots.Acquire(ctx, 1); err != nil {
		return nil, fmt.Errorf("waiting for a free connection: %w", err)
	}
	defer c.slots.Release(1)
	if err := c.pause.Wait(ctx, maxPauseWait); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.endpoint, bytes.NewReader(body))
	if err != nil {
		return nil, nodehttp.WithoutURL(err)
	}
	request.Header.Set("Content-Type", "application/json")
	defer func(started time.Time) {
		if errors.Is(err, errNoSuchChain) || errors.Is(err, errRepeatedCommit) {
			c.Timer.Done(started, nil) // Neither is a failure of the node.
		} else {
			c.Timer.Done(started, err)
		}
	}(time.Now())
	reply, err := nodehttp.Do(c.http, request, limit)
	if _, isCertificate := errors.AsType[*tls.CertificateVerificationError](err); isCertificate {
		return nil, fmt.Errorf("%w, and set DIDRESOLVER_FACTOM_CA_FILE for a self-made one", nodecall.NoReply(err))
	} else if err != nil {
		return nil, nodecall.NoReply(err)
	}
	result, err := parseReply(reply.Status, reply.Body)
	if wait := nodehttp.RetryAfter(reply.Header, time.Now()); wait > 0 && err != nil {
		c.pause.Extend(wait, err)
	}
	return result, err
}

// parseReply reads the body whatever the status, since factomd sends its errors with a 400.
func parseReply(status int, text []byte) (json.RawMessage, error) {
	var reply struct {
		Result json.RawMessage
		Error  *struct{ Code rpcError }
	}
	switch isJSON := json.Unmarshal(text, &reply) == nil; {
	case status == http.StatusUnauthorized, status == http.StatusTooManyRequests,
		status >= http.StatusInternalServerError:
		return nil, nodecall.BadStatus(status)
	case isJSON && reply.Error != nil:
		// factomd reports a fault of its database with either of these codes, so both are worth a retry.
		if code := reply.Error.Code; code == errNodeInternal || code == errInvalidParams {
			return nil, nodecall.Transient(code)
		}
		return nil, reply.Error.Code
	case !isJSON || status != http.StatusOK || len(reply.Result) == 0 || string(reply.Result) == "null":
		return nil, nodecall.BadStatus(status)
	}
	return reply.Result, nil
}
