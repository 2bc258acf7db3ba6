package nodecall

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestNoReplyNamesTheCauseAndNoAddress(t *testing.T) {
	address := &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)}
	for words, cause := range map[string]error{
		"takes no connection": &net.OpError{Op: "dial", Addr: address, Err: io.EOF},
		"breaks off":          &net.OpError{Op: "read", Addr: address, Err: io.EOF},
		"looked up":           &net.OpError{Op: "dial", Err: &net.DNSError{Name: "192.0.2.1.example"}},
		"in time":             context.DeadlineExceeded,
		"does not speak TLS":  http.ErrSchemeMismatch,
	} {
		err := NoReply(cause)
		if !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "192") || !errors.Is(err, cause) {
			t.Errorf("%v: got %v", cause, err)
		}
	}
}

func TestPauseIsWaitedOutOnlyWithinTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pause Pause
		started := time.Now()
		pause.Extend(time.Minute, io.EOF)
		pause.Extend(time.Second, io.EOF)
		if err := pause.Wait(t.Context(), 30*time.Second); err == nil || time.Since(started) != 0 {
			t.Errorf("got %v after %v", err, time.Since(started))
		}
		if err := pause.Wait(t.Context(), time.Hour); err != nil || time.Since(started) != time.Minute {
			t.Errorf("got %v after %v", err, time.Since(started))
		}
	})
}

func TestNodeThatFailsNowAndThenIsLoggedOnceAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var logged strings.Builder
		health := NewHealth(slog.New(slog.NewTextHandler(&logged, nil)))
		for range 90 {
			health.Note(t.Context(), io.EOF)
			health.Note(t.Context(), nil)
			time.Sleep(time.Second)
		}
		if text := logged.String(); strings.Count(text, "cause=EOF") != 2 || strings.Count(text, "working again") != 2 {
			t.Errorf("got %s", text)
		}
	})
}
