package bitcoin

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/didresolver/didresolver/internal/method/nodecall"
	"github.com/didresolver/didresolver/internal/method/nodehttp"
	"github.com/didresolver/didresolver/internal/metrics"
)

const (
	// MaxCalls bounds the calls in flight. btcd serves ten clients at once.
	MaxCalls = 6
	// A call is made up to maxAttempts times. The pause before the second is firstBackoff, and doubles.
	maxAttempts  = 5
	firstBackoff = 25 * time.Millisecond
	// shortTimeout is for a small reply, and longTimeout for a block or a call that has timed out once.
	shortTimeout = 10 * time.Second
	longTimeout  = time.Minute
	// maxReply holds the largest block in hex, or the largest transaction spelled out.
	maxReply      = 32 << 20
	maxCookieSize = 4 << 10
)

type rpcClient struct {
	endpoint, cookieFile string
	http                 *http.Client
	timer                metrics.Timer
	pause                *nodecall.Pause
	// Tests shorten these.
	backoff, shortTimeout, longTimeout time.Duration
}

// An rpcError is the error member of a JSON-RPC reply.
type rpcError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

// These are from Bitcoin Core's rpc/protocol.h.
const (
	codeMisc = -1
	// codeNotFound stands for an unknown block or transaction, and for a missing index.
	codeNotFound  = -5
	codeWarmingUp = -28
	codeNoMethod  = -32601
	codeInternal  = -32603
)

func (e *rpcError) Error() string {
	return fmt.Sprintf("the node reports error %d, %.200q", e.Code, e.Message)
}

func isNotFound(err error) bool {
	rpcErr, ok := errors.AsType[*rpcError](err)
	return ok && rpcErr.Code == codeNotFound
}

// call makes an RPC call and retries it after a transient failure. That is safe because every method used only
// reads, or sends a transaction, which a node takes only once.
func call[Result any](ctx context.Context, c rpcClient, method string, params ...any) (result Result, err error) {
	limit, timeouts := c.shortTimeout, 0
	if method == "getblock" {
		limit = c.longTimeout
	}
	for attempt := 1; ; attempt++ {
		if err := c.pause.Wait(ctx, nodehttp.MaxRetryAfter); err != nil {
			return result, fmt.Errorf("%s: %w", method, err)
		}
		started := time.Now()
		reply, err := c.post(ctx, limit, method, params)
		if err == nil {
			result, err = parseReply[Result](reply)
		}
		if c.timer.Done(started, err); err == nil {
			return result, nil
		}
		if errors.Is(err, errTimeout) {
			limit, timeouts = c.longTimeout, timeouts+1
		}
		// A failure with a Retry-After is returned at once, and the next call waits for that time to pass.
		c.pause.Extend(nodehttp.RetryAfter(reply.Header, time.Now()), err)
		if !isTransient(err) || attempt == maxAttempts || timeouts > 1 || reply.Header.Get("Retry-After") != "" {
			return result, fmt.Errorf("%s: %w", method, err)
		}
		select {
		case <-ctx.Done():
			return result, fmt.Errorf("%s: %w", method, ctx.Err())
		case <-time.After(c.backoff << (attempt - 1)):
		}
	}
}

func (c rpcClient) post(ctx context.Context, limit time.Duration, method string, params []any) (nodehttp.Reply, error) {
	body, err := json.Marshal(struct {
		Version string `json:"jsonrpc"`
		ID      int    `json:"id"`
		Method  string `json:"method"`
		Params  []any  `json:"params"`
	}{"1.0", 1, method, params})
	if err != nil {
		return nodehttp.Reply{}, err
	}
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	request, err := http.NewRequestWithContext(limited, http.MethodPost, c.endpoint, bytes.NewReader(body))
	if err != nil {
		return nodehttp.Reply{}, nodehttp.WithoutURL(err)
	}
	request.Header.Set("Content-Type", "application/json")
	if c.cookieFile != "" {
		// It is read for each call, since the node writes a new one whenever it starts.
		user, password, err := readCookie(c.cookieFile)
		if err != nil {
			return nodehttp.Reply{}, fmt.Errorf("%w: %w", errCookie, err)
		}
		request.SetBasicAuth(user, password)
	}
	reply, err := nodehttp.Do(c.http, request, maxReply)
	switch {
	case err == nil:
		return reply, nil
	case ctx.Err() != nil:
		return reply, ctx.Err()
	default:
		return reply, diagnoseNetwork(err)
	}
}

func readCookie(path string) (user, password string, err error) {
	file, err := os.Open(path) //nolint:gosec // The operator names it.
	if err != nil {
		return "", "", err
	}
	defer func() { _ = file.Close() }() // It was only read.
	text, err := io.ReadAll(io.LimitReader(file, maxCookieSize))
	user, password, ok := strings.Cut(strings.Trim(string(text), " \t\r\n\uFEFF"), ":")
	if err == nil && !ok {
		err = errors.New("it does not hold user:password")
	}
	return user, password, err
}

// parseReply reads the body whatever the status: btcd sends its errors with a 200,
// and Bitcoin Core with a 404 or a 500.
func parseReply[Result any](reply nodehttp.Reply) (result Result, err error) {
	var body struct {
		Result *Result   `json:"result"`
		Error  *rpcError `json:"error"`
	}
	switch isJSON := json.Unmarshal(reply.Body, &body) == nil; {
	case reply.Status == http.StatusUnauthorized || reply.Status == http.StatusForbidden ||
		reply.Status == http.StatusTooManyRequests:
		return result, diagnoseStatus(reply)
	case isJSON && body.Error != nil:
		return result, diagnoseRefusal(body.Error)
	case !isJSON || reply.Status != http.StatusOK || body.Result == nil:
		return result, diagnoseStatus(reply)
	}
	return *body.Result, nil
}
