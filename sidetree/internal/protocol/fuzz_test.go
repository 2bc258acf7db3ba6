package protocol_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocoltest"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// checkBatch asserts what holds of any batch, and replays what it has.
func checkBatch(t *testing.T, anchor protocol.Anchor, files protocol.FileLookup) {
	t.Helper()
	for _, rules := range bothRules() {
		batch := rules.ReadBatch(anchor, files)
		losses(t, batch)
		counted := map[string]bool{}
		for _, op := range batch.Operations {
			if !op.Loss.Whole && (counted[op.Suffix] || len(op.Proof) == 0 || len(op.Delta) > protocol.MaxDeltaSize) {
				t.Errorf("this should not count: %+v", op)
			}
			counted[op.Suffix] = counted[op.Suffix] || !op.Loss.Whole
			checkRenders(t, replayAll(rules, []protocol.Operation{op}).Current)
		}
	}
}

func checkRenders(t *testing.T, state protocol.State) {
	t.Helper()
	if document := state.Document.Render("did:example:1"); !json.Valid(document) {
		t.Errorf("the document is not JSON: %s", document)
	}
}

func FuzzAnchorString(f *testing.F) {
	written := mixedBatch().Write()
	f.Add(written.Anchor.AnchorString)
	f.Fuzz(func(t *testing.T, text string) {
		checkBatch(t, protocol.Anchor{AnchorString: text}, protocoltest.Lookup(written))
	})
}

// fuzzFile puts other text under the URI of one file of a valid batch.
func fuzzFile(f *testing.F, file st.File) {
	f.Helper()
	batch := mixedBatch()
	packed(file, func(text []byte) []byte {
		f.Add(text)
		return st.Gzip(text)
	})(&batch)
	written := batch.Write()
	// A new compressor for each input would take most of the time.
	packer, _ := gzip.NewWriterLevel(nil, gzip.NoCompression)
	f.Fuzz(func(t *testing.T, text []byte) {
		var data bytes.Buffer
		packer.Reset(&data)
		if _, err := packer.Write(text); err != nil || packer.Close() != nil {
			t.Fatal("cannot pack the file")
		}
		written.Files[file] = st.Stored{URI: written.Files[file].URI, Data: data.Bytes()}
		checkBatch(t, protocoltest.Anchor(written.Anchor), protocoltest.Lookup(written))
	})
}

func FuzzCoreIndexFile(f *testing.F)        { fuzzFile(f, st.CoreIndex) }
func FuzzCoreProofFile(f *testing.F)        { fuzzFile(f, st.CoreProof) }
func FuzzProvisionalIndexFile(f *testing.F) { fuzzFile(f, st.ProvisionalIndex) }
func FuzzProvisionalProofFile(f *testing.F) { fuzzFile(f, st.ProvisionalProof) }
func FuzzChunkFile(f *testing.F)            { fuzzFile(f, st.Chunk) }

// The header and payload are fuzzed decoded. None but those signed may apply.
func FuzzSignedData(f *testing.F) {
	o := newOwner()
	update := o.update(0, 1, "a")
	dot := strings.LastIndex(update.SignedData, ".")
	update.Resigned(updateKey(0), func(header, payload st.Object) {
		f.Add(st.Canonical(header), st.Canonical(payload), update.SignedData[dot:])
	})
	sound := operationsOf(protocol.IONRules(), []step{o.create, update})
	f.Fuzz(func(t *testing.T, header, payload []byte, tail string) {
		signed := st.Encode(header) + "." + st.Encode(payload)
		operations := slices.Clone(sound)
		operations[1].Proof = []byte(signed + tail)
		for _, rules := range bothRules() {
			applied := replayAll(rules, operations).Verdicts[1].Status == protocol.Applied
			if applied && !strings.HasPrefix(signed+tail, update.SignedData[:dot+1]) {
				t.Errorf("%s was applied, but never signed", operations[1].Proof)
			}
		}
	})
}

// The suffix is computed from the input, or hardly any would get past its check.
func FuzzLongForm(f *testing.F) {
	create := newOwner().create
	f.Add(st.Canonical(create.SuffixData), st.Canonical(create.Delta))
	f.Add(draftSuffixData(draftDelta("c")), draftDelta("c"))
	f.Fuzz(func(t *testing.T, suffixData, delta []byte) {
		joined := st.Encode(slices.Concat([]byte(`{"delta":`), delta, []byte(`,"suffixData":`), suffixData, []byte(`}`)))
		for _, payload := range []string{joined, dotted(suffixData, delta).payload, string(delta)} {
			for _, rules := range bothRules() {
				if state, err := rules.InitialState(st.Hash(suffixData), payload); err == nil {
					checkRenders(t, state)
				}
				if _, err := rules.InitialState(suffixOf("other"), payload); err == nil {
					t.Errorf("%s passes for another DID", payload)
				}
			}
		}
	})
}
