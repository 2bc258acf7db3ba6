package main

import (
	"encoding/json"
	"testing"
)

func TestResolve(t *testing.T) {
	archive, live, deactivated := sampleArchive()
	p := newProgram(t)
	p.reading(archive).run("import", "-").expect(0, "Imported", "")
	for _, test := range []struct {
		url            string
		code           int
		stdout, stderr string
	}{
		{live, 0, `"id": "` + live + `"`, ""},
		{"\uFEFF" + live + "\r", 0, `"id": "` + live + `"`, ""},
		{live + "#key", 0, `"contentStream"`, ""},
		{"did:ion:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", 3, "#NOT_FOUND", "not found"},
		{live + "?versionId=1", 3, "#NOT_FOUND", "no version 1"},
		{deactivated, 4, `"deactivated": true`, "deactivated"},
		{"not-a-did", 5, `#INVALID_DID"`, "invalid DID"},
		{live + "?a=%zz", 5, "#INVALID_DID_URL", "escape"},
		{live + "?versionTime=yesterday", 5, "#INVALID_OPTIONS", "versionTime"},
		{"did:example:123", 6, "#METHOD_NOT_SUPPORTED", `"example"`},
		{live + "?hl=x", 6, "#FEATURE_NOT_SUPPORTED", `"hl"`},
	} {
		got := p.run("resolve", test.url)
		got.expect(test.code, test.stdout, test.stderr)
		if !json.Valid([]byte(got.stdout)) {
			t.Errorf("%s: stdout is not one JSON text:\n%s", test.url, got.stdout)
		}
	}
}
