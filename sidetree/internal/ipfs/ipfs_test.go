package ipfs

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

const content = "the bytes of a file"

var contentURI = rawCID([]byte(content)).String()

// serve returns a URL with credentials, which the server insists on.
func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "secret-user" || password != "secret-password" {
			t.Errorf("%s comes without the credentials", r.URL)
		}
		handler(w, r)
	}))
	t.Cleanup(server.Close)
	return strings.Replace(server.URL, "//", "//secret-user:secret-password@", 1)
}

func newClient(t *testing.T, config Config) *Client {
	t.Helper()
	client, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

// replying takes headers as pairs of name and value. Its body is chunked.
func replying(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
		_ = http.NewResponseController(w).Flush()
	}
}

func kuboError(message string) http.HandlerFunc {
	return replying(http.StatusInternalServerError, fmt.Sprintf(`{"Message":%q,"Code":0,"Type":"error"}`, message))
}

func hangingUp(w http.ResponseWriter, r *http.Request) {
	replying(http.StatusOK, content[:5])(w, r)
	panic(http.ErrAbortHandler)
}

// unframed ends its body by closing the connection, as HTTP/1.0 does.
func unframed(w http.ResponseWriter, _ *http.Request) {
	if connection, _, err := http.NewResponseController(w).Hijack(); err == nil {
		_, _ = connection.Write([]byte("HTTP/1.0 200 OK\r\n\r\n" + content[:5]))
		_ = connection.Close()
	}
}

func endless(w http.ResponseWriter, _ *http.Request) {
	for err := error(nil); err == nil; {
		_, err = w.Write(make([]byte, 1<<16))
	}
}

// outcome puts the result of a fetch into words.
func outcome(t *testing.T, client *Client, uri string, maxSize int) string {
	t.Helper()
	return outcomeWithin(t, client, uri, maxSize, time.Minute)
}

func outcomeWithin(t *testing.T, client *Client, uri string, maxSize int, patience time.Duration) string {
	t.Helper()
	switch file, err := client.Fetch(t.Context(), uri, maxSize, patience); {
	case err != nil && strings.Contains(err.Error(), "secret"):
		return "shows a credential: " + err.Error()
	case errors.Is(err, ErrNotAsked):
		return "not asked"
	case errors.Is(err, ErrTimedOut):
		return "timed out"
	case err != nil:
		return "missing"
	case file.LargerThan > 0:
		return fmt.Sprint("larger than ", file.LargerThan)
	default:
		return file.Fault + string(file.Data)
	}
}

func TestRepliesOfEachSource(t *testing.T) {
	const limit = len(content)
	for name, test := range map[string]struct {
		reply         http.HandlerFunc
		kubo, gateway string
	}{
		"the file":            {replying(200, content, "X-Content-Length", fmt.Sprint(limit)), content, content},
		"other bytes":         {replying(200, "forged"), "forged", "missing"}, // Kubo is trusted to have checked.
		"no end":              {endless, "larger than 19", "missing"},
		"a hang-up":           {hangingUp, "missing", "missing"},
		"no framing":          {unframed, "missing", "missing"},
		"less than announced": {replying(200, content[:5], "X-Content-Length", "10"), "missing", "missing"},
		"an error trailer":    {replying(200, content[:5], http.TrailerPrefix+"X-Stream-Error", "no block"), "missing", "missing"},
		"no content":          {replying(204, ""), "missing", "missing"},
		"a redirect":          {replying(302, content, "Location", "/elsewhere"), "missing", "missing"},
		"a directory":         {kuboError("this dag node is a directory"), "it is a directory", "missing"},
		"an unknown error":    {kuboError("unknown node type"), "missing", "missing"},
		"a proxy's page":      {replying(500, "<html>"), "missing", "missing"},
		"a timeout":           {replying(504, ""), "missing", "missing"},
		"not found":           {replying(404, ""), "not asked", "missing"},
		"forbidden":           {replying(403, ""), "not asked", "missing"},
		"a rate limit":        {replying(429, ""), "not asked", "not asked"},
		"unavailable":         {replying(503, ""), "not asked", "not asked"},
		"unauthorized":        {replying(401, ""), "not asked", "not asked"},
	} {
		url := serve(t, test.reply)
		if got := outcome(t, newClient(t, Config{APIURL: url}), contentURI, limit); got != test.kubo {
			t.Errorf("%s from Kubo: got %s", name, got)
		}
		if got := outcome(t, newClient(t, Config{GatewayURL: url}), contentURI, limit); got != test.gateway {
			t.Errorf("%s from a gateway: got %s", name, got)
		}
	}
}

