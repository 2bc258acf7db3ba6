package upstream

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/metrics"
)

var question = Question{Sent: "did:ion:test:EiA:long", Canonical: "did:ion:test:EiA", Asked: "did:ion:testnet3:EiA:long"}

// spell fills in the three names of the DID.
var spell = strings.NewReplacer("SENT", question.Sent, "SHORT", question.Canonical, "ASKED", question.Asked).Replace

func ask(t *testing.T, status int, mediaType, body string) (result did.Result, published bool, err error) {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); r.RequestURI != spell("/1.0/identifiers/SENT?key=secret") || password != "secret" {
			t.Errorf("%s is asked for, with the password %q", r.RequestURI, password)
		}
		w.Header().Set("Content-Type", mediaType)
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		_, _ = w.Write([]byte(spell(body)))
	}))
	defer server.Close()
	client, err := New("http://user:secret@"+server.Listener.Addr().String()+"/1.0/identifiers/?key=secret", metrics.Timer{})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	return client.Resolve(t.Context(), question)
}

const fullAnswer = `{"didDocument":{"id":"SENT","@context":["c",{"@base":"SENT"}],` +
	`"verificationMethod":[{"id":"SENT#k","controller":"SENT"},{"id":"#l","controller":"SENTer"}],"authentication":["SENT#k"],` +
	`"service":[{"id":"#s","serviceEndpoint":"SENT"}],"extra":1.50},` +
	`"didDocumentMetadata":{"canonicalId":"SHORT","versionId":"7","created":"2021-01-02T04:04:05.6+01:00","updated":"soon","method":{"published":true}}}`

func TestAnswerIsGivenUnderTheDIDAsked(t *testing.T) {
	result, published, err := ask(t, http.StatusOK, "application/json", fullAnswer)
	want := spell(`{"id":"ASKED","@context":["c",{"@base":"ASKED"}],` +
		`"verificationMethod":[{"id":"ASKED#k","controller":"ASKED"},{"id":"#l","controller":"SENTer"}],"authentication":["ASKED#k"],` +
		`"service":[{"id":"#s","serviceEndpoint":"SENT"}],"extra":1.50}`)
	if err != nil || !published || string(result.Document) != want || result.Evidence.Synced != nil {
		t.Errorf("got %s, %t, %v", result.Document, published, err)
	}
	metadata, err := json.Marshal(result.Metadata)
	if err != nil || string(metadata) != spell(`{"created":"2021-01-02T03:04:05Z","canonicalId":"SHORT","method":{"published":true}}`) {
		t.Errorf("got %s, %v", metadata, err)
	}
}

