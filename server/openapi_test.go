package server_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/didresolver/didresolver"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/server"
	"github.com/didresolver/didresolver/sidetree"
)

const (
	identifiersRoute = "/1.0/identifiers/{didUrl}"
	historyRoute     = "/1.0/history/{did}"
	deltasRoute      = "/1.0/peer/{did}/deltas"
	longFormRoute    = "/1.0/peer/{did}"
)

// description returns what the server says of itself, made strict: clients must bear
// with new members, but here one that is not described is a fault.
func (f fixture) description(t *testing.T) *openapi3.T {
	t.Helper()
	api, err := openapi3.NewLoader().LoadFromData(f.get(t, "/openapi.yaml").Body.Bytes())
	if err == nil {
		err = api.Validate(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, schema := range api.Components.Schemas {
		if schema.Value.AdditionalProperties.Has == nil {
			schema.Value.AdditionalProperties.Has = new(false)
		}
	}
	return api
}

func operationsOf(api *openapi3.T) (list []string) {
	for path, item := range api.Paths.Map() {
		for method := range item.Operations() {
			list = append(list, method+" "+path)
		}
	}
	return slices.Sorted(slices.Values(list))
}

func TestDescriptionHasExactlyTheRoutes(t *testing.T) {
	f := newFixture(t, server.Config{})
	spelling := strings.NewReplacer("/1.0/identifiers/*", identifiersRoute, "/1.0/identifiers", identifiersRoute, "/identifiers/*", "/identifiers/{didUrl}", "*", "{did}", ":did", "{did}")
	var served []string
	for _, route := range f.Router().Routes() {
		served = append(served, strings.Replace(route.Method, http.MethodHead, http.MethodGet, 1)+" "+spelling.Replace(route.Path))
	}
	slices.Sort(served)
	if described := operationsOf(f.description(t)); !slices.Equal(slices.Compact(served), described) {
		t.Errorf("   served %q\ndescribed %q", served, described)
	}
}

// An audit checks answers against the description.
type audit struct {
	t       *testing.T
	handler http.Handler
	api     *openapi3.T
	header  http.Header
	// succeeded holds the operations that have answered with 200.
	succeeded map[string]bool
}

func (a audit) with(name, value string) audit {
	a.header = a.header.Clone()
	a.header.Set(name, value)
	return a
}

// expect puts an argument, which may have a query, in the place of the path's variable or after it.
func (a audit) expect(status int, method, path, argument, body string) http.Header {
	a.t.Helper()
	target := path + argument
	if strings.Contains(path, "{") {
		target = strings.NewReplacer("{did}", argument, "{didUrl}", argument).Replace(path)
	}
	request, got := httptest.NewRequestWithContext(a.t.Context(), method, target, strings.NewReader(body)), httptest.NewRecorder()
	request.Header = a.header
	a.handler.ServeHTTP(got, request)
	item := a.api.Paths.Value(path)
	route := &routers.Route{Spec: a.api, Path: path, PathItem: item, Method: method, Operation: item.GetOperation(method)}
	err := openapi3filter.ValidateResponse(a.t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, Route: route},
		Status:                 got.Code, Header: got.Header(), Body: io.NopCloser(got.Body),
		Options: &openapi3filter.Options{IncludeResponseStatus: true},
	})
	if err != nil || got.Code != status {
		a.t.Errorf("%s %.150s %q: got %d, want %d: %v", method, target, a.header.Get("Accept"), got.Code, status, err)
	}
	for name := range request.URL.Query() {
		if got.Code == http.StatusOK && method == http.MethodGet && route.Operation.Parameters.GetByInAndName("query", name) == nil {
			a.t.Errorf("%s takes %s, which is not described", path, name)
		}
	}
	a.succeeded[method+" "+path] = a.succeeded[method+" "+path] || got.Code == http.StatusOK
	return got.Header()
}

func (a audit) get(status int, path, argument string) http.Header {
	a.t.Helper()
	return a.expect(status, http.MethodGet, path, argument, "")
}

func TestAnswersFitTheDescription(t *testing.T) {
	for _, name := range []string{"did-resolution", "did-url-dereferencing", "did", "did+ld+json", "did+json", "ld+json"} {
		openapi3filter.RegisterBodyDecoder("application/"+name, openapi3filter.JSONBodyDecoder)
	}
	node, root := startNode(t), ft.NewKey(ft.Ed25519, "root")
	gone := ft.Create(ft.Testnet, "gone", root.Manager(0))
	gone.Upgrade(root, "0.3.0")
	gone.Deactivate(root)
	node.Publish(gone.Entries...)
	// Nothing follows did:ion:test, so its nodes are never called and it stays behind.
	f := newDemoFixture(t, didresolver.Config{
		FactomTestnetURL: node.URL(), IONTest: sidetree.Network{BitcoinURL: node.URL()}, IPFS: sidetree.IPFS{GatewayURL: node.URL()},
	}, server.Config{AdminToken: peerToken})
	a := audit{t, f, f.description(t), http.Header{}, map[string]bool{}}

	a.resolutions(f, gone.DID())
	a.peerRoutes()
	a.sidetreeRoutes(f.sidetree)
	for _, id := range []string{f.sidetree, f.factom, f.peer, gone.DID(), f.factom + "?limit=1&cursor=1"} {
		a.get(http.StatusOK, historyRoute, id)
	}
	for id, status := range map[string]int{"x": 400, "did:sidetree:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA": 404, "did:example:x": 501, "did:ion:test:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA": 503} {
		a.get(status, historyRoute, id)
		a.get(status, "/", "?did="+id)
	}
	a.get(http.StatusOK, "/", "?cursor=1&did="+f.peer)
	for _, path := range []string{
		"/1.0/methods", "/1.0/methods/", "/1.0/properties", "/1.0/properties/", "/healthz", "/readyz", "/metrics", "/openapi.yaml",
	} {
		a.get(http.StatusOK, path, "")
	}
	for _, operation := range operationsOf(a.api) {
		if !a.succeeded[operation] {
			t.Error("no good answer was checked for", operation)
		}
	}

	f.loseStore(t)
	a.get(http.StatusServiceUnavailable, "/readyz", "")
	a.with("Authorization", "Bearer "+peerToken).get(http.StatusServiceUnavailable, deltasRoute, f.peer)
}

