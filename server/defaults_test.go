package server_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/server"
)

func TestDefaultOptionsAreAsIfTheRequestNamedThem(t *testing.T) {
	const (
		both  = "expandRelativeUrls=true&transformKeys=Multikey"
		key   = "z6MkhsSrSTqWrkHBTrMcXWEBEsb39SvWuiG8kn9fRteGLJDw"
		peer2 = "did:peer:2.V" + key
	)
	plain := newFixture(t, server.Config{})
	f := newFixture(t, server.Config{DefaultOptions: "expandRelativeUrls=true&publicKeyFormat=Multikey&legacyIds=true"})
	id, patch := f.updated, f.moveOfHub("https://example.org")
	for target, same := range map[string]string{
		id:                                     id + "?" + both,
		id + "%23key":                          id + "%23key?" + both,
		id + "?" + patch:                       id + "?" + patch + "&" + both,
		id + "?expandRelativeUrls=false":       id + "?transformKeys=Multikey",
		id + "?transformKeys=JsonWebKey2020":   id + "?transformKeys=JsonWebKey2020&expandRelativeUrls=true",
		id + "?publicKeyFormat=JsonWebKey2020": id + "?transformKeys=JsonWebKey2020&expandRelativeUrls=true",
		"did:key:" + key:                       "did:key:" + key + "?" + both,
		peer2:                                  peer2 + "?legacyIds=true&" + both,
		peer2 + "?legacyIds=false":             peer2 + "?" + both,
		peer2 + "%23key-1":                     peer2 + "%23key-1?" + both,
	} {
		got, want := f.get(t, route+target), plain.get(t, route+same)
		if got.Code != http.StatusOK || got.Body.String() != want.Body.String() ||
			got.Header().Get("Etag") != want.Header().Get("Etag") {
			t.Errorf("%s: got %d %s, want %s", got.question, got.Code, got.Body, want.Body)
		}
	}
	if f.get(t, route+id).Header().Get("Etag") == plain.get(t, route+id).Header().Get("Etag") {
		t.Error("the defaults do not change the tag")
	}
	page := httptest.NewRecorder()
	f.ServeHTTP(page, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/?did="+id, nil))
	if !strings.Contains(page.Body.String(), "publicKeyMultibase") {
		t.Errorf("the page is %s", page.Body)
	}
	f = newFixture(t, server.Config{DefaultOptions: "noCache=true"})
	if got := f.get(t, route+id).Header().Get("Cache-Control"); got != "no-store" {
		t.Errorf("with noCache, Cache-Control is %s", got)
	}
}

func TestBadDefaultOptionsAreNamed(t *testing.T) {
	f := newFixture(t, server.Config{})
	for options, want := range map[string]string{
		"versionTime=2021-05-10T17:00:00Z": `"versionTime" cannot`, "service=hub": `"service" cannot`,
		"signedIetfJsonPatch=a": "cannot be a default", "expandRelativeURLs=true": "these can: expandRelativeUrls",
		"legacyIds": "true or false", "publicKeyFormat=jwk": "JsonWebKey2020", "noCache=%": "broken escape",
		"noCache=true&noCache=true": "twice", "transformKeys=Multikey&publicKeyFormat=JsonWebKey2020": "values differ",
	} {
		_, err := server.New(f.resolver, server.Config{DefaultOptions: options})
		if !errors.Is(err, didresolver.ErrConfig) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", options, err, want)
		}
	}
}

func TestDefaultAcceptIsWhatAWildcardStandsFor(t *testing.T) {
	f := newFixture(t, server.Config{DefaultAccept: "Application/LD+JSON; profile=https://w3id.org/did-resolution"})
	for accept, want := range map[string]string{
		"": oldResolution, "*/*": oldResolution, "application/*": oldResolution, "text/html,*/*;q=0.8": oldResolution,
		resolution: resolution, "*/*," + resolution: resolution, resolution + ";q=0.5,*/*": oldResolution,
		"*/*," + oldResolution + ";q=0": resolution, "application/json": "application/json",
	} {
		f.get(t, route+f.updated, accept).expect(http.StatusOK, want, nil)
		f.get(t, route+f.updated+"?noCache=true", accept).expect(http.StatusOK, want, nil)
	}
	f.get(t, route+"x").expect(http.StatusBadRequest, oldResolution, members{"didResolutionMetadata.error": "invalidDid"})
	f.get(t, route+f.updated+"%23key").expect(http.StatusOK, oldDereferencing, members{"content.id": "#key"})
	f.get(t, route+f.updated+"?service=hub&relativeRef=a").expect(http.StatusSeeOther, "", nil)

	f = newFixture(t, server.Config{DefaultAccept: "application/did+json"})
	f.get(t, route+f.updated).expect(http.StatusOK, "application/did+json", members{"id": f.updated})
	for _, bad := range []string{
		"json", "*/*", uriList, resolution + ",application/did", "application/did;q=0", "application/ld+json;profile=resolution",
	} {
		if _, err := server.New(f.resolver, server.Config{DefaultAccept: bad}); !errors.Is(err, didresolver.ErrConfig) {
			t.Errorf("%q: got %v", bad, err)
		}
	}
}
