package server_test

import (
	"errors"
	"net/http"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/server"
)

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
