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
	Network    string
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
func NewBatch(network string, height int64, operations ...Operation) Batch {
	return Batch{Network: network, Position: evidence.At(height, 0), Operations: operations}
}

// BlockTime returns the time that anchors at a height are given.
func BlockTime(height int64) time.Time {
	const firstBlock, interval = 1_231_006_505, 600
	return time.Unix(firstBlock+height*interval, 0).UTC()
}

// A Written batch is an anchor and the files that its operations need.
type Written struct {
	Anchor Anchor
	Files  map[File]Stored
}

// Write lays the operations out in files. Each file's URI is the CID of its bytes
// as a raw block, so files with the same content are one file.
func (b Batch) Write() Written {
	w := writer{b, map[File]Stored{}}
	creates, recovers, deactivates := b.only("create"), b.only("recover"), b.only("deactivate")
	core := Object{}
	if listed := slices.Concat(creates, recovers, deactivates); len(listed) > 0 {
		core["operations"] = byType(listed, indexEntry)
	}
	if proved := slices.Concat(recovers, deactivates); len(proved) > 0 {
		core["coreProofFileUri"] = w.put(CoreProof, Object{"operations": byType(proved, proofEntry)})
	}
	if len(deactivates) < len(b.Operations) {
		core["provisionalIndexFileUri"] = w.putProvisional(slices.Concat(creates, recovers), b.only("update"))
	}
	count := b.Count
	if count == 0 {
		count = len(b.Operations)
	}
	anchor := Anchor{
		Network: b.Network, Position: b.Position, Time: BlockTime(b.Position.Height()),
		AnchorString: strconv.Itoa(count) + "." + w.put(CoreIndex, core),
	}
	return Written{anchor, w.files}
}

func (b Batch) only(kind string) []Operation {
	return slices.DeleteFunc(slices.Clone(b.Operations), func(op Operation) bool { return op.Type != kind })
}

func byType(operations []Operation, entry func(Operation) Object) Object {
	lists := Object{}
	for _, op := range operations {
		list, _ := lists[op.Type].([]Object)
		lists[op.Type] = append(list, entry(op))
	}
	return lists
}

func indexEntry(op Operation) Object {
	if op.Type == "create" {
		return Object{"suffixData": op.SuffixData}
	}
	return Object{"didSuffix": op.Suffix, "revealValue": op.RevealValue}
}

func proofEntry(op Operation) Object { return Object{"signedData": op.SignedData} }

type writer struct {
	Batch
	files map[File]Stored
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
func NewFile(data []byte) Stored {
	const version, rawCodec = 0x01, 0x55
	binary := append([]byte{version, rawCodec}, multihash(data)...)
	cid := base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(binary)
	return Stored{URI: "b" + strings.ToLower(cid), Data: data}
}

// Records returns the anchor, and then every file but those omitted.
func (w Written) Records(omitted ...File) []Record {
	records := []Record{w.Anchor}
	for _, name := range Files() {
		if file, ok := w.Files[name]; ok && !slices.Contains(omitted, name) {
			records = append(records, file)
		}
	}
	return records
}
