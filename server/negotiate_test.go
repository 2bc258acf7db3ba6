package server_test

import (
	"net/http"
	"strconv"
	"testing"

	"github.com/didresolver/didresolver/server"
)

// envelopeNames are what one of the four envelopes calls its parts.
type envelopeNames struct{ content, process, metadata, context string }

func namesIn(mediaType string) envelopeNames {
	names := envelopeNames{"didDocument", "didResolutionMetadata", "didDocumentMetadata", absent}
	if mediaType == dereferencing || mediaType == oldDereferencing {
		names = envelopeNames{"content", "dereferencingMetadata", "contentMetadata", absent}
	}
	if mediaType == oldResolution || mediaType == oldDereferencing {
		names.context = "https://w3id.org/did-resolution/v1"
	}
	return names
}

func TestEnvelopes(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, test := range []struct{ accept, fragment, mediaType, contentType string }{
		{resolution, "", resolution, "application/did"},
		{"", "", resolution, "application/did"},
		{"*/*", "", resolution, "application/did"},
		{"application/*", "", resolution, "application/did"},
		{dereferencing, "", dereferencing, "application/did"},
		{oldResolution, "", oldResolution, "application/did+ld+json"},
		{oldDereferencing, "", oldDereferencing, "application/did+ld+json"},

		{"*/*", "key", dereferencing, "application/did"},
		{resolution, "hub", dereferencing, "application/did"},
		{dereferencing, "key", dereferencing, "application/did"},
		{oldResolution, "key", oldDereferencing, "application/did+ld+json"},

		// The pairs that the Universal Resolver sends.
		{resolution + ",application/did", "", resolution, "application/did"},
		{resolution + ",application/json", "", resolution, "application/did"},
		{dereferencing + ",*/*", "", dereferencing, "application/did"},
		{dereferencing + ",application/did+json", "", dereferencing, "application/did+json"},
		{dereferencing + ",application/did+json;q=0", "", dereferencing, "application/did"},
		{oldDereferencing + ",application/ld+json", "key", oldDereferencing, "application/ld+json"},
	} {
		target, id, names := route+f.updated, f.updated, namesIn(test.mediaType)
		if test.fragment != "" {
			target, id = target+"%23"+test.fragment, "#"+test.fragment
		}
		got := f.get(t, target, test.accept)
		want := members{
			"@context": names.context, names.content + ".id": id, "contentStream": got.at("content"),
			names.process + ".contentType": test.contentType, names.process + ".evidence": `{"source":"store"}`,
			names.process + ".error": absent, names.metadata + ".versionId": lastVersion,
		}
		got.expect(http.StatusOK, test.mediaType, want)
	}
}

func TestBareContent(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, mediaType := range []string{
		"application/did", "application/did+ld+json", "application/did+json", "application/ld+json", "application/json",
	} {
		context := f.get(t, route+f.updated).at("didDocument.@context")
		f.get(t, route+f.updated, mediaType).expect(http.StatusOK, mediaType, members{"id": f.updated, "@context": context})
		f.get(t, route+f.updated+"%23key", mediaType).expect(http.StatusOK, mediaType, members{"id": "#key"})
		f.get(t, route+f.deactivated, mediaType).expect(http.StatusGone, mediaType, members{"id": f.deactivated})
	}
}

type failure struct {
	status        int
	name, oldName string
}

func (r reply) expectFailure(mediaType string, f failure) {
	r.t.Helper()
	names := namesIn(mediaType)
	want := members{
		"@context": names.context, names.content: "null", names.metadata: "{}",
		names.process + "._http_code": strconv.Itoa(f.status), names.process + ".contentType": absent,
	}
	explanation := names.process + ".errorMessage"
	if names.context == absent {
		want[names.process+".error.type"], explanation = errorPrefix+f.name, names.process+".error.detail"
	} else {
		want[names.process+".error"] = f.oldName
	}
	r.expect(f.status, mediaType, want)
	if text := r.at(explanation); text == absent || text == "" {
		r.t.Errorf("%s: nothing says why: %s", r.question, r.Body)
	}
}

