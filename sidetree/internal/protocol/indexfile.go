package protocol

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

type operation = Operation

type coreIndex struct {
	creates, recovers, deactivates []*operation

	lockID         string
	hasProvisional bool
	provisionalURI string
	proofURI       string // Set if there are recovers or deactivates.
}

// parseCoreIndex validates a core index file (§ Core Index File, § Core Index File Processing).
func (r Rules) parseCoreIndex(text []byte) (*coreIndex, error) {
	members := []string{"provisionalIndexFileUri", "coreProofFileUri", "writerLockId", "operations"}
	file, err := pickFrom(text, members...)
	if err == nil {
		err = file.Only(members...)
	}
	if err != nil {
		return nil, err
	}
	lock, isText := file.Text("writerLockId")
	if file.Has("writerLockId") && (!isText || len(lock) > maxWriterLockSize) {
		return nil, fmt.Errorf("writerLockId is not a string of at most %d bytes", maxWriterLockSize)
	}
	core := &coreIndex{lockID: lock}
	if file.Has("operations") {
		if err := r.readCoreOperations(core, file.Get("operations")); err != nil {
			return nil, fmt.Errorf("operations: %w", err)
		}
	}
	core.hasProvisional = file.Has("provisionalIndexFileUri") || len(core.creates)+len(core.recovers) > 0
	if core.provisionalURI, err = r.uriIn(file, "provisionalIndexFileUri", core.hasProvisional); err != nil {
		return nil, err
	}
	core.proofURI, err = r.uriIn(file, "coreProofFileUri", len(core.recovers)+len(core.deactivates) > 0)
	return core, err
}

func (r Rules) readCoreOperations(core *coreIndex, value any) (err error) {
	raw, _ := value.(jsontree.Raw)
	lists := raw.Pick("create", "recover", "deactivate")
	if lists == nil && (r.ExactFiles || !hasNoProperties(value)) {
		return errors.New("not an object")
	}
	if err := lists.Only("create", "recover", "deactivate"); err != nil {
		return err
	}
	if core.creates, err = r.parseEntries(lists, Create); err != nil {
		return err
	}
	if core.recovers, err = r.parseEntries(lists, Recover); err != nil {
		return err
	}
	if core.deactivates, err = r.parseEntries(lists, Deactivate); err != nil {
		return err
	}
	if len(repeated(core.all())) > 0 {
		return errors.New("one DID has two operations")
	}
	return nil
}

// hasNoProperties reports whether JavaScript finds no properties in a value that is not an object. ION departs
// from the specification by accepting such a value as an empty object.
func hasNoProperties(value any) bool {
	switch v := value.(type) {
	case jsontree.Raw:
		for range v.Elements() {
			return false
		}
		return true
	case string:
		return v == ""
	default:
		return v != nil
	}
}

func (c *coreIndex) all() []*operation {
	return append(append(append([]*operation{}, c.creates...), c.recovers...), c.deactivates...)
}

// repeated returns the operations whose DID an earlier one names too.
func repeated(operations []*operation) (later []*operation) {
	seen := make(map[string]bool, len(operations))
	for _, op := range operations {
		if seen[op.Suffix] {
			later = append(later, op)
		}
		seen[op.Suffix] = true
	}
	return later
}

type provisionalIndex struct {
	updates  []*operation
	chunkURI string
	proofURI string // Set if there are updates.
}

// parseProvisionalIndex validates a provisional index file (§ Provisional Index File).
func (r Rules) parseProvisionalIndex(text []byte) (*provisionalIndex, error) {
	members := []string{"chunks", "operations", "provisionalProofFileUri"}
	file, err := pickFrom(text, members...)
	if err == nil {
		err = file.Only(members...)
	}
	if err != nil {
		return nil, err
	}
	var chunk *jsontree.Object
	if chunks, count, err := objectsIn(file, "chunks"); err == nil && count == 1 {
		for _, only := range chunks {
			chunk = only.Pick("chunkFileUri")
		}
	}
	if chunk.Len() != 1 {
		return nil, errors.New("chunks is not exactly one object with only a chunkFileUri")
	}
	index := &provisionalIndex{}
	if index.chunkURI, err = r.uriIn(chunk, "chunkFileUri", true); err != nil {
		return nil, err
	}
	if file.Has("operations") {
		lists := file.Raw("operations").Pick("update")
		if lists.Len() != 1 || !lists.Has("update") {
			return nil, errors.New("operations is not an object with only an update array")
		}
		if index.updates, err = r.parseEntries(lists, Update); err != nil {
			return nil, fmt.Errorf("operations: %w", err)
		}
	}
	index.proofURI, err = r.uriIn(file, "provisionalProofFileUri", len(index.updates) > 0)
	return index, err
}

func (r Rules) parseEntries(lists *jsontree.Object, kind OperationType) ([]*operation, error) {
	entries, _, err := objectsIn(lists, string(kind))
	if err != nil {
		return nil, err
	}
	var operations []*operation
	for i, entry := range entries {
		op, err := r.parseEntry(entry, kind)
		if err != nil {
			return nil, fmt.Errorf("%s[%d]: %w", kind, i, err)
		}
		operations = append(operations, op)
	}
	return operations, nil
}

func (r Rules) parseEntry(written jsontree.Raw, kind OperationType) (op *operation, err error) {
	op = &operation{Type: kind}
	if kind == Create {
		entry := written.Pick("suffixData")
		if _, err := r.parseSuffixData(entry.Get("suffixData")); err != nil {
			return nil, err
		}
		op.Proof = entry.Raw("suffixData").Canonical()
		op.Suffix = hashOf(op.Proof)
		return op, entry.Only("suffixData")
	}
	entry := written.Pick("didSuffix", "revealValue")
	if op.Suffix, err = r.hashIn(entry, "didSuffix"); err != nil {
		return nil, err
	}
	if op.RevealValue, err = r.hashIn(entry, "revealValue"); err != nil {
		return nil, err
	}
	return op, entry.Only("didSuffix", "revealValue")
}

// uriIn returns a file's URI, which must be there if it is wanted and absent if not.
func (l Limits) uriIn(object *jsontree.Object, name string, wanted bool) (string, error) {
	uri, isText := object.Text(name)
	switch {
	case !wanted && object.Has(name):
		return "", fmt.Errorf("%s is given, but no operation needs that file", name)
	case wanted && (!isText || jsontree.UTF16Len(uri) > l.MaxURILength):
		return "", fmt.Errorf("%s is missing or not a string of at most %d characters", name, l.MaxURILength)
	}
	return uri, nil
}
