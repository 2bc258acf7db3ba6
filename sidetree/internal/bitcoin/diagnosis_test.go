package bitcoin

import (
	"context"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

func hangUp() http.HandlerFunc {
	return func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }
}

func expectDiagnosis(t *testing.T, err error, want ledger.NodeError) {
	t.Helper()
	if got, _ := errors.AsType[ledger.NodeError](err); got != want {
		t.Errorf("got %v, want %v", err, want)
	} else if text := err.Error(); strings.Contains(text, "127.0.0.1") || strings.Contains(text, "secret") {
		t.Errorf("%q shows an address or a credential", text)
	}
}

func TestRepliesAreDiagnosedAndOnlyTransientOnesRepeated(t *testing.T) {
	core, node := startNode(t, bitcointest.NewChain(1))
	refusal := func(code int, message string) any { return bitcointest.Refusal{Code: code, Message: message} }
	for name, test := range map[string]struct {
		reply    any
		want     ledger.NodeError
		attempts int64
	}{
		"busy":              {bitcointest.Busy(), errBusy, maxAttempts},
		"an old Core, busy": {raw(500, "Work queue depth exceeded"), errBusy, maxAttempts},
		"btcd, busy":        {raw(503, "503 Too busy.  Try again later."), errBusy, maxAttempts},
		"shutting down":     {raw(503, "<h1>Service Unavailable</h1>"), errUnavailable, maxAttempts},
		"a proxy's 502":     {raw(502, "<h1>Bad Gateway</h1>"), errUnavailable, maxAttempts},
		"a rate limit":      {raw(429, `{"error":{"code":-32005,"message":"slow down"}}`), errRateLimited, maxAttempts},
		"a hang-up":         {hangUp(), errHangsUp, maxAttempts},
		"a wrong login":     {raw(401, ""), errCredentials, 1},
		"not allowed":       {bitcointest.Forbidden(), errForbidden, 1},
		"a wrong path":      {raw(404, ""), errNotRPC, 1},
		"a redirect":        {raw(308, ""), errRedirects, 1},
		"another service":   {refusal(-32601, "Method not found"), errNotRPC, 1},
		"a limited user":    {refusal(-32603, "limited user not authorized for this method"), errLimitedUser, 1},
		"a UTXO snapshot":   {refusal(-1, "Block not available (not fully downloaded)"), errNotDownloaded, 1},
		"a damaged disk":    {refusal(-1, "Block not found on disk"), errUnreadable, 1},
	} {
		t.Run(name, func(t *testing.T) {
			var attempts atomic.Int64
			core.Edit(func(bitcointest.Call, any) any {
				attempts.Add(1)
				return test.reply
			})
			_, err := node.Tip(t.Context())
			if expectDiagnosis(t, err, test.want); attempts.Load() != test.attempts {
				t.Errorf("got %d attempts, want %d", attempts.Load(), test.attempts)
			}
		})
	}
}

func TestConditionsAreDiagnosed(t *testing.T) {
	core, node := startNode(t, withAnchors())
	for condition, want := range map[bitcointest.Condition]ledger.NodeError{
		{IsWarmingUp: true}: errWarmingUp,
		{PrunedBelow: 50}:   errPrunedIndex,
		{NoIndex: true}:     errNoIndex,
		{IsIndexing: true}:  errIndexing,
	} {
		core.Set(condition)
		_, err := node.Tip(t.Context())
		expectDiagnosis(t, err, want)
	}

	core.Set(bitcointest.Condition{PrunedBelow: 50})
	node.config.WithFees = false
	_, err := node.Block(t.Context(), 49)
	expectDiagnosis(t, err, errPruned)
	_, tipErr := node.Tip(t.Context())
	if _, err := node.Block(t.Context(), 50); err != nil || tipErr != nil {
		t.Errorf("without fee rules, above the pruned blocks: got %v, %v", tipErr, err)
	}
}

func TestConnectionsAreDiagnosed(t *testing.T) {
	plain, secure := httptest.NewServer(http.NotFoundHandler()), httptest.NewUnstartedServer(http.NotFoundHandler())
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.StartTLS()
	defer secure.Close()
	ask := func(scheme string, server *httptest.Server) error {
		_, err := newNode(t, Config{URL: scheme + "://user:secret@" + server.Listener.Addr().String()}).Tip(t.Context())
		return err
	}
	expectDiagnosis(t, ask("https", secure), errCertificate)
	expectDiagnosis(t, ask("https", plain), errNoTLS)
	plain.Close()
	expectDiagnosis(t, ask("http", plain), errDown)
	expectDiagnosis(t, diagnoseNetwork(&net.OpError{Op: "dial", Err: &net.DNSError{Name: "secret.example"}}), errNoHost)
	// A TLS server closes with the request unread, so a client may see a reset in place of this reply.
	core, node := startNode(t, bitcointest.NewChain(1))
	core.Edit(answering("getblockhash", raw(400, "Client sent an HTTP request to an HTTPS server.")))
	_, err := node.Tip(t.Context())
	expectDiagnosis(t, err, errNeedsTLS)
}

func TestEveryCallSurvivesTransientFailures(t *testing.T) {
	core, node := startNode(t, withAnchors())
	replies := []any{bitcointest.Busy(), hangUp(), raw(502, ""), bitcointest.Busy()}
	var calls atomic.Int64
	core.Edit(func(_ bitcointest.Call, honest any) any {
		if i := int(calls.Add(1)-1) % maxAttempts; i < len(replies) {
			return replies[i]
		}
		return honest
	})
	if tip, err := node.Tip(t.Context()); err != nil || tip.Height != 111 {
		t.Errorf("got %+v, %v", tip, err)
	}
	if block, err := node.Block(t.Context(), 111); err != nil || len(block.Anchors) != 2 {
		t.Errorf("got %+v, %v", block, err)
	}
}

func TestEachAttemptHasItsOwnTimeLimit(t *testing.T) {
	core, node := startNode(t, bitcointest.NewChain(1))
	var stalls atomic.Int64
	core.Edit(func(_ bitcointest.Call, honest any) any {
		if stalls.Add(-1) >= 0 {
			<-t.Context().Done()
		}
		return honest
	})
	node.rpc.shortTimeout = 200 * time.Millisecond
	stalls.Store(1)
	if _, err := node.BlockHash(t.Context(), 1); err != nil {
		t.Error(err)
	}

	stalls.Store(maxAttempts)
	node.rpc.longTimeout = node.rpc.shortTimeout
	_, err := node.BlockHash(t.Context(), 1)
	if expectDiagnosis(t, err, errTimeout); stalls.Load() < maxAttempts-2 {
		t.Errorf("got %d attempts", maxAttempts-stalls.Load())
	}

	// The caller's own deadline is no fault of the node's.
	ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if _, err := node.BlockHash(ctx, 1); !errors.Is(err, context.DeadlineExceeded) || isUnfit(err, "") {
		t.Errorf("got %v", err)
	}
}

func TestNothingIsAskedDuringARetryAfter(t *testing.T) {
	core, node := startNode(t, bitcointest.NewChain(1))
	var attempts atomic.Int64
	core.Edit(func(bitcointest.Call, any) any {
		attempts.Add(1)
		return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "600")
			w.WriteHeader(http.StatusTooManyRequests)
		})
	})
	_, err := node.Tip(t.Context())
	expectDiagnosis(t, err, errRateLimited)
	// The deadline only ends a wait that would last ten minutes.
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	if _, err := node.Tip(ctx); err == nil || attempts.Load() != 1 {
		t.Errorf("got %v after %d attempts", err, attempts.Load())
	}
}