func TestKindsOfReply(t *testing.T) {
	const asJSON, asText, none = "application/json", "text/plain", "no answer"
	for _, test := range []struct {
		status                int
		mediaType, body, want string
	}{
		{200, asJSON, `{"didDocument":{"id":"SHORT"},"didDocumentMetadata":{}}`, "published"},
		{200, asJSON, `{"didDocument":{"id":"SENT"},"didDocumentMetadata":{"method":{"published":false}}}`, "unpublished"},
		{200, asJSON, `{"didDocument":{"id":"SENT"},"didDocumentMetadata":{},"didResolutionMetadata":{"evidence":{"synced":false}}}`, "behind"},
		{200, asJSON, `{"didDocument":{"id":"SENT","service":[{"id":"#left"}]},"didDocumentMetadata":{"deactivated":true}}`, "deactivated"},
		{410, asJSON, `{"didDocument":null,"didDocumentMetadata":{}}`, "deactivated"},
		{410, asText, `Gone`, none},

		{200, asJSON, `{"didDocument":{"id":"did:ion:test:EiB"},"didDocumentMetadata":{}}`, none},
		{200, asJSON, `{"didDocument":{"id":"did:ion:EiA"},"didDocumentMetadata":{}}`, none},
		{200, asJSON, `{"didDocument":{"id":"SENT"},"didDocumentMetadata":{"canonicalId":"did:ion:test:EiB"}}`, none},
		{410, asJSON, `{"didDocument":{"id":"did:ion:test:EiB"},"didDocumentMetadata":{}}`, none},
		{200, asJSON, `{"didDocument":{"id":"did:ion:test:EiB","id":"SENT"},"didDocumentMetadata":{}}`, none},
		{200, asJSON, `{"didDocument":null,"didDocumentMetadata":{}}`, none},
		{200, asJSON, `{"id":"SENT"}`, none},
		{200, asJSON, fullAnswer[:100], none},
		{200, asJSON, fullAnswer + strings.Repeat(" ", maxReplySize), none},

		{404, asJSON, `{"code":"did_not_found","message":"DID Not Found"}`, "not found"},
		{404, asJSON, `{"didResolutionMetadata":{"error":"notFound"}}`, "not found"},
		{404, asJSON, `{"didResolutionMetadata":{"error":{"type":"https://www.w3.org/ns/did#NOT_FOUND"}}}`, "not found"},
		{404, asText, `document not found`, "not found"},
		{404, asText, `No resolve result for SENT`, "not found"},
		{404, asText, ``, none},
		{404, asJSON, `{}`, none},
		{404, asText, `<html>did_not_found`, none},
		{404, asText, `The deployment could not be found. DEPLOYMENT_NOT_FOUND`, none},
		{404, asJSON, `{"error":{"code":"ResourceNotFound","status":"NOT_FOUND"}}`, none},
		{404, asJSON, `{"code":"not_found","message":"Application not found"}`, none},
		{501, asJSON, `{"didResolutionMetadata":{"error":"notFound"}}`, none},
		{404, asText, `404 page not found`, none},
		{404, asText, `Cannot GET /identifiers/SENT`, none},
		{404, asJSON, `{"status":404,"error":"Not Found","path":"/identifiers/SENT"}`, none},
		{404, asJSON, `{"didResolutionMetadata":{"error":"methodNotSupported"}}`, none},
		{404, "text/html; charset=utf-8", `<p>DID not found`, none},
		{404, "application/problem+json", `{"type":"NOT_FOUND"}`, none},

		{400, asJSON, `{"code":"did_incorrect_prefix"}`, "refused"},
		{414, asText, ``, "refused"},
		{302, asJSON, fullAnswer, none},
		{429, asText, ``, none},
		{503, asJSON, fullAnswer, none},
	} {
		var got string
		switch result, published, err := ask(t, test.status, test.mediaType, test.body); {
		case errors.Is(err, ErrNotFound):
			got = "not found"
		case errors.Is(err, ErrRefused):
			got = "refused"
		case err != nil && !strings.Contains(err.Error(), "secret") && !strings.Contains(err.Error(), "did:"):
			got = none
		case err != nil:
			got = "an indiscreet error: " + err.Error()
		case result.Metadata.Deactivated && !strings.Contains(string(result.Document), "service"):
			got = "deactivated"
		case result.Evidence.Synced != nil && !*result.Evidence.Synced:
			got = "behind"
		case published:
			got = "published"
		default:
			got = "unpublished"
		}
		if got != test.want {
			t.Errorf("%d, %.120s: got %s", test.status, test.body, got)
		}
	}
}

func FuzzParseAnswer(f *testing.F) {
	f.Add([]byte(spell(fullAnswer)), false)
	f.Add([]byte(`{"didDocument":null,"didDocumentMetadata":{"method":{}}}`), true)
	f.Fuzz(func(t *testing.T, body []byte, isGone bool) {
		result, _, err := parseAnswer(body, question, isGone)
		if err != nil {
			return
		}
		var document map[string]json.RawMessage
		if json.Unmarshal(result.Document, &document) != nil || string(document["id"]) != spell(`"ASKED"`) {
			t.Errorf("got %s", result.Document)
		}
		if _, err := json.Marshal(result.Metadata); err != nil || isGone && !result.Metadata.Deactivated {
			t.Errorf("got %+v, %v", result.Metadata, err)
		}
	})
}
