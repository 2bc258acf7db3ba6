package server

import (
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
)

func TestFailureIsLoggedWithACauseAndWithoutTheDID(t *testing.T) {
	request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
	for want, err := range map[string]error{
		`"cause":"the scan is at height 3"`: did.ErrUnavailable.Withf("the scan is at height 3"),
		`"cause":"disk full"`:               did.ErrUnavailable.Wrap(errors.New("disk full"), "no store"),
		`"cause":"… … … waits"`:             did.ErrUnavailable.Withf("%q did:ion:a %s waits", "a key", strings.Repeat("a", 46)),
		`"cause":"invalid DID document"`:    did.ErrInvalidDIDDocument.Withf("its key #a is bad"),
		`"msg":"answered"`:                  nil,
	} {
		var logged strings.Builder
		s := &Server{log: slog.New(slog.NewJSONHandler(&logged, &slog.HandlerOptions{Level: slog.LevelDebug}))}
		s.logAnswer(request, "ion", http.StatusServiceUnavailable, err)
		if text := logged.String(); !strings.Contains(text, want) || strings.Contains(text, "null") {
			t.Errorf("got %s, want %s", text, want)
		}
	}
}
