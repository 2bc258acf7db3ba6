package envelope_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
)

func TestSuccess(t *testing.T) {
	result := did.Result{
		Document: did.Document(`{"n":1.50}`),
		Metadata: did.Metadata{Created: time.Date(2021, 5, 10, 17, 0, 0, 0, time.UTC)},
		Evidence: did.Evidence{Source: did.SourceNode, Height: new(int64(0)), Synced: new(false)},
	}
	const evidence, metadata = `"evidence":{"source":"node","height":0,"synced":false}}`, `{"created":"2021-05-10T17:00:00Z"}}`
	for shape, want := range map[envelope.Shape]string{
		{}: `{"didDocument":{"n":1.50},"didResolutionMetadata":{"contentType":"application/did",` +
			evidence + `,"didDocumentMetadata":` + metadata,
		{Old: true, Dereferencing: true}: `{"@context":"https://w3id.org/did-resolution/v1","content":{"n":1.50},"contentStream":{"n":1.50},` +
			`"dereferencingMetadata":{"contentType":"application/did+ld+json",` + evidence + `,"contentMetadata":` + metadata,
	} {
		if got := shape.Success(result); string(got) != want {
			t.Errorf("%+v:\n got %s\nwant %s", shape, got, want)
		}
	}
}

func TestFailure(t *testing.T) {
	for _, test := range []struct {
		kind          did.ErrorKind
		status        int
		name, oldName string
	}{
		{did.ErrInvalidDID, 400, "INVALID_DID", "invalidDid"},
		{did.ErrInvalidDIDURL, 400, "INVALID_DID_URL", "invalidDidUrl"},
		{did.ErrInvalidOptions, 400, "INVALID_OPTIONS", "invalidOptions"},
		{did.ErrNotFound, 404, "NOT_FOUND", "notFound"},
		{did.ErrRepresentationNotSupported, 406, "REPRESENTATION_NOT_SUPPORTED", "representationNotSupported"},
		{did.ErrInvalidDIDDocument, 500, "INVALID_DID_DOCUMENT", "invalidDidDocument"},
		{did.ErrInternal, 500, "INTERNAL_ERROR", "internalError"},
		{did.ErrMethodNotSupported, 501, "METHOD_NOT_SUPPORTED", "methodNotSupported"},
		{did.ErrFeatureNotSupported, 501, "FEATURE_NOT_SUPPORTED", "featureNotSupported"},
		{did.ErrUnavailable, 503, "INTERNAL_ERROR", "internalError"},
	} {
		err := test.kind.Withf("why")
		if got := envelope.Status(did.Result{}, err); got != test.status {
			t.Errorf("%s: the status is %d", test.kind, got)
		}
		rest := fmt.Sprintf(`,"_http_code":%d},"didDocumentMetadata":{}}`, test.status)
		got := string(envelope.Shape{}.Failure(err))
		if !strings.HasPrefix(got, `{"didDocument":null,"didResolutionMetadata":{"error":{"type":"https://www.w3.org/ns/did#`+test.name+`","title":"`) ||
			!strings.HasSuffix(got, `","detail":"why"}`+rest) {
			t.Errorf("%s: got %s", test.kind, got)
		}
		got = string(envelope.Shape{Old: true}.Failure(err))
		if !strings.HasSuffix(got, `"didDocument":null,"didResolutionMetadata":{"error":"`+test.oldName+`","errorMessage":"why"`+rest) {
			t.Errorf("%s: got %s", test.kind, got)
		}
	}
}

func TestCauseIsNeverSent(t *testing.T) {
	cause := errors.New("/srv/private is full")
	for _, err := range []error{cause, did.ErrUnavailable.Wrap(cause, "why"), fmt.Errorf("%w: %w", did.ErrNotFound, cause)} {
		if got := (envelope.Shape{}).Failure(err); !json.Valid(got) || strings.Contains(string(got), "private") {
			t.Errorf("%v: got %s", err, got)
		}
	}
}

func TestASCII(t *testing.T) {
	for text, want := range map[string]string{
		`"plain ~ \u00e9"`: `"plain ~ \u00e9"`,
		`{"é":"a€b"}`:      `{"\u00e9":"a\u20acb"}`,
		`"\\😀"`:            `"\\\ud83d\ude00"`,
		"\"\x7f\u009b\"":   `"\u007f\u009b"`,
		"\"\xff\"":         `"\ufffd"`,
	} {
		if got := envelope.ASCII([]byte(text)); string(got) != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}
