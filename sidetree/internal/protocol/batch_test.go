package protocol_test

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocoltest"

	"github.com/didresolver/didresolver/internal/method/evidence"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// What becomes of the create, the recover, the deactivate and the update of
// mixedBatch. A question mark is a loss that a file may yet make good, and the
// operations of an unusable index file are not listed at all.
const (
	intact      = "ok ok ok ok"
	unread      = "void"
	allLost     = "lost lost lost lost"
	deltasLost  = "bare bare ok lost"
	indexLost   = "bare bare ok"
	updatesLost = "ok ok ok lost"
)

// The places of the operations in mixedBatch.
const (
	createIndex = iota
	recoverIndex
	deactivateIndex
	updateIndex
)

func losses(t *testing.T, batch protocol.Batch) string {
	t.Helper()
	if len(batch.Operations) == 0 && batch.Fault != "" {
		return unread
	}
	var words []string
	for _, op := range batch.Operations {
		word := "ok"
		switch {
		case op.Loss.Whole:
			word = "lost"
		case op.Loss.Reason != "":
			word = "bare"
		}
		if op.Loss.Waiting {
			word += "?"
		}
		if wanted := word == "ok" && op.Type != protocol.Deactivate; !op.Loss.Whole && wanted != (op.Delta != nil) {
			t.Errorf("the %s is %s, with the delta %q", op.Type, word, op.Delta)
		}
		if word != "ok" && !op.Loss.Waiting && batch.Fault == "" {
			t.Errorf("the %s is %s for good, but the batch has no fault", op.Type, word)
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

// A damage is done to mixedBatch.
type damage func(*st.Batch)

type batchCase struct {
	name          string
	damage        damage
	onION, onSpec string
}

func runBatchCases(t *testing.T, cases []batchCase) {
	t.Helper()
	for _, c := range cases {
		batch := mixedBatch()
		c.damage(&batch)
		written := batch.Write()
		underBoth(t, c.name, c.onION, c.onSpec, func(t *testing.T, rules protocol.Rules) string {
			read := rules.ReadBatch(protocoltest.Anchor(written.Anchor), protocoltest.Lookup(written))
			if len(read.Missing) > 0 {
				t.Errorf("it waits for %q", read.Missing)
			}
			return losses(t, read)
		})
	}
}

func member(file st.File, path, name string, value any) damage {
	return func(b *st.Batch) {
		b.Edit = map[st.File]func(st.Object){file: func(content st.Object) { set(at(content, path), name, value) }}
	}
}

// doubled repeats the entries of an array.
func doubled(file st.File, path, name string) damage {
	return func(b *st.Batch) {
		b.Edit = map[st.File]func(st.Object){file: func(content st.Object) {
			entries, _ := at(content, path)[name].([]any)
			at(content, path)[name] = slices.Repeat(entries, 2)
		}}
	}
}

func packed(file st.File, pack func(text []byte) []byte) damage {
	return func(b *st.Batch) { b.Pack = map[st.File]func([]byte) []byte{file: pack} }
}

func respelt(file st.File, old, replacement string) damage {
	return packed(file, func(text []byte) []byte { return st.Gzip(bytes.Replace(text, []byte(old), []byte(replacement), 1)) })
}

func counted(count int) damage { return func(b *st.Batch) { b.Count = count } }

func all(damages ...damage) damage {
	return func(b *st.Batch) {
		for _, d := range damages {
			d(b)
		}
	}
}

func adding(op st.Operation) damage {
	return func(b *st.Batch) { b.Operations = append(b.Operations, op) }
}

func TestReadBatchPairsEntriesByPosition(t *testing.T) {
	batch := mixedBatch()
	batch.Position = evidence.At(firstHeight, 7)
	batch.Operations = slices.Insert(batch.Operations, recoverIndex,
		st.Create(recoveryKey(2), updateKey(2)),
		st.Recover(suffixOf("second"), recoveryKey(2), recoveryKey(3), updateKey(3)))
	batch.Operations = append(batch.Operations, st.Update(suffixOf("third"), updateKey(2), updateKey(3)))
	written := batch.Write()
	var want protocol.Batch
	for _, op := range batch.Operations {
		read := protocol.Operation{
			Type: protocol.OperationType(op.Type), Suffix: op.Suffix, Position: batch.Position, Time: written.Anchor.Time,
			RevealValue: op.RevealValue, Proof: []byte(op.SignedData),
		}
		if op.Type == "create" {
			read.Proof = st.Canonical(op.SuffixData)
		}
		if op.Delta != nil {
			read.Delta = st.Canonical(op.Delta)
		}
		want.Operations = append(want.Operations, read)
	}
	for _, file := range []st.File{st.CoreIndex, st.ProvisionalIndex, st.Chunk, st.ProvisionalProof, st.CoreProof} {
		want.Held = append(want.Held, written.Files[file].URI)
	}
	for _, rules := range bothRules() {
		if got := rules.ReadBatch(protocoltest.Anchor(written.Anchor), protocoltest.Lookup(written)); !reflect.DeepEqual(got, want) {
			t.Errorf("\n got %+v\nwant %+v", got, want)
		}
	}
}

func TestAnchorString(t *testing.T) {
	batch := mixedBatch()
	member(st.CoreIndex, "", "writerLockId", "lock")(&batch)
	written := batch.Write()
	for form, want := range map[string]string{
		"4.URI": intact, "10000.URI": intact,
		"10001.URI": unread, "99999999999999999999.URI": unread, "0.URI": unread, "04.URI": unread, "+4.URI": unread,
		"4 .URI": unread, ".URI": unread, "URI": unread, "4.URI.": unread, "4.4.URI": unread, "ion:4.URI": unread, "": unread,
	} {
		anchor := written.Anchor
		anchor.AnchorString = strings.Replace(form, "URI", written.Files[st.CoreIndex].URI, 1)
		underBoth(t, form, want, "", func(t *testing.T, rules protocol.Rules) string {
			return losses(t, rules.ReadBatch(protocoltest.Anchor(anchor), protocoltest.Lookup(written)))
		})
	}
}

func TestMissingFile(t *testing.T) {
	written := mixedBatch().Write()
	for _, c := range []struct {
		file          st.File
		onION, onSpec string
	}{
		{st.CoreProof, "lost? lost? lost? lost?", "ok lost? lost? ok"},
		{st.ProvisionalIndex, "bare? bare? ok", ""},
		{st.ProvisionalProof, "bare? bare? ok lost?", "ok ok ok lost?"},
		{st.Chunk, "bare? bare? ok lost?", ""},
		{st.CoreIndex, "", ""},
	} {
		underBoth(t, string(c.file), c.onION, c.onSpec, func(t *testing.T, rules protocol.Rules) string {
			read := rules.ReadBatch(protocoltest.Anchor(written.Anchor), protocoltest.Lookup(written, c.file))
			if !slices.Equal(read.Missing, []string{written.Files[c.file].URI}) || read.Fault != "" {
				t.Errorf("it waits for %q, with the fault %q", read.Missing, read.Fault)
			}
			return losses(t, read)
		})
	}
}

// A store reads an anchor again only when a file that it lists as missing arrives.
func TestOnlyMissingFilesCanChangeABatch(t *testing.T) {
	damages := []damage{all(), counted(1), counted(3), counted(101)}
	for _, file := range st.Files() {
		damages = append(damages, respelt(file, "{", "["), all(counted(101), respelt(file, "{", "[")))
	}
	for i, damage := range damages {
		batch := mixedBatch()
		damage(&batch)
		written := batch.Write()
		for _, rules := range bothRules() {
			// Bit n of an index says that the nth file is left out.
			reads := make([]protocol.Batch, 1<<len(st.Files()))
			for mask := range reads {
				omitted := slices.DeleteFunc(st.Files(), func(f st.File) bool { return mask>>slices.Index(st.Files(), f)&1 == 0 })
				reads[mask] = rules.ReadBatch(protocoltest.Anchor(written.Anchor), protocoltest.Lookup(written, omitted...))
				for n, file := range st.Files() {
					wanted := slices.Contains(reads[mask].Missing, written.Files[file].URI)
					if !wanted && !reflect.DeepEqual(reads[mask], reads[mask&^(1<<n)]) {
						t.Errorf("damage %d without %q: the %s file is not waited for, but changes the batch", i, omitted, file)
					}
				}
			}
		}
	}
}

func TestUnusableFile(t *testing.T) {
	for _, c := range []struct {
		file          st.File
		limit         int
		onION, onSpec string
	}{
		{st.CoreIndex, 1_000_000, unread, ""},
		{st.CoreProof, 2_500_000, allLost, ""},
		{st.ProvisionalIndex, 1_000_000, indexLost, ""},
		{st.ProvisionalProof, 2_500_000, deltasLost, updatesLost},
		{st.Chunk, 10_000_000, deltasLost, ""},
	} {
		padded := func(size int) damage {
			return packed(c.file, func(text []byte) []byte {
				data := st.Gzip(text)
				return append(data, make([]byte, size-len(data))...)
			})
		}
		// Joined gzip members spare the test from compressing megabytes.
		const blockSize = 100_000
		spaces := func(n int) []byte { return st.Gzip(bytes.Repeat([]byte(" "), n)) }
		inflated := func(size int) damage {
			return packed(c.file, func(text []byte) []byte {
				rest := size - len(text)
				return slices.Concat(st.Gzip(text), spaces(rest%blockSize), bytes.Repeat(spaces(blockSize), rest/blockSize))
			})
		}
		name := string(c.file) + " "
		runBatchCases(t, []batchCase{
			{name + "at its size limit", padded(c.limit), intact, ""},
			{name + "too large", padded(c.limit + 1), c.onION, c.onSpec},
			{name + "at its unpacked limit", inflated(3 * c.limit), intact, ""},
			{name + "too large unpacked", inflated(3*c.limit + 1), c.onION, c.onSpec},
			{name + "not gzip", packed(c.file, bytes.Clone), c.onION, c.onSpec},
			{name + "empty", packed(c.file, func([]byte) []byte { return nil }), c.onION, c.onSpec},
			{name + "cut short", packed(c.file, func(text []byte) []byte { return st.Gzip(text)[:40] }), c.onION, c.onSpec},
			{name + "with a tail", packed(c.file, func(text []byte) []byte { return append(st.Gzip(text), "tail"...) }), c.onION, c.onSpec},
			{name + "not JSON", respelt(c.file, "{", "["), c.onION, c.onSpec},
			{name + "null", packed(c.file, func([]byte) []byte { return st.Gzip([]byte("null")) }), c.onION, c.onSpec},
		})
	}
}

func TestOperationCount(t *testing.T) {
	lock := func(id string) damage { return member(st.CoreIndex, "", "writerLockId", id) }
	runBatchCases(t, []batchCase{
		{"below the core operations", counted(2), allLost, ""},
		{"no room for the updates", counted(3), deltasLost, ""},
		{"too high", counted(100), intact, ""},
		{"needs a lock", counted(101), allLost, intact},
		{"empty lock", all(counted(101), lock("")), allLost, intact},
		{"has a lock", all(counted(101), lock("lock")), intact, ""},
	})
}

func TestCoreIndexFile(t *testing.T) {
	top := func(name string, value any) damage { return member(st.CoreIndex, "", name, value) }
	data := func(name string, value any) damage {
		return member(st.CoreIndex, "operations create 0 suffixData", name, value)
	}
	reference := func(name string, value any) damage { return member(st.CoreIndex, "operations recover 0", name, value) }
	only := func(index int) damage { return func(b *st.Batch) { b.Operations = b.Operations[index : index+1] } }
	multihash := func(code, declared byte, size int) string {
		return st.Encode(append([]byte{code, declared}, make([]byte, size)...))
	}
	runBatchCases(t, []batchCase{
		{"unknown member", top("extra", 1), unread, ""},
		{"unknown list", member(st.CoreIndex, "operations", "update", []any{}), unread, ""},
		{"list that is no array", member(st.CoreIndex, "operations", "create", st.Object{}), unread, ""},
		{"longest lock", top("writerLockId", strings.Repeat("é", 100)), intact, ""},
		{"lock too long", top("writerLockId", strings.Repeat("é", 100)+"x"), unread, ""},
		{"lock that is no string", top("writerLockId", 1), unread, ""},
		{"no provisional index", top("provisionalIndexFileUri", absent{}), unread, ""},
		{"no proof file", top("coreProofFileUri", absent{}), unread, ""},
		{"needless proof file", all(only(createIndex), top("coreProofFileUri", "Qm")), unread, ""},
		{"URI too long", top("coreProofFileUri", strings.Repeat("Q", 101)), unread, ""},
		{"only a deactivate", only(deactivateIndex), "ok", ""},
		{"only an update", only(updateIndex), "ok", ""},
		{"operations an empty array", all(only(updateIndex), top("operations", []any{})), "ok", unread},
		{"operations null", all(only(updateIndex), top("operations", nil)), unread, ""},
		{"one create twice", all(counted(9), doubled(st.CoreIndex, "operations", "create")), unread, ""},
		{"one DID in two lists", adding(st.Deactivate(suffixOf("recovered"), recoveryKey(1))), unread, ""},
		{"unknown member of a create", member(st.CoreIndex, "operations create 0", "extra", 1), unread, ""},
		{"unknown member of suffix data", data("extra", 1), unread, ""},
		{"anchorOrigin", data("anchorOrigin", "origin"), unread, intact},
		{"type", data("type", "a-_Z"), intact, ""},
		{"type too long", data("type", "abcde"), unread, ""},
		{"type empty", data("type", ""), unread, ""},
		{"type not base64url", data("type", "a+"), unread, ""},
		{"no deltaHash", data("deltaHash", absent{}), unread, ""},
		{"no recoveryCommitment", data("recoveryCommitment", absent{}), unread, ""},
		{"unknown member of a reference", reference("extra", 1), unread, ""},
		{"no revealValue", reference("revealValue", absent{}), unread, ""},
		{"hash with padding", reference("didSuffix", suffixOf("x")+"=="), unread, ""},
		{"hash of another kind", reference("revealValue", multihash(0x13, 32, 32)), unread, ""},
		{"hash shorter than it says", reference("revealValue", multihash(0x12, 32, 31)), unread, ""},
		{"short hash", reference("revealValue", multihash(0x12, 4, 4)), intact, ""},
		{"overlong hash", reference("revealValue", multihash(0x12, 100, 100)), intact, unread},
	})
}

func TestProvisionalIndexFile(t *testing.T) {
	top := func(name string, value any) damage { return member(st.ProvisionalIndex, "", name, value) }
	again := func(name string) damage { return adding(st.Update(suffixOf(name), updateKey(1), updateKey(2))) }
	runBatchCases(t, []batchCase{
		{"unknown member", top("extra", 1), indexLost, ""},
		{"no chunk", top("chunks", []any{}), indexLost, ""},
		{"two chunks", doubled(st.ProvisionalIndex, "", "chunks"), indexLost, ""},
		{"unknown member of a chunk", member(st.ProvisionalIndex, "chunks 0", "extra", 1), indexLost, ""},
		{"no update list", top("operations", st.Object{}), indexLost, ""},
		{"unknown list", member(st.ProvisionalIndex, "operations", "create", []any{}), indexLost, ""},
		{"unknown member of a reference", member(st.ProvisionalIndex, "operations update 0", "extra", 1), indexLost, ""},
		{"no proof file", top("provisionalProofFileUri", absent{}), indexLost, ""},
		{"needless proof file", top("operations", absent{}), indexLost, ""},
		{"one DID twice", again("updated"), deltasLost + " lost", intact + " lost"},
		{"one DID in both indexes", again("deactivated"), deltasLost + " lost", intact + " lost"},
	})
}

func TestProvisionalIndexInABatchThatOnlyDeactivates(t *testing.T) {
	chunk := st.NewFile(st.Gzip([]byte(`{"deltas":[]}`)))
	index := st.NewFile(st.Gzip(st.Canonical(st.Object{"chunks": []st.Object{{"chunkFileUri": chunk.URI}}})))
	batch := st.NewBatch(st.ION, firstHeight, st.Deactivate(suffixOf("deactivated"), recoveryKey(0)))
	member(st.CoreIndex, "", "provisionalIndexFileUri", index.URI)(&batch)
	written := batch.Write()
	written.Files[st.Chunk], written.Files[st.ProvisionalIndex] = chunk, index
	underBoth(t, "deactivate", "ok", "lost", func(t *testing.T, rules protocol.Rules) string {
		return losses(t, rules.ReadBatch(protocoltest.Anchor(written.Anchor), protocoltest.Lookup(written)))
	})
}
