package server_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/server"
	"github.com/didresolver/didresolver/sidetree"
)

// A writingServer anchors only when it is told to.
type writingServer struct {
	t        *testing.T
	resolver *didresolver.Resolver
	handler  http.Handler
}

func newWritingServer(t *testing.T, writer sidetree.Writer, config server.Config) writingServer {
	resolver, err := didresolver.Open(t.Context(), didresolver.Config{DataDir: t.TempDir(), Writer: writer})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = resolver.Close() })
	handler, err := server.New(resolver, config)
	if err != nil {
		t.Fatal(err)
	}
	return writingServer{t, resolver, handler}
}

// anchor tries a change, which empties the queue before it finds that it lacks the key.
func (s writingServer) anchor(op st.Operation) {
	s.t.Helper()
	id, _ := did.Parse(op.DID(st.Sidetree))
	if _, err := s.resolver.Deactivate(s.t.Context(), id, registrar.Options{}); err == nil {
		s.t.Fatal("the DID was deactivated without its key")
	}
}

func (s writingServer) expect(method, path, token string, body []byte, status int, text string) {
	s.t.Helper()
	request, got := httptest.NewRequestWithContext(s.t.Context(), method, path, strings.NewReader(string(body))), httptest.NewRecorder()
	request.Header.Set("Authorization", "Bearer "+token)
	s.handler.ServeHTTP(got, request)
	if got.Code != status || !strings.Contains(got.Body.String(), text) {
		s.t.Errorf("%s %.100s: got %d %.2000s, want %d with %s", path, body, got.Code, got.Body, status, text)
	}
	var refusal registrar.Refusal
	if err := json.Unmarshal(got.Body.Bytes(), &refusal); strings.HasSuffix(path, "/operations") && status != http.StatusOK && (err != nil || refusal.Code == "" || refusal.Message == "") {
		s.t.Errorf("the refusal is %s", got.Body)
	}
}

func (s writingServer) post(op st.Operation, status int, text string) {
	s.t.Helper()
	s.expect(http.MethodPost, "/1.0/operations", "", op.Request(), status, text)
}

func TestOperationsAreCheckedAgainstTheStateAndTheQueue(t *testing.T) {
	s, key := newWritingServer(t, sidetree.Writer{Network: "sidetree", MaxQueue: 2}, server.Config{WriterOpen: true}), st.NewKey
	create := st.Create(key("r"), key("u"), st.AddKey("k"))
	update, id := st.Update(create.Suffix, key("u"), key("u2"), st.AddService("s")), create.DID(st.Sidetree)
	s.expect(http.MethodGet, "/identifiers/"+id, "", nil, http.StatusNotFound, "")
	s.post(update, http.StatusBadRequest, `"not_created"`)
	s.post(create, http.StatusOK, `"published":false`)
	s.post(create, http.StatusOK, `"id":"`+id+`"`)
	s.post(update, http.StatusBadRequest, `"operation_waiting"`)
	s.post(st.Create(key("r2"), key("u2")), http.StatusOK, "")
	s.post(st.Create(key("r3"), key("u3")), http.StatusServiceUnavailable, "full")
	s.expect(http.MethodGet, "/metrics", "", nil, http.StatusOK, `didresolver_writer_queued_operations{network="sidetree"} 2`)

	s.anchor(create)
	s.post(create, http.StatusOK, "")
	s.post(update.Resigned(key("thief"), nil), http.StatusBadRequest, `"bad_signature"`)
	s.post(st.Update(create.Suffix, key("u2"), key("u3")), http.StatusBadRequest, `"wrong_key"`)
	s.post(update, http.StatusOK, "")
	s.post(update, http.StatusOK, "")
	s.post(st.Deactivate(create.Suffix, key("r")), http.StatusBadRequest, `"operation_waiting"`)
	s.anchor(create)
	s.post(update, http.StatusOK, "")
	s.post(st.Update(create.Suffix, key("u"), key("fork")), http.StatusBadRequest, `"wrong_key"`)
	s.expect(http.MethodGet, "/1.0/properties", "", nil, http.StatusOK, `"queued":0`)
	s.expect(http.MethodGet, "/identifiers/"+id, "", nil, http.StatusOK, `"height":2`)
	s.expect(http.MethodPost, "/operations", "", make([]byte, 200<<10), http.StatusBadRequest, "larger")
}

func TestEachTokenOpensOnlyItsRoutes(t *testing.T) {
	writer, body := sidetree.Writer{Network: "sidetree"}, st.Create(st.NewKey("r"), st.NewKey("u")).Request()
	s := newWritingServer(t, writer, server.Config{AdminToken: "admin", WriterToken: "writer", PeerToken: "peer"})
	for token, want := range map[string][2]int{"admin": {200, 400}, "writer": {200, 401}, "peer": {401, 400}, "": {401, 401}} {
		s.expect(http.MethodPost, "/operations", token, body, want[0], "")
		s.expect(http.MethodPut, "/1.0/peer/no-did", token, nil, want[1], "")
	}
	newWritingServer(t, writer, server.Config{}).expect(http.MethodPost, "/operations", "", body, http.StatusUnauthorized, "WRITER_TOKEN")
	newWritingServer(t, sidetree.Writer{}, server.Config{}).expect(http.MethodPost, "/operations", "", body, http.StatusNotImplemented, "DIDRESOLVER_WRITER")
}
