package server_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/server"
)

const uriList = "text/uri-list"

// moveOfHub returns the parameter by which the updated DID gives its service another endpoint.
func (f fixture) moveOfHub(endpoint any) string {
	return "signedIetfJsonPatch=" + st.NewKey("key").Sign(st.Object{"alg": "ES256K", "kid": f.updated + "#key"},
		st.Object{"ietf-json-patch": []st.Object{{"op": "replace", "path": "/service/0/serviceEndpoint", "value": endpoint}}})
}

func TestRedirectToAService(t *testing.T) {
	f := newFixture(t, server.Config{})
	const file = "?service=hub&relativeRef=%2Ffile"
	for _, test := range []struct{ rest, accept, location string }{
		{"?service=hub", uriList, "https://example.com/hub"},
		{"?serviceType=LinkedDomains#part", uriList, "https://example.com/hub#part"},
		{file, "", "https://example.com/file"},
		{file, "*/*", "https://example.com/file"},
		{file, "application/*", "https://example.com/file"},
		{file + "#part", dereferencing, "https://example.com/file#part"},
		{file + "%0D%0AName:", uriList, "https://example.com/file%0D%0AName:"},
		{file + "&" + f.moveOfHub("https://example.org"), uriList, "https://example.org/file"},
	} {
		got := f.get(t, route+url.QueryEscape(f.updated+test.rest), test.accept)
		if got.expect(http.StatusSeeOther, "", nil); got.Header().Get("Location") != test.location || got.Body.Len() > 0 {
			t.Errorf("%s: got %v and %s", got.question, got.Header(), got.Body)
		}
	}
}

func TestServiceWithoutARedirect(t *testing.T) {
	f := newFixture(t, server.Config{})
	hub, failure := f.updated+"?service=hub", "dereferencingMetadata.error.type"
	file := hub + "&relativeRef=file"
	for _, test := range []struct {
		target, accept string
		status         int
		mediaType      string
		want           members
	}{
		{hub, "*/*", http.StatusOK, resolution, members{"didDocument.id": f.updated}},
		{hub, dereferencing, http.StatusOK, dereferencing, members{"content.id": f.updated}},
		{file, resolution, http.StatusOK, resolution, members{"didDocument.id": f.updated}},
		{file, "*/*," + uriList + ";q=0", http.StatusOK, resolution, members{"didDocument.id": f.updated}},
		{file, dereferencing + ",*/*", http.StatusOK, dereferencing, nil},
		{file, dereferencing + "," + uriList, http.StatusOK, dereferencing, members{
			"content": "https://example.com/file", "dereferencingMetadata.contentType": uriList,
			"dereferencingMetadata._http_code": "303", "dereferencingMetadata._http_headers.Location": "https://example.com/file",
		}},
		{f.updated, uriList, http.StatusNotAcceptable, dereferencing, members{failure: errorPrefix + "REPRESENTATION_NOT_SUPPORTED"}},
		{hub + "s", uriList, http.StatusNotFound, dereferencing, members{failure: errorPrefix + "NOT_FOUND"}},
		{hub + "&" + f.moveOfHub(st.Object{}), uriList, http.StatusNotFound, dereferencing, members{failure: errorPrefix + "NOT_FOUND"}},
		{file + "/..", uriList, http.StatusBadRequest, dereferencing, members{failure: errorPrefix + "INVALID_DID_URL"}},
		{f.deactivated + "?service=hub", uriList, http.StatusGone, dereferencing, members{"contentMetadata.deactivated": "true"}},
	} {
		got := f.get(t, route+test.target, test.accept)
		if got.expect(test.status, test.mediaType, test.want); got.Header().Get("Location") != "" {
			t.Errorf("%s: got %v", got.question, got.Header())
		}
	}
}