func (a audit) resolutions(f demoFixture, deactivated string) {
	unpublished := st.Create(st.NewKey("r"), st.NewKey("u"), st.AddKey("key"))
	statuses := map[string]int{
		f.sidetree: 200, f.factom: 200, f.peer: 200, f.patched: 200, unpublished.LongForm(st.IONTest): 200, deactivated: 410,
		f.sidetree + "?versionId=800000000000&noCache=true&transformKeys=Multikey&expandRelativeUrls=true": 200,
		f.sidetree + "?versionTime=2030-01-01T00:00:00Z&service=shop&serviceType=LinkedDomains":            200,
		url.QueryEscape(f.sidetree+"#phone") + "?verificationRelationship=authentication":                  200,
		"x": 400, "did:sidetree:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA": 404, "did:example:x": 501, "did:ion:test:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA": 503,
	}
	for name, network := range map[string]string{"": st.ION, "-ion-": st.ION, "-sidetree-": st.Sidetree} {
		statuses[unpublished.DID(network)+"?"+name+"initial-state="+unpublished.Payload()] = 200
	}
	for mediaType := range a.api.Components.Responses["Resolved"].Value.Content {
		for didURL, status := range statuses {
			a.with("Accept", mediaType).get(status, identifiersRoute, didURL)
			a.with("Accept", mediaType).expect(status, http.MethodPost, identifiersRoute, didURL, "{}")
		}
	}
	service := f.sidetree + "?service=shop&relativeRef=cart"
	a.get(http.StatusSeeOther, identifiersRoute, service)
	a.with("Accept", dereferencing+",text/uri-list").get(http.StatusOK, identifiersRoute, service)
	a.with("Accept", "image/png").get(http.StatusNotAcceptable, identifiersRoute, f.peer)
	a.with("If-None-Match", a.get(http.StatusOK, identifiersRoute, f.peer).Get("ETag")).get(http.StatusNotModified, identifiersRoute, f.peer)
}

func (a audit) peerRoutes() {
	deltas, admin := pt.Honest("described", 2), a.with("Authorization", "Bearer "+peerToken)
	id := deltas[0].DID().String()
	deltas[0].ID = "genesis"
	a.get(http.StatusUnauthorized, deltasRoute, id)
	admin.get(http.StatusNotFound, deltasRoute, id)
	admin.expect(http.StatusOK, http.MethodPost, deltasRoute, id, batchBody(deltas[0], deltas[1], deltas[1], pt.Raw("[]"), pt.Change(pt.Delete("x"))))
	admin.expect(http.StatusBadRequest, http.MethodPost, deltasRoute, id, "1")
	admin.expect(http.StatusRequestEntityTooLarge, http.MethodPost, deltasRoute, id, "["+strings.Repeat("1,", 100_000)+"1]")
	admin.get(http.StatusOK, deltasRoute, id)
	admin.expect(http.StatusOK, http.MethodPut, longFormRoute, "did:peer:2.S"+st.Encode([]byte(`{"t":"dm","s":"https://example.com"}`)), "")
	admin.expect(http.StatusBadRequest, http.MethodPut, longFormRoute, id, "")
}

func (a audit) sidetreeRoutes(id string) {
	a.get(http.StatusOK, "/identifiers/{didUrl}", id)
	create, writing := string(st.Create(st.NewKey("r"), st.NewKey("u")).Request()), a
	writing.handler = newWritingServer(a.t, sidetree.Writer{Network: "sidetree"}, server.Config{WriterToken: "t"}).handler
	writing.get(http.StatusOK, "/1.0/properties", "")
	for _, base := range []string{"", "/1.0"} {
		a.get(http.StatusOK, base+"/version", "")
		a.expect(http.StatusNotImplemented, http.MethodPost, base+"/operations", "", create)
		writing.expect(http.StatusUnauthorized, http.MethodPost, base+"/operations", "", create)
		writing.with("Authorization", "Bearer t").expect(http.StatusOK, http.MethodPost, base+"/operations", "", create)
		writing.with("Authorization", "Bearer t").expect(http.StatusBadRequest, http.MethodPost, base+"/operations", "", "{}")
	}
}
