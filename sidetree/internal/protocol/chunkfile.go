package protocol

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// attachDeltas reads a chunk file into the creates, recovers and updates, in that order (§ Chunk File Processing).
// The specification has canonical deltas in the file. Any encoding is accepted here, because the reference
// implementation's own writer does not canonicalize them.
func (r Rules) attachDeltas(text []byte, operations []*operation) error {
	file, err := jsontree.ECMAScript.Check(text)
	if err != nil || !file.IsObject() {
		return errors.New("not a JSON object")
	}
	var deltas jsontree.Raw
	for name, value := range file.Members() {
		if deltas = value; !name.Is("deltas") {
			deltas = nil
			break
		}
	}
	if !deltas.IsArray() {
		return errors.New("it must hold a deltas array and nothing else")
	}
	count := 0
	for written := range deltas.Elements() {
		if count == len(operations) {
			return fmt.Errorf("it has more deltas than its %d operations", len(operations))
		}
		if operations[count].Delta, err = r.canonicalDelta(written); err != nil {
			return fmt.Errorf("deltas[%d]: %w", count, err)
		}
		count++
	}
	if count < len(operations) {
		return fmt.Errorf("it has %d deltas for %d operations", count, len(operations))
	}
	return nil
}

func (r Rules) canonicalDelta(written jsontree.Raw) ([]byte, error) {
	value, ok := written.ParseWithin(r.MaxDeltaSize)
	if !ok {
		return nil, fmt.Errorf("the delta has more bytes than the limit of %d", r.MaxDeltaSize)
	}
	canonical := jsontree.Canonical(value)
	if err := r.checkDeltaSize(canonical); err != nil {
		return nil, err
	}
	// Where an invalid patch costs only its own operation, the patches are not parsed until they are applied.
	if object, _ := value.(*jsontree.Object); r.InvalidPatchUndoes {
		if _, isArray := object.Array("patches"); isArray {
			object.Set("patches", []any{})
		}
	}
	d, err := r.parseDelta(value)
	if err == nil {
		err = d.invalidPatch
	}
	return canonical, err
}