func TestStallingSource(t *testing.T) {
	for _, start := range []string{"", content[:5]} {
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if start != "" {
				replying(http.StatusOK, start)(w, r)
			}
			<-r.Context().Done()
		})
		client := newClient(t, Config{APIURL: url, GatewayURL: url})
		if got := outcomeWithin(t, client, contentURI, 100, 20*time.Millisecond); got != "timed out" {
			t.Errorf("after %q: got %s", start, got)
		}
	}
}

func TestTwoSources(t *testing.T) {
	closed := httptest.NewServer(nil)
	has, lacks := serve(t, replying(200, content)), serve(t, kuboError("could not find it"))
	closed.Close()
	for _, test := range []struct{ api, gateway, want string }{
		{has, closed.URL, content}, {lacks, has, content}, {closed.URL, has, content},
		{lacks, lacks, "missing"}, {lacks, closed.URL, "not asked"}, {closed.URL, lacks, "not asked"}, {closed.URL, closed.URL, "not asked"},
	} {
		if got := outcome(t, newClient(t, Config{APIURL: test.api, GatewayURL: test.gateway}), contentURI, 100); got != test.want {
			t.Errorf("%+v: got %s", test, got)
		}
	}
}

func TestOnlyABareCIDIsAskedFor(t *testing.T) {
	url := serve(t, func(_ http.ResponseWriter, r *http.Request) { t.Errorf("%s is asked for", r.URL) })
	client := newClient(t, Config{APIURL: url, GatewayURL: url})
	for _, uri := range []string{"", "Qm", contentURI + "/name", "/ipfs/" + contentURI, "/ipns/example.com", "../version", contentURI + "&length=1"} {
		if got := outcome(t, client, uri, 100); got != "its URI is not a CID" {
			t.Errorf("%q: got %s", uri, got)
		}
	}
}

func TestFailedPinCostsNoFile(t *testing.T) {
	var pins atomic.Int64
	var log bytes.Buffer
	client := newClient(t, Config{Pin: true, Logger: slog.New(slog.NewTextHandler(&log, nil)), APIURL: serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/api/v0/pin/add" && r.URL.Query().Get("arg") == contentURI {
			pins.Add(1)
			kuboError("the disk is full")(w, r)
		} else if r.URL.Path == "/api/v0/cat" {
			replying(http.StatusOK, content)(w, r)
		}
	}) + "/api/v0/"})
	if got := outcome(t, client, contentURI, 5); got != "larger than 5" || pins.Load() != 0 {
		t.Errorf("got %s, and %d pins", got, pins.Load())
	}
	if got := outcome(t, client, contentURI, 100); got != content || pins.Load() != 1 || !strings.Contains(log.String(), "the disk is full") {
		t.Errorf("got %s, %d pins, and the log %s", got, pins.Load(), &log)
	}
}

func TestProbe(t *testing.T) {
	page, node := serve(t, replying(200, "<html>")), serve(t, func(w http.ResponseWriter, r *http.Request) {
		if path.Base(r.URL.Path) == "version" {
			replying(200, `{"Version":"0.43.1"}`)(w, r)
		}
	})
	for config, answers := range map[Config]bool{
		{APIURL: node}: true, {GatewayURL: node}: true, {APIURL: node, GatewayURL: node}: true, {APIURL: page, GatewayURL: node}: false,
		{APIURL: page}: false, {GatewayURL: page}: false, {APIURL: page, GatewayURL: page}: false,
	} {
		if err := newClient(t, config).Probe(t.Context(), noGoodFiles); (err == nil) != answers {
			t.Errorf("%+v: got %v", config, err)
		}
	}
}
