package server_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/server"
)

// encodeWhole differs from [url.QueryEscape] in never writing a plus sign.
func encodeWhole(text string) string { return strings.ReplaceAll(url.QueryEscape(text), "+", "%20") }

func TestWhiteSpaceAroundADIDURLIsDropped(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, space := range []string{" ", "\t", "\r\n", "\u00A0", "\uFEFF", "\u200B", " \u3000\n\u00A0 "} {
		escaped, first := encodeWhole(space), "?versionId="+firstVersion
		for _, id := range []string{f.updated, encodeWhole(f.updated)} {
			for _, target := range []string{escaped + id, id + escaped, escaped + id + strings.ToLower(escaped)} {
				f.get(t, route+target).expectVersion(f.updated, lastVersion)
				f.get(t, "/1.0/history/"+target+"?limit=1").expect(http.StatusOK, "application/json", nil)
			}
			f.get(t, route+escaped+id+first).expectVersion(f.updated, firstVersion)
		}
		f.get(t, route+encodeWhole(f.updated+space)+first).expectVersion(f.updated, firstVersion)
		f.get(t, route+encodeWhole(f.updated+"#key"+space)).expect(http.StatusOK, dereferencing, members{"content.id": "#key"})
		page := httptest.NewRecorder()
		f.ServeHTTP(page, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/?did="+escaped+f.updated+escaped, nil))
		if page.Code != http.StatusOK {
			t.Errorf("the page with %q: got %d", space, page.Code)
		}
		f.get(t, route+encodeWhole(f.updated[:20]+space+f.updated[20:])).expectError(http.StatusBadRequest, "INVALID_DID")
	}
}

func TestEscapeThatEndsAParameterIsKept(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, id := range []string{f.updated, "%20" + f.updated, encodeWhole(f.updated)} {
		for _, end := range []string{"%20", "%09%20", "%C2%A0"} {
			got := f.get(t, route+id+"?service=hub&relativeRef=%2Fa"+end)
			if got.Code != http.StatusSeeOther || got.Header().Get("Location") != "https://example.com/a"+end {
				t.Errorf("%s: got %d, %v", got.question, got.Code, got.Header())
			}
		}
	}
}

func TestPunctuationAroundADIDURLIsNamed(t *testing.T) {
	f := newFixture(t, server.Config{})
	expect := func(got reply, mark string) {
		t.Helper()
		detail := got.at("didResolutionMetadata.error.detail") + got.at("dereferencingMetadata.error.detail") + got.at("detail")
		if got.Code != http.StatusBadRequest || !strings.Contains(detail, strconv.QuoteToASCII(mark)) {
			t.Errorf("%s: got %d, %s", got.question, got.Code, detail)
		}
	}
	for _, id := range []string{
		f.updated, "did:key:z6MkhsSrSTqWrkHBTrMcXWEBEsb39SvWuiG8kn9fRteGLJDw",
		"did:peer:2.Vz6MkhsSrSTqWrkHBTrMcXWEBEsb39SvWuiG8kn9fRteGLJDw", "did:factom:" + strings.Repeat("0", 64),
	} {
		for _, path := range []string{route, "/1.0/history/"} {
			for mark := range strings.SplitSeq("\"'`<([{\u201C\u00AB", "") {
				expect(f.get(t, path+encodeWhole(mark)+id), mark)
				expect(f.get(t, path+encodeWhole(mark+id+mark)), mark)
			}
			for mark := range strings.SplitSeq("\"'`>)]}.,;:!\u201D\u3002", "") {
				expect(f.get(t, path+id+encodeWhole(mark)+"%20"), mark)
				expect(f.get(t, path+encodeWhole(id+mark)), mark)
			}
		}
	}
	for _, rest := range []string{"#key", "?service=hub", "?versionId=" + firstVersion, "?noCache=true"} {
		for mark := range strings.SplitSeq("\">).,\u201D", "") {
			expect(f.get(t, route+encodeWhole(f.updated+rest+mark)), mark)
		}
	}
	if got := f.get(t, route+f.updated+"?service=hub&relativeRef=a(b)."); got.Header().Get("Location") != "https://example.com/a(b)." {
		t.Errorf("%s: got %d, %v", got.question, got.Code, got.Header())
	}
}
