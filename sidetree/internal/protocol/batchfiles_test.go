package protocol_test

import (
	"bytes"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocoltest"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func TestProofFiles(t *testing.T) {
	runBatchCases(t, []batchCase{
		{"unknown core member", member(st.CoreProof, "", "extra", 1), intact, allLost},
		{"unknown provisional member", member(st.ProvisionalProof, "", "extra", 1), intact, updatesLost},
		{"updates among core proofs", member(st.CoreProof, "operations", "update", []any{}), allLost, ""},
		{"recovers among provisional proofs", member(st.ProvisionalProof, "operations", "recover", []any{}), deltasLost, updatesLost},
		{"no operations", member(st.CoreProof, "", "operations", absent{}), allLost, ""},
		{"unknown member of an entry", member(st.CoreProof, "operations recover 0", "extra", 1), allLost, ""},
		{"signedData an object", member(st.CoreProof, "operations recover 0", "signedData", st.Object{}), allLost, ""},
		{"too few core proofs", member(st.CoreProof, "operations", "deactivate", []any{}), allLost, ""},
		{"too many core proofs", doubled(st.CoreProof, "operations", "recover"), allLost, ""},
		{"too many provisional proofs", doubled(st.ProvisionalProof, "operations", "update"), deltasLost, updatesLost},
		{"empty list", all(
			func(b *st.Batch) { b.Operations = b.Operations[:deactivateIndex] },
			member(st.CoreProof, "operations", "deactivate", []any{}),
		), "ok ok", ""},
	})
}

func TestSignedDataShape(t *testing.T) {
	signing := func(index int, edit func(header, payload st.Object)) damage {
		return func(b *st.Batch) { b.Operations[index] = b.Operations[index].Resigned(recoveryKey(0), edit) }
	}
	header := func(name string, value any) damage {
		return signing(recoverIndex, func(header, _ st.Object) { set(header, name, value) })
	}
	payload := func(index int, name string, value any) damage {
		return signing(index, func(_, payload st.Object) { set(payload, name, value) })
	}
	key := func(name string, value any) damage {
		return signing(recoverIndex, func(_, payload st.Object) { set(at(payload, "recoveryKey"), name, value) })
	}
	part := func(n int, text string) damage {
		return func(b *st.Batch) {
			parts := strings.Split(b.Operations[recoverIndex].SignedData, ".")
			parts[n] = text
			b.Operations[recoverIndex].SignedData = strings.Join(parts, ".")
		}
	}
	runBatchCases(t, []batchCase{
		{"no header", part(0, ""), allLost, ""},
		{"detached payload", part(1, ""), allLost, ""},
		{"no signature", part(2, ""), allLost, ""},
		{"padded signature", part(2, "AA=="), allLost, ""},
		{"four parts", part(2, "AA.AA"), allLost, ""},
		{"a bad signature is not a bad file", part(2, "AA"), intact, ""},
		{"alg none", header("alg", "none"), allLost, ""},
		{"typ", header("typ", "JWT"), allLost, ""},
		{"kid", header("kid", "#key"), allLost, intact},
		{"kid that is no string", header("kid", 1), allLost, ""},
		{"unknown member", payload(recoverIndex, "extra", 1), allLost, ""},
		{"unknown member in an update", payload(updateIndex, "extra", 1), deltasLost, updatesLost},
		{"no deltaHash", payload(updateIndex, "deltaHash", absent{}), deltasLost, updatesLost},
		{"no recoveryCommitment", payload(recoverIndex, "recoveryCommitment", absent{}), allLost, ""},
		{"no didSuffix", payload(deactivateIndex, "didSuffix", absent{}), allLost, ""},
		{"another didSuffix", payload(deactivateIndex, "didSuffix", suffixOf("other")), allLost, intact},
		{"anchorOrigin", payload(recoverIndex, "anchorOrigin", "origin"), allLost, intact},
		{"anchorOrigin in an update", payload(updateIndex, "anchorOrigin", "origin"), deltasLost, updatesLost},
		{"anchorFrom", payload(deactivateIndex, "anchorFrom", 1), allLost, intact},
		{"anchorUntil", payload(updateIndex, "anchorUntil", 1), deltasLost, intact},
		{"anchorUntil that is no number", payload(recoverIndex, "anchorUntil", "1"), allLost, ""},
		{"no key", payload(recoverIndex, "recoveryKey", absent{}), allLost, ""},
		{"another kty", key("kty", "OKP"), allLost, ""},
		{"another curve", key("crv", "P-256"), allLost, ""},
		{"short coordinate", key("y", strings.Repeat("A", 42)), allLost, ""},
		{"a point off the curve is not a bad file", key("y", strings.Repeat("A", 43)), intact, ""},
		{"private key", key("d", strings.Repeat("A", 43)), allLost, ""},
		{"nonce", key("nonce", st.Encode(make([]byte, 16))), allLost, intact},
		{"short nonce", key("nonce", st.Encode(make([]byte, 15))), allLost, ""},
	})
}

func TestChunkFile(t *testing.T) {
	delta := func(name string, value any) damage { return member(st.Chunk, "deltas 2", name, value) }
	cases := []batchCase{
		{"unknown member", member(st.Chunk, "", "extra", 1), deltasLost, ""},
		{"too few deltas", member(st.Chunk, "", "deltas", []any{st.Delta(updateKey(0))}), deltasLost, ""},
		{"too many deltas", doubled(st.Chunk, "", "deltas"), deltasLost, ""},
		{"null deltas", member(st.Chunk, "", "deltas", []any{nil, nil, nil}), deltasLost, ""},
		{"unknown member of a delta", delta("extra", 1), deltasLost, ""},
		{"no patches", delta("patches", absent{}), deltasLost, ""},
		{"no updateCommitment", delta("updateCommitment", absent{}), deltasLost, ""},
		{"invalid patch", delta("patches", []st.Object{{"action": "-custom"}}), deltasLost, intact},
		{"space between deltas", respelt(st.Chunk, `"deltas":[`, `"deltas" : [ `), intact, ""},
		{"space inside a delta", respelt(st.Chunk, `"patches":`, `"patches": `), intact, ""},
		{"the last of a repeated name wins", respelt(st.Chunk, `{`, `{"deltas":[1],`), intact, ""},
	}
	for size, want := range map[int]string{1000: intact, 1001: deltasLost} {
		cases = append(cases, batchCase{"delta of " + strconv.Itoa(size) + " bytes", func(b *st.Batch) {
			b.Operations[createIndex] = createWithDeltaSize(size)
		}, want, ""})
	}
	runBatchCases(t, cases)
}

// createWithDeltaSize pads mostly with two-byte characters, since the limit is in bytes.
func createWithDeltaSize(size int) st.Operation {
	create := func(padding string) st.Operation {
		service := st.Object{"id": "a", "type": "Padding", "serviceEndpoint": st.Object{"padding": padding}}
		return st.Create(recoveryKey(0), updateKey(0), st.Object{"action": "add-services", "services": []st.Object{service}})
	}
	room := size - len(st.Canonical(create("").Delta))
	return create(strings.Repeat("é", room/2) + strings.Repeat("x", room%2))
}

func TestDeltaIsKeptCanonical(t *testing.T) {
	batch := mixedBatch()
	respelt(st.Chunk, `"id":"c"`, `"id" : "\u0063"`)(&batch)
	written := batch.Write()
	got := protocol.IONRules().ReadBatch(protocoltest.Anchor(written.Anchor), protocoltest.Lookup(written)).Operations[createIndex].Delta
	if want := st.Canonical(batch.Operations[createIndex].Delta); !bytes.Equal(got, want) {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}
