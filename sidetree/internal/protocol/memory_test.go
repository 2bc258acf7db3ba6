package protocol_test

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"runtime"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A tree of any of these files would take over twenty times its text.
func TestFilesOfTinyValuesTakeLittleMemory(t *testing.T) {
	const hash = `"EiDKIkwqO69IPG3pOlHkdb86nYt0aNxSHZu2r-bhEznjdA"`
	const delta = `"patches":[],"updateCommitment":` + hash
	tiny := "[" + strings.Repeat(`{},`, 200_000) + "0]"
	encode := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }
	coordinate := `"` + strings.Repeat("A", 43) + `"`
	proofs := func(header string) string {
		payload := `{"deltaHash":` + hash + `,"updateKey":{"kty":"EC","crv":"secp256k1","x":` + coordinate +
			`,"y":` + coordinate + `}}`
		return `"operations":{"update":[{"signedData":"` + encode(header) + "." + encode(payload) + `.AA"}]}`
	}
	for name, c := range map[string]struct{ uri, text, fault string }{
		"index":           {"core", `{"operations":{"create":` + tiny + `}}`, "core index file is invalid"},
		"large delta":     {"chunk", `{"deltas":[{` + delta + `,"patches":` + tiny + `}]}`, "limit of 1000"},
		"replaced member": {"chunk", `{"deltas":[{"patches":` + tiny + `,` + delta + `}]}`, ""},
		"ignored member":  {"proof", `{"x":` + tiny + `,` + proofs(`{"alg":"ES256K"}`) + `}`, ""},
		"header":          {"proof", `{` + proofs(`{"alg":`+tiny+`}`) + `}`, "alg is not"},
		"replaced alg":    {"proof", `{` + proofs(`{"alg":`+tiny+`,"alg":"ES256K"}`) + `}`, ""},
	} {
		texts := map[string]string{
			"core": `{"provisionalIndexFileUri":"index"}`,
			"index": `{"chunks":[{"chunkFileUri":"chunk"}],"provisionalProofFileUri":"proof",` +
				`"operations":{"update":[{"didSuffix":` + hash + `,"revealValue":` + hash + `}]}}`,
			"chunk": `{"deltas":[{` + delta + `}]}`,
			"proof": `{` + proofs(`{"alg":"ES256K"}`) + `}`,
		}
		texts[c.uri] = c.text
		files := map[string][]byte{}
		for uri, text := range texts {
			var packed bytes.Buffer
			writer := gzip.NewWriter(&packed)
			if _, err := writer.Write([]byte(text)); err != nil || writer.Close() != nil {
				t.Fatal(err)
			}
			files[uri] = packed.Bytes()
		}
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		batch := protocol.IONRules().ReadBatch(protocol.Anchor{AnchorString: "1.core"},
			func(uri string, _ int) (protocol.File, bool) { return protocol.File{Data: files[uri]}, true })
		runtime.ReadMemStats(&after)
		if (batch.Fault == "") != (c.fault == "") || !strings.Contains(batch.Fault, c.fault) {
			t.Errorf("%s: the fault is %q, want %q", name, batch.Fault, c.fault)
		}
		if taken := after.TotalAlloc - before.TotalAlloc; taken > 8*uint64(len(c.text)) {
			t.Errorf("%s: %d bytes were allocated for a text of %d", name, taken, len(c.text))
		}
	}
}
