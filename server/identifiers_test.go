package server_test

import (
	"bytes"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/server"
)

func TestDeactivatedIsGoneButNoError(t *testing.T) {
	f := newFixture(t, server.Config{})
	for query, hasKeys := range map[string]bool{"": false, "?versionId=" + firstVersion: true} {
		got := f.get(t, route+f.deactivated+query)
		got.expect(http.StatusGone, resolution, members{
			"didDocument.id": f.deactivated, "didDocumentMetadata.deactivated": "true", "didResolutionMetadata.error": absent,
		})
		if (got.at("didDocument.verificationMethod") != absent) != hasKeys || got.at("didDocument.@context") == absent {
			t.Errorf("%q: got %s", query, got.Body)
		}
	}
	f.get(t, route+f.deactivated+"%23key").expect(http.StatusGone, dereferencing, members{"contentMetadata.deactivated": "true"})
}

func TestTextBeyondASCIISurvivesItsEscapes(t *testing.T) {
	const name = "Zoë 😀"
	f := newFixture(t, server.Config{})
	service := st.Object{"id": "hub", "type": "Hub", "serviceEndpoint": st.Object{"name": name}}
	create := st.Create(st.NewKey("r"), st.NewKey("u"), st.Object{"action": "add-services", "services": []st.Object{service}})
	target := route + create.LongForm(st.ION) + "%23hub"
	f.get(t, target, "application/did").expect(http.StatusOK, "application/did", members{"serviceEndpoint.name": name})
	f.get(t, target).expect(http.StatusOK, dereferencing, members{
		"content.serviceEndpoint.name": name, "dereferencingMetadata.evidence.source": "identifier",
	})
	if got := f.get(t, route+f.updated+"?Zo%C3%AB%FF=1"); !strings.Contains(got.at("didResolutionMetadata.error.detail"), "Zoë") {
		t.Errorf("got %s", got.Body)
	}
}

func TestLostStoreIsUnavailableAndNeverNotFound(t *testing.T) {
	f := newFixture(t, server.Config{})
	f.loseStore(t)
	for _, mediaType := range []string{resolution, oldResolution} {
		got := f.get(t, route+"did:ion:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", mediaType)
		got.expectFailure(mediaType, failure{503, "INTERNAL_ERROR", "internalError"})
		if got.Header().Get("Retry-After") == "" || strings.Contains(got.Body.String(), "sql") {
			t.Errorf("got %v, %s", got.Header(), got.Body)
		}
	}
}

func TestOnlyTheDebugLevelLogsWhatIsAskedFor(t *testing.T) {
	for level, wantDIDs := range map[slog.Level]bool{slog.LevelInfo: false, slog.LevelDebug: true} {
		var log bytes.Buffer
		f := newFixture(t, server.Config{Logger: slog.New(slog.NewJSONHandler(&log, &slog.HandlerOptions{Level: level}))})
		for _, target := range []string{f.updated, "did:ion:EiAprivateAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", "did:private:1", "private", f.updated + "?private=1"} {
			f.get(t, route+target)
		}
		f.get(t, "/private")
		f.loseStore(t)
		f.get(t, route+"did:ion:EiAprivate2AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA")
		text := log.String()
		if strings.Contains(text, "private") != wantDIDs || strings.Contains(text, f.updated) != wantDIDs {
			t.Errorf("the log at %s is:\n%s", level, text)
		}
		if strings.Count(text, `"level":"ERROR"`) != 1 || !strings.Contains(text, "closed") {
			t.Errorf("the log at %s does not give the one failure with its cause:\n%s", level, text)
		}
	}
}
