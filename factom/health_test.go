package factom

import (
	"context"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/render/envelope"
)

func TestNodeIsJudgedByTheAgeOfItsNewestBlock(t *testing.T) {
	f := newFixture(t)
	f.node.SetTipTime(f.started.Add(-2 * time.Hour))
	f.wantFresh(notFound)
	f.pass(time.Second)
	f.wantFresh(unavailable)
	f.want(unavailable)
	f.publish()
	f.wantFresh(unavailable)
	f.want("a, node, unsynced")
	f.node.SetTipTime(time.Time{})
	f.wantFresh("a, node, synced")
}

func TestFrozenNodeMayBeOldButMustHaveCaughtUp(t *testing.T) {
	f := newFixture(t)
	f.isFrozen = true
	f.restart(f.node.URL())
	f.node.SetTipTime(f.started.AddDate(-4, 0, 0))
	f.want(notFound)
	f.fetched().want("a, node, synced")
	f.node.SetBehind(true)
	f.wantFresh(unavailable)
}

func answering(status int, body string) func(*fixture) {
	return func(f *fixture) {
		f.node.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
			w.WriteHeader(status)
			_, _ = io.WriteString(w, body)
			return true
		})
	}
}

func TestFailureNamesItsCauseAndRemedy(t *testing.T) {
	for words, spoil := range map[string]func(*fixture){
		"DIDRESOLVER_FACTOM_FROZEN": func(f *fixture) { f.node.SetTipTime(f.started.AddDate(0, 0, -1)) },
		"catching up":               func(f *fixture) { f.node.SetBehind(true) },
		"breaks off":                func(f *fixture) { f.node.SetDown(true) },
		"credentials":               answering(http.StatusUnauthorized, ""),
		"denies access":             answering(http.StatusForbidden, ""),
		"check its URL":             answering(http.StatusNotFound, ""),
		"let them through":          answering(http.StatusBadRequest, `{"error":{"code":-32601}}`),
	} {
		t.Run(words, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t)
			spoil(f)
			ctx, cancel := context.WithCancel(t.Context())
			go func() {
				for f.driver.problem(wire.Mainnet) == "" && ctx.Err() == nil {
					time.Sleep(time.Millisecond)
				}
				cancel()
			}()
			f.driver.watch(ctx)
			if problem := f.driver.problem(wire.Mainnet); !strings.Contains(problem, words) {
				t.Errorf("before any request the problem is %q", problem)
			}
			_, err := f.resolve(t.Context(), drivers.Options{})
			// A node that takes no call at all fails on the chain's head.
			isNamed := strings.Contains(envelope.Detail(err), words) || words == "let them through"
			if did.KindOf(err) != did.ErrUnavailable || !isNamed || strings.Contains(err.Error(), "127.0.0.1") {
				t.Errorf("got %v", err)
			}

			f.node.Intercept(nil)
			f.node.SetDown(false)
			f.node.SetBehind(false)
			f.node.SetTipTime(time.Time{})
			if problem := f.fetched().driver.problem(wire.Mainnet); problem != "" {
				t.Errorf("the problem stays: %s", problem)
			}
		})
	}
}

func TestRetryAfterIsHonoured(t *testing.T) {
	for seconds, want := range map[string]string{"1": "a, node, synced", "600": unavailable} {
		t.Run(seconds, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t)
			f.publish()
			var refusedAt atomic.Pointer[time.Time]
			f.node.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
				if refusedAt.CompareAndSwap(nil, new(time.Now())) {
					w.Header().Set("Retry-After", seconds)
					w.WriteHeader(http.StatusTooManyRequests)
					return true
				}
				if time.Since(*refusedAt.Load()) < time.Second {
					t.Error("the node is asked during its pause")
				}
				return false
			})
			f.want(want)
			f.wantFresh(want)
		})
	}
}