func TestErrorsComeInTheEnvelopeOfTheTypeAskedFor(t *testing.T) {
	f := newFixture(t, server.Config{})
	for accept, mediaType := range map[string]string{
		"": resolution, "*/*": resolution, "application/*": resolution, "application/did": resolution,
		resolution: resolution, dereferencing: dereferencing, oldResolution: oldResolution, oldDereferencing: oldDereferencing,
		"application/did+ld+json": oldResolution, "application/did+json": oldResolution,
		"application/ld+json": oldResolution, "application/json": oldResolution,
	} {
		for target, want := range map[string]failure{
			"did:example":             {400, "INVALID_DID", "invalidDid"},
			f.updated + "?a=1&a=1":    {400, "INVALID_DID_URL", "invalidDidUrl"},
			f.updated + "?noCache=no": {400, "INVALID_OPTIONS", "invalidOptions"},
			"did:ion:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA": {404, "NOT_FOUND", "notFound"},
			"did:example:123":   {501, "METHOD_NOT_SUPPORTED", "methodNotSupported"},
			f.updated + "?hl=x": {501, "FEATURE_NOT_SUPPORTED", "featureNotSupported"},
		} {
			f.get(t, route+target, accept).expectFailure(mediaType, want)
		}
	}
	notFound := failure{404, "NOT_FOUND", "notFound"}
	f.get(t, route+f.updated+"%23other", resolution).expectFailure(dereferencing, notFound)
	f.get(t, route+f.updated+"%23other", oldResolution).expectFailure(oldDereferencing, notFound)
	f.get(t, route+f.updated+"%23other", "application/did").expectFailure(resolution, notFound)
	f.get(t, route+"did:example", "text/uri-list").expectFailure(dereferencing, failure{400, "INVALID_DID", "invalidDid"})
}

func TestNotAcceptable(t *testing.T) {
	f := newFixture(t, server.Config{})
	for accept, mediaType := range map[string]string{
		"text/html": resolution, "image/*": resolution, "application/did+cbor": resolution, "nonsense": resolution,
		"*/*;q=0": resolution, "application/did;q=0.000": resolution,
		// A URL is only to be had of a service.
		"text/uri-list": dereferencing, dereferencing + ",text/uri-list": dereferencing,
	} {
		f.get(t, route+f.updated, accept).expectFailure(mediaType, failure{status: 406, name: "REPRESENTATION_NOT_SUPPORTED"})
	}
}

func TestPreference(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, test := range []struct{ accept, want string }{
		{"application/did;q=0.5, application/json;q=0.6", "application/json"},
		{"application/json, application/did", "application/json"},
		{"*/*, application/did", "application/did"},
		{"application/*, application/did", "application/did"},
		{"application/did;q=0.9, */*", resolution},
		{"*/*, " + resolution + ";q=0", dereferencing},
		{"application/*;q=0, */*;q=0.1, application/did;q=0.2", "application/did"},
		{"text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", resolution},
		{"text/html, *; q=.2, */*; q=.2", resolution},
		{"Application/DID ; charset=utf-8 ; Q=0.9, application/json;q=0.8", "application/did"},
		{"application/did;q=NaN, application/json;q=7", "application/did"},
		{" , ,application/did", "application/did"},
		{"application/ld+json;profile=https://w3id.org/did-resolution", oldResolution},
		{`application/ld+json; charset=utf-8; Profile="https://example.com https://w3id.org/did-resolution"`, oldResolution},
		{`application/ld+json;profile="https://example.com"`, "application/ld+json"},
		{`application/json;q=0.5;note="a\",application/did;b"`, "application/json"},
	} {
		f.get(t, route+f.updated, test.accept).expect(http.StatusOK, test.want, nil)
	}
	f.get(t, route+f.updated, "text/html", "application/did").expect(http.StatusOK, "application/did", nil)
}
