package ipfs

import (
	"net/http"
	"path"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/method/nodecall"
)

func noGoodFiles() []string { return nil }

var lostURI = rawCID([]byte("lost")).String()

// eachSource runs a test on Kubo's RPC and on a gateway. Both answer their probes, whatever files does.
func eachSource(t *testing.T, files func(w http.ResponseWriter, r *http.Request, uri string), test func(*Client)) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch name := path.Base(r.URL.Path); name {
		case "version":
			replying(200, `{"Version":"0.43.1"}`)(w, r)
		case emptyBlock:
		case "cat":
			files(w, r, r.URL.Query().Get("arg"))
		default:
			files(w, r, name)
		}
	})
	test(newClient(t, Config{APIURL: url}))
	test(newClient(t, Config{GatewayURL: url}))
}

func expectProblem(t *testing.T, client *Client, want string, knownGood ...string) {
	t.Helper()
	got := Problem(client.Probe(t.Context(), func() []string { return knownGood }))
	if !strings.Contains(got, want) || want == "" && got != "" || strings.Contains(got, "127.0.0.1") {
		t.Errorf("got the problem %q, want %q", got, want)
	}
}

func TestGoodFileTellsALostFileFromAFailingSource(t *testing.T) {
	for _, status := range []int{500, 502, 504} {
		var isBroken atomic.Bool
		eachSource(t, func(w http.ResponseWriter, r *http.Request, uri string) {
			if uri != contentURI || isBroken.Load() {
				replying(status, "no")(w, r)
			} else {
				replying(200, content)(w, r)
			}
		}, func(client *Client) {
			isBroken.Store(false)
			expectProblem(t, client, "")
			outcome(t, client, lostURI, 100)
			expectProblem(t, client, "for every file so far")
			// After a restart, only the store knows a good file.
			expectProblem(t, client, "", lostURI, contentURI)

			outcome(t, client, contentURI, 100)
			outcome(t, client, lostURI, 100)
			expectProblem(t, client, "")

			isBroken.Store(true)
			outcome(t, client, lostURI, 100)
			outcome(t, client, emptyBlock, 100) // Anyone can anchor a CID that needs no source.
			expectProblem(t, client, "for files that are known to be good", emptyBlock)
			isBroken.Store(false)
			outcome(t, client, contentURI, 100)
			expectProblem(t, client, "")
		})
	}
}

func TestPlainAbsenceIsNoFailure(t *testing.T) {
	eachSource(t, func(w http.ResponseWriter, r *http.Request, _ string) {
		if r.Method == http.MethodPost {
			kuboError("block was not found locally (offline): ipld: could not find it")(w, r)
		} else {
			replying(404, "")(w, r)
		}
	}, func(client *Client) {
		outcome(t, client, lostURI, 100)
		expectProblem(t, client, "")
	})
}

func TestNothingIsAskedDuringARetryAfter(t *testing.T) {
	for _, status := range []int{429, 503} {
		var calls atomic.Int64
		eachSource(t, func(w http.ResponseWriter, r *http.Request, _ string) {
			calls.Add(1)
			replying(status, "", "Retry-After", "600")(w, r)
		}, func(client *Client) {
			calls.Store(0)
			for range 3 {
				if got := outcome(t, client, contentURI, 100); got != "not asked" {
					t.Errorf("%d: got %s", status, got)
				}
				expectProblem(t, client, "is busy", contentURI)
			}
			source := client.sources[0]
			if left, _ := source.pause.Remaining(); calls.Load() != 1 || left < 5*time.Minute || left > 10*time.Minute {
				t.Errorf("%d: got %d calls, and a pause of %v", status, calls.Load(), left)
			}
			source.pause = nodecall.Pause{}
			if outcome(t, client, contentURI, 100); calls.Load() != 2 {
				t.Errorf("%d: it is not asked after the pause", status)
			}
		})
	}
}
