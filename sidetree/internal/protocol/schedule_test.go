package protocol_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/protocoltest"
)

func versionWith(parameters string) string { return `[{"height":0,"parameters":{` + parameters + `}}]` }

func TestVersionKeepsWhatItDoesNotName(t *testing.T) {
	schedule := must(protocol.ParseSchedule([]byte(`[{"height":5,"parameters":{"NONCE_SIZE":8,"KEY_ALGORITHM":"secp256k1"}},
		{"height":7},{"height":9,"parameters":{"MAX_DELTA_SIZE":2e3}}]`)))
	for height, want := range map[int64][2]int{0: {16, 1000}, 4: {16, 1000}, 5: {8, 1000}, 8: {8, 1000}, 9: {8, 2000}} {
		if r := schedule.Rules(protocol.Sidetree, height); [2]int{r.NonceSize, r.MaxDeltaSize} != want {
			t.Errorf("at height %d: got %+v, want %v", height, r.Limits, want)
		}
	}
}

func TestBadVersionsAreRefusedByName(t *testing.T) {
	for text, want := range map[string]string{
		``: "the versions are", `{}`: "a JSON array", `[]`: "a JSON array", `[1]`: "not an object",
		"[" + strings.Repeat("{},", 100) + "{}]": "1 to 100",
		`[{}]`:                                   "height must be",
		`[{"height":"1"}]`:                       "height must be",
		`[{"height":-1}]`:                        "height must be",
		`[{"height":1},{"height":1}]`:            "version 2 of 2: its height is not above",
		`[{"height":0,"limits":{}}]`:             "limits",
		`[{"height":0,"parameters":[]}]`:         "parameters is not an object",
		`[{"height":0,"version":"1.1.0"}]`:       `the version "1.1.0" of Sidetree is not implemented`,
		`[{"height":0,"version":["1.0.1"]}]`:     "is not implemented",

		versionWith(`"SIGNATURE_ALGORITHM":"EdDSA"`):  `the SIGNATURE_ALGORITHM "EdDSA" is not implemented; only "ES256K" is`,
		versionWith(`"HASH_ALGORITHM":[]`):            "HASH_ALGORITHM [] is not implemented",
		versionWith(`"max_delta_size":1`):             `"max_delta_size" is not a parameter`,
		versionWith(`"GENESIS_TIME":1`):               "GENESIS_HEIGHT",
		versionWith(`"NONCE_SIZE":0`):                 "NONCE_SIZE must be a whole number from 1 to 256",
		versionWith(`"NONCE_SIZE":1.5`):               "NONCE_SIZE must be",
		versionWith(`"NONCE_SIZE":1,"NONCE_SIZE":2`):  "the versions are",
		versionWith(`"MAX_CHUNK_FILE_SIZE":40000001`): "MAX_CHUNK_FILE_SIZE must be",
	} {
		if _, err := protocol.ParseSchedule([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", text, err, want)
		}
	}
}

// The files are all far below [protocol.SmallFileSize].
func TestEachLimitOfAVersionBindsItsBatches(t *testing.T) {
	o := newOwner()
	key := st.NewKey("other").With("nonce", st.Encode(make([]byte, 16)))
	written := st.NewBatch(st.Sidetree, 1, o.create.Operation, st.Update(st.Hash(nil), key, updateKey(1), st.AddService("s"))).Write()
	size := func(file st.File) int { return len(written.Files[file].Data) }
	faultUnder := func(name string, value int) string {
		schedule := must(protocol.ParseSchedule([]byte(versionWith(fmt.Sprintf("%q:%d", name, value)))))
		return schedule.Rules(protocol.Sidetree, 1).ReadBatch(protocoltest.Anchor(written.Anchor), protocoltest.Lookup(written)).Fault
	}
	for name, least := range map[string]int{
		"MAX_OPERATION_COUNT": 2, "NONCE_SIZE": 16, "MAX_CAS_URI_LENGTH": len(written.Files[st.Chunk].URI),
		"MAX_CORE_INDEX_FILE_SIZE": size(st.CoreIndex), "MAX_PROVISIONAL_INDEX_FILE_SIZE": size(st.ProvisionalIndex),
		"MAX_PROOF_FILE_SIZE": size(st.ProvisionalProof), "MAX_CHUNK_FILE_SIZE": size(st.Chunk),
	} {
		if within, past := faultUnder(name, least), faultUnder(name, least-1); within != "" || past == "" {
			t.Errorf("%s: %d gives the fault %q, and one less %q", name, least, within, past)
		}
	}
}

// FuzzSchedule checks that what is read is written as a text that reads the same.
func FuzzSchedule(f *testing.F) {
	f.Add(versionWith(`"MAX_DELTA_SIZE":2000,"HASH_ALGORITHM":"SHA256"`))
	f.Add(`[{"height":1,"version":"1.0.1","parameters":{"NONCE_SIZE":8}},{"height":2},{"height":3,"parameters":{"NONCE_SIZE":16}}]`)
	f.Fuzz(func(t *testing.T, text string) {
		schedule, err := protocol.ParseSchedule([]byte(text))
		if err != nil {
			return
		}
		again, err := protocol.ParseSchedule(jsontree.Encode(schedule.JSON()))
		if _, differ := again.FirstDifference(schedule); err != nil || differ || !slices.Equal(again, schedule) {
			t.Fatalf("%v reads back as %v, %v", schedule, again, err)
		}
	})
}
