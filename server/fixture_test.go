package server_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/server"
)

const (
	route = "/1.0/identifiers/"

	resolution       = "application/did-resolution"
	dereferencing    = "application/did-url-dereferencing"
	oldResolution    = `application/ld+json;profile="https://w3id.org/did-resolution"`
	oldDereferencing = `application/ld+json;profile="https://w3id.org/did-url-dereferencing"`

	errorPrefix = "https://www.w3.org/ns/did#"
	// Both DIDs of a fixture have these two versions.
	firstVersion, lastVersion = "10000000", "20000000"
)

// A fixture is a server whose store holds two DIDs, each created with the key #key.
type fixture struct {
	*server.Server
	resolver             *didresolver.Resolver
	dataDir              string
	updated, deactivated string
}

func newFixture(t *testing.T, config server.Config) fixture {
	t.Helper()
	key := st.NewKey
	updated := st.Create(key("r1"), key("u1"), st.AddKey("key", "authentication"))
	deactivated := st.Create(key("r2"), key("u2"), st.AddKey("key"))
	archive := st.Archive(st.NewBatch(st.ION, 10, updated, deactivated).Write().Records()...) +
		st.Archive(st.NewBatch(st.ION, 20,
			st.Update(updated.Suffix, key("u1"), key("u3"), st.AddService("hub")),
			st.Deactivate(deactivated.Suffix, key("r2"))).Write().Records()...)

	f := fixture{dataDir: t.TempDir(), updated: updated.DID(st.ION), deactivated: deactivated.DID(st.ION)}
	var err error
	if f.resolver, err = didresolver.Open(t.Context(), didresolver.Config{DataDir: f.dataDir}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = f.resolver.Close() })
	if _, err := f.resolver.Import(t.Context(), strings.NewReader(archive)); err != nil {
		t.Fatal(err)
	}
	if f.Server, err = server.New(f.resolver, config); err != nil {
		t.Fatal(err)
	}
	return f
}

func (f fixture) loseStore(t *testing.T) {
	t.Helper()
	if err := f.resolver.Close(); err != nil {
		t.Fatal(err)
	}
}

func (f fixture) get(t *testing.T, target string, accept ...string) reply {
	t.Helper()
	return f.ask(t, http.MethodGet, target, "", accept...)
}

// ask also checks what holds for every answer.
func (f fixture) ask(t *testing.T, method, target, body string, accept ...string) reply {
	t.Helper()
	request := httptest.NewRequestWithContext(t.Context(), method, target, strings.NewReader(body))
	request.Header["Accept"] = accept
	r := reply{httptest.NewRecorder(), t, fmt.Sprintf("%s %.150s %q", method, target, accept)}
	f.ServeHTTP(r, request)
	if r.Header().Get("Vary") != "Accept" || r.Header().Get("Access-Control-Allow-Origin") != "*" {
		t.Errorf("%s: the headers are %v", r.question, r.Header())
	}
	if strings.ContainsFunc(r.Body.String(), func(c rune) bool { return c > '~' }) {
		t.Errorf("%s: the body is not ASCII: %s", r.question, r.Body)
	}
	return r
}

type reply struct {
	*httptest.ResponseRecorder
	t        *testing.T
	question string
}

// members maps dotted paths into a JSON body to what [reply.at] is to find there.
type members map[string]string

const absent = "(absent)"

// at returns a string as it is, and any other value as JSON.
func (r reply) at(path string) string {
	value := json.RawMessage(r.Body.Bytes())
	for name := range strings.SplitSeq(path, ".") {
		var object map[string]json.RawMessage
		if json.Unmarshal(value, &object) != nil || object[name] == nil {
			return absent
		}
		value = object[name]
	}
	text := string(value)
	_ = json.Unmarshal(value, &text) // Anything but a string leaves text as it is.
	return text
}

func (r reply) expect(status int, mediaType string, want members) {
	r.t.Helper()
	if got := r.Header().Get("Content-Type"); r.Code != status || got != mediaType {
		r.t.Errorf("%s: got %d %s, want %d %s\n%.500s", r.question, r.Code, got, status, mediaType, r.Body)
		return
	}
	for path, value := range want {
		if got := r.at(path); got != value {
			r.t.Errorf("%s: %s is %.200s, want %.200s", r.question, path, got, value)
		}
	}
}

func (r reply) expectVersion(id, version string) {
	r.t.Helper()
	r.expect(http.StatusOK, resolution, members{"didDocument.id": id, "didDocumentMetadata.versionId": version})
}

func (r reply) expectError(status int, name string) {
	r.t.Helper()
	r.expect(status, resolution, members{"didResolutionMetadata.error.type": errorPrefix + name, "didDocument": "null"})
}
