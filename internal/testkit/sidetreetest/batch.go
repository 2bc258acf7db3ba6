package sidetreetest

import (
	"encoding/base32"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A File is one of the files of a batch.
type File string

// The files of a batch.
const (
	CoreIndex        File = "core index"
	CoreProof        File = "core proof"
	ProvisionalIndex File = "provisional index"
	ProvisionalProof File = "provisional proof"
	Chunk            File = "chunk"
)

// Files lists every kind of file.
func Files() []File { return []File{CoreIndex, CoreProof, ProvisionalIndex, ProvisionalProof, Chunk} }

// A Batch says what to anchor, and where.
type Batch struct {
	Network    evidence.SidetreeNetwork
	Position   evidence.Position
	Operations []Operation

	// Count replaces the number of operations in the anchor string, unless it is 0.
	Count int
	// Edit changes the JSON of a file.
	Edit map[File]func(file Object)
	// Pack takes the place of [Gzip] for a file. It is given canonical JSON.
	Pack map[File]func(text []byte) []byte
}

// NewBatch returns a batch that is the first of its block.
func NewBatch(network evidence.SidetreeNetwork, height int64, operations ...Operation) Batch {
	return Batch{Network: network, Position: evidence.At(height, 0), Operations: operations}
}

// BlockTime returns the time that anchors at a height are given.
func BlockTime(height int64) time.Time {
	const firstBlock, interval = 1_231_006_505, 600
	return time.Unix(firstBlock+height*interval, 0).UTC()
}

// A Written batch is an anchor and the files that its operations need.
type Written struct {
	Anchor evidence.SidetreeAnchor
	Files  map[File]evidence.SidetreeFile
}

// Write lays the operations out in files. Each file's URI is the CID of its bytes
// as a raw block, so files with the same content are one file.
func (b Batch) Write() Written {
	w := writer{b, map[File]evidence.SidetreeFile{}}
	creates, recovers, deactivates := b.only(evidence.Create), b.only(evidence.Recover), b.only(evidence.Deactivate)
	core := Object{}
	if listed := slices.Concat(creates, recovers, deactivates); len(listed) > 0 {
		core["operations"] = byType(listed, indexEntry)
	}
	if proved := slices.Concat(recovers, deactivates); len(proved) > 0 {
		core["coreProofFileUri"] = w.put(CoreProof, Object{"operations": byType(proved, proofEntry)})
	}
	if len(deactivates) < len(b.Operations) {
		core["provisionalIndexFileUri"] = w.putProvisional(slices.Concat(creates, recovers), b.only(evidence.Update))
	}
	count := b.Count
	if count == 0 {
		count = len(b.Operations)
	}
	anchor := evidence.SidetreeAnchor{
		Network: b.Network, Position: b.Position, Time: BlockTime(b.Position.Height()),
		AnchorString: strconv.Itoa(count) + "." + w.put(CoreIndex, core),
	}
	return Written{anchor, w.files}
}

func (b Batch) only(kind evidence.OperationType) []Operation {
	return slices.DeleteFunc(slices.Clone(b.Operations), func(op Operation) bool { return op.Type != kind })
}

func byType(operations []Operation, entry func(Operation) Object) Object {
	lists := Object{}
	for _, op := range operations {
		list, _ := lists[string(op.Type)].([]Object)
		lists[string(op.Type)] = append(list, entry(op))
	}
	return lists
}

func indexEntry(op Operation) Object {
	if op.Type == evidence.Create {
		return Object{"suffixData": op.SuffixData}
	}
	return Object{"didSuffix": op.Suffix, "revealValue": op.RevealValue}
}

func proofEntry(op Operation) Object { return Object{"signedData": op.SignedData} }

type writer struct {
	Batch
	files map[File]evidence.SidetreeFile
}

func (w writer) putProvisional(core, updates []Operation) (uri string) {
	var deltas []Object
	for _, op := range slices.Concat(core, updates) {
		deltas = append(deltas, op.Delta)
	}
	index := Object{"chunks": []Object{{"chunkFileUri": w.put(Chunk, Object{"deltas": deltas})}}}
	if len(updates) > 0 {
		index["operations"] = byType(updates, indexEntry)
		index["provisionalProofFileUri"] = w.put(ProvisionalProof, Object{"operations": byType(updates, proofEntry)})
	}
	return w.put(ProvisionalIndex, index)
}

func (w writer) put(file File, content Object) (uri string) {
	text := Canonical(content)
	if edit := w.Edit[file]; edit != nil {
		// The copy keeps the edit from reaching the operations, and makes every array a []any.
		content = Parse(string(text))
		edit(content)
		text = Canonical(content)
	}
	pack := w.Pack[file]
	if pack == nil {
		pack = Gzip
	}
	w.files[file] = NewFile(pack(text))
	return w.files[file].URI
}

// NewFile names data by its CID as a raw block.
func NewFile(data []byte) evidence.SidetreeFile {
	const version, rawCodec = 0x01, 0x55
	cid := base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(append([]byte{version, rawCodec}, multihash(data)...))
	return evidence.SidetreeFile{URI: "b" + strings.ToLower(cid), Data: data}
}

// Records returns the anchor, and then every file but those omitted.
func (w Written) Records(omitted ...File) []evidence.Record {
	records := []evidence.Record{w.Anchor}
	for _, name := range Files() {
		if file, ok := w.Files[name]; ok && !slices.Contains(omitted, name) {
			records = append(records, file)
		}
	}
	return records
}

// Lookup returns a function that finds every file by its URI, but those omitted.
func (w Written) Lookup(omitted ...File) evidence.SidetreeFiles {
	return func(uri string, _ int) (evidence.SidetreeFile, bool) {
		for name, file := range w.Files {
			if file.URI == uri && !slices.Contains(omitted, name) {
				return file, true
			}
		}
		return evidence.SidetreeFile{}, false
	}
}
