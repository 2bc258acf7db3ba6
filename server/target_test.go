package server_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/server"
)

func TestSpellingsOfATarget(t *testing.T) {
	f := newFixture(t, server.Config{})
	encoded := url.QueryEscape(f.updated)
	for target, version := range map[string]string{
		f.updated:       lastVersion,
		f.updated + "?": lastVersion,
		encoded:         lastVersion,
		strings.ReplaceAll(f.updated, ":", "%3a"): lastVersion,

		f.updated + "?versionId=10000000":                                   firstVersion,
		f.updated + "?%76ersionId=1000000%30&":                              firstVersion,
		f.updated + "%3FversionId=10000000":                                 firstVersion,
		f.updated + "%3fversionId%3d10000000":                               firstVersion,
		f.updated + "?versionTime=2009-01-03T20:00:00Z":                     firstVersion,
		encoded + "%3FversionTime%3D2009-01-03T20%253A00%253A00Z":           firstVersion,
		encoded + "?versionId=10000000":                                     firstVersion,
		encoded + "%3FversionId%3D10000000?noCache=true":                    firstVersion,
		encoded + "%3FversionId%3D10000000?versionId=10000000":              firstVersion,
		encoded + "?" + url.QueryEscape(`{"versionId":10000000,"hl":null}`): firstVersion,
		encoded + "?" + url.QueryEscape(`{"noCache":true}`):                 lastVersion,
	} {
		f.get(t, route+target).expectVersion(f.updated, version)
	}
	f.get(t, "http://resolver.example"+route+f.updated).expectVersion(f.updated, lastVersion)
}

func TestFaultyTargets(t *testing.T) {
	f := newFixture(t, server.Config{})
	encoded := url.QueryEscape(f.updated)
	for _, test := range []struct {
		target string
		status int
		name   string
	}{
		{"", 400, "INVALID_DID"},
		{"not-a-did", 400, "INVALID_DID"},
		{"did:EXAMPLE:123", 400, "INVALID_DID"},
		{"/" + f.updated, 400, "INVALID_DID"},
		{"../identifiers/" + f.updated, 400, "INVALID_DID"},
		{url.QueryEscape(encoded), 400, "INVALID_DID"},
		{"did%3Aion%3A%C3%A9", 400, "INVALID_DID"},
		{f.updated + "?versionId=%zz", 400, "INVALID_DID_URL"},
		{encoded + "?versionId=%zz", 400, "INVALID_DID_URL"},
		{encoded + "%3FversionId%3D%25zz", 400, "INVALID_DID_URL"},
		{encoded + "?versionId=1&versionId=1", 400, "INVALID_DID_URL"},
		{encoded + "?%7B%22noCache%22", 400, "INVALID_DID_URL"},
		{encoded + "%3FversionId%3D1?versionId=2", 400, "INVALID_OPTIONS"},
		{encoded + "?hl=" + strings.Repeat("a", 70_000), 400, "INVALID_OPTIONS"},
		{f.updated + "/path", 404, "NOT_FOUND"},
		{f.updated + "//../" + f.updated, 404, "NOT_FOUND"},
		{encoded + "%2Fpath", 404, "NOT_FOUND"},
		// An escape in a DID is part of it, so these are not the DID that is stored.
		{strings.Replace(f.updated, ":E", ":%45", 1), 400, "INVALID_DID"},
		{strings.Replace(encoded, "%3AE", "%3A%2545", 1), 400, "INVALID_DID"},
		// Only a DID URL that is encoded whole is followed by options.
		{f.updated + "?" + url.QueryEscape(`{"noCache":true}`), 501, "FEATURE_NOT_SUPPORTED"},
	} {
		f.get(t, route+test.target).expectError(test.status, test.name)
	}
	f.get(t, strings.TrimSuffix(route, "/")).expectError(400, "INVALID_DID")
}

func TestNamesAreDecodedOnceAndPlusIsAPlus(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, target := range []string{f.updated + "?a+b%2520=1", url.QueryEscape(f.updated) + "?a+b%2520=1", f.updated + "%3Fa+b%252520=1"} {
		if detail := f.get(t, route+target).at("didResolutionMetadata.error.detail"); !strings.Contains(detail, `"a+b%20"`) {
			t.Errorf("%s: %s", target, detail)
		}
	}
}

func TestPost(t *testing.T) {
	f := newFixture(t, server.Config{})
	post := func(query, body string) reply { return f.ask(t, http.MethodPost, route+f.updated+query, body) }
	post("", "").expectVersion(f.updated, lastVersion)
	post("?versionId=10000000", "{}").expectVersion(f.updated, firstVersion)
	post("", `{"versionId":"10000000","noCache":true}`).expectVersion(f.updated, firstVersion)
	post("?versionId=10000000", "\uFEFF{\"versionId\":\"10000000\"}\r\n").expectVersion(f.updated, firstVersion)
	post("", `{"hl":"x"}`).expectError(501, "FEATURE_NOT_SUPPORTED")
	post("?versionId=20000000", `{"versionId":"10000000"}`).expectError(400, "INVALID_OPTIONS")
	for _, body := range []string{
		"versionId=1", "[]", "null", "{} {}", `{"noCache":true,"noCache":true}`, `{"noCache":[]}`, strings.Repeat(" ", 1<<20) + "{}",
	} {
		post("", body).expectError(400, "INVALID_OPTIONS")
	}
	f.ask(t, http.MethodGet, route+f.updated, `{"versionId":"10000000"}`).expectVersion(f.updated, lastVersion)
}
