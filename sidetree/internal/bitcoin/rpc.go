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

	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/internal/nodehttp"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

const (
	// MaxCalls bounds the calls in flight. btcd serves ten clients at once.
	MaxCalls    = 6
	callTimeout = time.Minute
	// maxReply holds the largest block in hex, or the largest transaction spelled out.
	maxReply      = 32 << 20
	maxCookieSize = 4 << 10
)

type rpcClient struct {
	endpoint, cookieFile string
	http                 *http.Client
	timer                metrics.Timer
}

// An rpcError is a node's refusal of a call.
type rpcError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

// codeNotFound stands for an unknown block or transaction, and for a missing index.
const codeNotFound = -5

func (e *rpcError) Error() string {
	return fmt.Sprintf("the node reports error %d, %.200q", e.Code, e.Message)
}

func isCode(err error, code int) bool {
	refusal, ok := errors.AsType[*rpcError](err)
	return ok && refusal.Code == code
}

func call[Result any](ctx context.Context, c rpcClient, method string, params ...any) (result Result, err error) {
	started := time.Now()
	reply, err := c.post(ctx, method, params)
	if err == nil {
		result, err = parseReply[Result](reply)
	}
	c.timer.Done(started, err)
	if err != nil {
		return result, fmt.Errorf("%s: %w", method, err)
	}
	return result, nil
}

func (c rpcClient) post(ctx context.Context, method string, params []any) (nodehttp.Reply, error) {
	body, err := json.Marshal(struct {
		Version string `json:"jsonrpc"`
		ID      int    `json:"id"`
		Method  string `json:"method"`
		Params  []any  `json:"params"`
	}{"1.0", 1, method, params})
	if err != nil {
		return nodehttp.Reply{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.endpoint, bytes.NewReader(body))
	if err != nil {
		return nodehttp.Reply{}, nodehttp.WithoutURL(err)
	}
	request.Header.Set("Content-Type", "application/json")
	if c.cookieFile != "" {
		// It is read for each call, since the node writes a new one whenever it starts.
		user, password, err := readCookie(c.cookieFile)
		if err != nil {
			return nodehttp.Reply{}, fmt.Errorf("%w: %w", ledger.UnfitError("the Bitcoin cookie file cannot be read"), err)
		}
		request.SetBasicAuth(user, password)
	}
	return nodehttp.Do(c.http, request, maxReply)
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
	case reply.Status == http.StatusUnauthorized || reply.Status == http.StatusForbidden:
		return result, ledger.UnfitError("the Bitcoin node refuses the credentials")
	case isJSON && body.Error != nil:
		return result, body.Error
	case !isJSON || reply.Status != http.StatusOK || body.Result == nil:
		return result, fmt.Errorf("the reply, with HTTP %d, is not the JSON-RPC expected", reply.Status)
	}
	return *body.Result, nil
}
