package nodehttp_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/method/nodehttp"
)

func TestParseURL(t *testing.T) {
	for text, isValid := range map[string]bool{
		"http://node.invalid": true, "HTTPS://user:se%2Fcret@[::1]:8332/wallet?key=1": true,
		"": false, "node.invalid:8332": false, "ftp://node.invalid": false, "http://user:secret@": false,
		"http://user:secret/x@node.invalid": false, "http://secret:1/x@node.invalid": false,
		"http://secret:1?x@node.invalid": false, "http://secret:1#x@node.invalid": false,
	} {
		if _, err := nodehttp.ParseURL(text); (err == nil) != isValid || err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

func TestDo(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/redirect":
			w.Header().Set("Location", "/five")
			w.WriteHeader(http.StatusFound)
		case "/cut":
			w.Header().Set("Content-Length", "4")
			_, _ = w.Write([]byte("12"))
		case "/five":
			_, _ = w.Write([]byte("12345"))
		default:
			panic(http.ErrAbortHandler)
		}
	}))
	defer server.Close()
	get := func(path string, limit int64) (nodehttp.Reply, error) {
		request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://secret:secret@"+server.Listener.Addr().String()+path, nil)
		if err != nil {
			t.Fatal(err)
		}
		return nodehttp.Do(nodehttp.NewClient(1, nil), request, limit)
	}
	if reply, err := get("/five", 5); err != nil || string(reply.Body) != "12345" {
		t.Errorf("got %+v, %v", reply, err)
	}
	if _, err := get("/five", 4); !errors.Is(err, nodehttp.ErrTooLarge) {
		t.Errorf("past the limit: got %v", err)
	}
	if reply, err := get("/redirect", 5); err != nil || reply.Status != http.StatusFound {
		t.Errorf("a redirect: got %+v, %v", reply, err)
	}
	for _, path := range []string{"/cut", "/secret"} {
		if _, err := get(path, 5); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v", path, err)
		}
	}
}
