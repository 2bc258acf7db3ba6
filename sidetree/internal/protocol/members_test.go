package protocol_test

import (
	"fmt"
	"strings"
	"testing"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

// overlongHash is a well-formed multihash, whose only fault is its length.
func overlongHash() string { return st.Encode(append([]byte{0x12, 100}, make([]byte, 100)...)) }

func TestRequiredMembersOfEachFile(t *testing.T) {
	var cases []batchCase
	for _, c := range []struct {
		file          st.File
		path, names   string
		onION, onSpec string
	}{
		{st.CoreIndex, "", "provisionalIndexFileUri coreProofFileUri", unread, ""},
		{st.CoreIndex, "operations create 0", "suffixData", unread, ""},
		{st.CoreIndex, "operations create 0 suffixData", "deltaHash recoveryCommitment", unread, ""},
		{st.CoreIndex, "operations recover 0", "didSuffix revealValue", unread, ""},
		{st.CoreIndex, "operations deactivate 0", "didSuffix revealValue", unread, ""},
		{st.ProvisionalIndex, "", "chunks provisionalProofFileUri operations", indexLost, ""},
		{st.ProvisionalIndex, "chunks 0", "chunkFileUri", indexLost, ""},
		{st.ProvisionalIndex, "operations", "update", indexLost, ""},
		{st.ProvisionalIndex, "operations update 0", "didSuffix revealValue", indexLost, ""},
		{st.CoreProof, "", "operations", allLost, ""},
		{st.CoreProof, "operations", "recover deactivate", allLost, ""},
		{st.CoreProof, "operations deactivate 0", "signedData", allLost, ""},
		{st.ProvisionalProof, "", "operations", deltasLost, updatesLost},
		{st.ProvisionalProof, "operations", "update", deltasLost, updatesLost},
		{st.ProvisionalProof, "operations update 0", "signedData", deltasLost, updatesLost},
		{st.Chunk, "", "deltas", deltasLost, ""},
		{st.Chunk, "deltas 0", "patches updateCommitment", deltasLost, ""},
		{st.Chunk, "deltas 1", "patches updateCommitment", deltasLost, ""},
		{st.Chunk, "deltas 2", "patches updateCommitment", deltasLost, ""},
	} {
		for name := range strings.FieldsSeq(c.names) {
			for label, value := range map[string]any{"absent": absent{}, "null": nil, "a number": 1} {
				title := fmt.Sprintf("%s %s %s is %s", c.file, c.path, name, label)
				cases = append(cases, batchCase{title, member(c.file, c.path, name, value), c.onION, c.onSpec})
			}
		}
	}
	runBatchCases(t, cases)
}

func TestListsOfTheIndexFiles(t *testing.T) {
	recovery := func(b *st.Batch) { b.Operations = b.Operations[recoverIndex : recoverIndex+1] }
	update := func(name string) damage {
		return member(st.ProvisionalIndex, "operations update 0", name, overlongHash())
	}
	runBatchCases(t, []batchCase{
		{"recover is no array", member(st.CoreIndex, "operations", "recover", st.Object{}), unread, ""},
		{"deactivate is no array", member(st.CoreIndex, "operations", "deactivate", st.Object{}), unread, ""},
		{"one recover twice", all(counted(9), doubled(st.CoreIndex, "operations", "recover")), unread, ""},
		{"one deactivate twice", all(counted(9), doubled(st.CoreIndex, "operations", "deactivate")), unread, ""},
		{"a lone recover needs its delta", all(recovery, member(st.CoreIndex, "", "provisionalIndexFileUri", absent{})), unread, ""},
		{"overlong didSuffix", update("didSuffix"), intact, indexLost},
		{"overlong revealValue", update("revealValue"), intact, indexLost},
	})
}

func TestRequiredMembersOfSignedData(t *testing.T) {
	signing := func(index int, edit func(header, payload st.Object)) damage {
		return func(b *st.Batch) { b.Operations[index] = b.Operations[index].Resigned(recoveryKey(0), edit) }
	}
	payload := func(index int, name string, value any) damage {
		return signing(index, func(_, payload st.Object) { set(payload, name, value) })
	}
	nonce := func(value any) damage {
		return signing(recoverIndex, func(_, payload st.Object) { set(at(payload, "recoveryKey"), "nonce", value) })
	}
	runBatchCases(t, []batchCase{
		{"no alg", signing(recoverIndex, func(header, _ st.Object) { delete(header, "alg") }), allLost, ""},
		{"update without its key", payload(updateIndex, "updateKey", absent{}), deltasLost, updatesLost},
		{"recover without deltaHash", payload(recoverIndex, "deltaHash", absent{}), allLost, ""},
		{"deactivate without its key", payload(deactivateIndex, "recoveryKey", absent{}), allLost, ""},
		{"overlong deltaHash of an update", payload(updateIndex, "deltaHash", overlongHash()), intact, updatesLost},
		{"overlong deltaHash of a recover", payload(recoverIndex, "deltaHash", overlongHash()), intact, allLost},
		{"overlong recoveryCommitment", payload(recoverIndex, "recoveryCommitment", overlongHash()), intact, allLost},
		{"long nonce", nonce(st.Encode(make([]byte, 17))), allLost, ""},
		{"nonce in plain base64", nonce(strings.Repeat("+", 21) + "A"), allLost, ""},
	})
}