func TestRelativeRefIsAppliedUnderEveryMediaType(t *testing.T) {
	f := newFixture(t, server.Config{})
	file := route + f.updated + "?service=hub&relativeRef=%2Ffile"
	set := "&" + f.moveOfHub([]any{st.Object{"a": "b"}, "https://example.org/a"})
	for _, accept := range []string{
		resolution, oldResolution, oldDereferencing, dereferencing + ",*/*", dereferencing + ",application/did",
		resolution + "," + uriList, "*/*," + uriList + ";q=0",
		"application/did", "application/did+ld+json", "application/did+json", "application/ld+json", "application/json",
	} {
		for rest, want := range map[string]string{"": `"https://example.com/file"`, set: `[{"a":"b"},"https://example.org/file"]`} {
			got := f.get(t, file+rest, accept)
			if got.Code != http.StatusOK || !strings.Contains(got.Body.String(), `"serviceEndpoint":`+want) {
				t.Errorf("%s: got %d, %s", got.question, got.Code, got.Body)
			}
		}
		if got := f.get(t, file+"&"+f.moveOfHub(st.Object{}), accept); got.Code != http.StatusNotFound {
			t.Errorf("%s: got %d, %s", got.question, got.Code, got.Body)
		}
	}
	if got := f.get(t, route+f.updated); !strings.Contains(got.Body.String(), `"https://example.com/hub"`) {
		t.Errorf("the document itself has changed: %s", got.Body)
	}
}

func (f fixture) revalidate(t *testing.T, method, target, held string) *httptest.ResponseRecorder {
	t.Helper()
	request, got := httptest.NewRequestWithContext(t.Context(), method, route+target, nil), httptest.NewRecorder()
	request.Header.Set("If-None-Match", held)
	f.ServeHTTP(got, request)
	return got
}

func TestTagSparesOnlyTheSameAnswer(t *testing.T) {
	f := newFixture(t, server.Config{})
	tagOf := func(target, accept string) string { return f.get(t, route+target, accept).Header().Get("Etag") }
	tag := tagOf(f.updated, resolution)
	for _, held := range []string{tag, "W/" + tag, `"other", ` + tag, "*"} {
		for _, method := range []string{http.MethodGet, http.MethodHead} {
			got := f.revalidate(t, method, f.updated, held)
			if header := got.Header(); got.Code != http.StatusNotModified || got.Body.Len() > 0 ||
				header.Get("Etag") != tag || header.Get("Cache-Control") == "" || header.Get("Vary") != "Accept" {
				t.Errorf("%s holding %s: got %d, %v", method, held, got.Code, header)
			}
		}
	}
	for _, held := range []string{tagOf(f.updated+"?versionId="+firstVersion, resolution), tagOf(f.updated, dereferencing), tagOf(f.updated+"%23key", resolution)} {
		if got := f.revalidate(t, http.MethodGet, f.updated, held); held == "" || got.Code != http.StatusOK {
			t.Errorf("holding %q: got %d", held, got.Code)
		}
	}
	if got := f.revalidate(t, http.MethodPost, f.updated, tag); got.Code != http.StatusOK {
		t.Errorf("a POST: got %d", got.Code)
	}
	if tagOf(f.updated, "application/did") == tagOf(f.updated, "application/json") {
		t.Error("two media types share a tag")
	}
}

func TestWhatOthersMayCache(t *testing.T) {
	f := newFixture(t, server.Config{})
	const briefly, never = "max-age=10, must-revalidate", "no-store"
	patched := f.updated + "?" + f.moveOfHub("https://example.org")
	for _, test := range []struct {
		target       string
		status       int
		cacheControl string
	}{
		{f.updated, http.StatusNotModified, briefly},
		{f.updated + "?noCache=true", http.StatusNotModified, never},
		{f.updated + "?service=hub&relativeRef=a", http.StatusSeeOther, briefly},
		{f.deactivated, http.StatusGone, briefly},
		{f.updated + "?versionId=1", http.StatusNotFound, never},
		{patched, http.StatusOK, never},
		{patched + "&service=hub&relativeRef=a", http.StatusSeeOther, never},
		{patched + "AA", http.StatusBadRequest, never},
	} {
		got := f.revalidate(t, http.MethodGet, test.target, "*")
		if header := got.Header(); got.Code != test.status || header.Get("Cache-Control") != test.cacheControl ||
			(header.Get("Etag") != "") != (test.status == http.StatusNotModified) {
			t.Errorf("%.120s: got %d, %v", test.target, got.Code, header)
		}
	}
}
