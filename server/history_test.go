package server_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/server"
)

const historyOf = "/1.0/history/"

func (r reply) events() (events []json.RawMessage) {
	r.t.Helper()
	if err := json.Unmarshal([]byte(r.at("events")), &events); err != nil {
		r.t.Fatalf("%s: %v", r.question, err)
	}
	return events
}

func TestHistoryAsJSON(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, id := range []string{f.updated, url.QueryEscape(f.updated)} {
		got := f.get(t, historyOf+id)
		got.expect(http.StatusOK, "application/json", members{"did": f.updated, "evidence.source": "store", "nextCursor": absent})
		const want = `{"type":"create","outcome":"applied","reasonCode":"valid","reason":"it is the first create, and hashes to the DID",` +
			`"time":"2009-01-03T19:55:05Z","height":10,"index":0,"signers":[],"versionId":"10000000","added":{"keys":["#key"]}}`
		if events := got.events(); len(events) != 2 || string(events[0]) != want || got.Header().Get("Cache-Control") != "no-store" {
			t.Errorf("got %v, %s", got.Header(), got.Body)
		}
	}
	f.get(t, historyOf+f.deactivated).expect(http.StatusOK, "application/json", members{"did": f.deactivated})
}

func TestLinkLeadsThroughAHistory(t *testing.T) {
	f := newDemoFixture(t, didresolver.Config{}, server.Config{})
	want, query := f.get(t, historyOf+f.factom).events(), "?limit=2"
	for i := 0; i < len(want); i += 2 {
		got := f.get(t, historyOf+f.factom+query)
		if events := got.events(); len(events) != 2 || string(events[0]) != string(want[i]) {
			t.Fatalf("%s: got %s", query, got.Body)
		}
		query = strings.TrimSuffix(strings.TrimPrefix(got.Header().Get("Link"), "<"), `>; rel="next"`)
	}
	if query != "" {
		t.Error("the last page links to", query)
	}
}

func TestHistoryTakesAPlainDIDAndAPage(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, rest := range []string{"?limit=0", "?limit=1001", "?limit=x", "?cursor=x", "?versionId=1", "?limit=1&limit=2", "%23key", "/path"} {
		f.get(t, historyOf+f.updated+rest).expect(http.StatusBadRequest, "application/problem+json", members{"status": "400"})
	}
}
