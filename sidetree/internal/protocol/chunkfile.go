package protocol

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// attachDeltas reads a chunk file into the creates, recovers and updates, in that order (§ Chunk File Processing).
// The specification has canonical deltas in the file. Any encoding is accepted here, because the reference
// implementation's own writer does not canonicalize them.
func (r Rules) attachDeltas(text []byte, operations []*operation) error {
	// The deltas are parsed one at a time, since a tree of a whole chunk file would take much memory.
	lax := json.JoinOptions(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	var file map[string]jsontext.Value
	if err := json.Unmarshal(text, &file, lax); err != nil {
		return errors.New("not a JSON object")
	}
	if len(file) != 1 || file["deltas"].Kind() != '[' {
		return errors.New("it must hold a deltas array and nothing else")
	}
	deltas := jsontext.NewDecoder(bytes.NewBuffer(file["deltas"]), lax)
	if _, err := deltas.ReadToken(); err != nil {
		return fmt.Errorf("deltas: %w", err)
	}
	for i, op := range operations {
		if deltas.PeekKind() == ']' {
			return fmt.Errorf("it has %d deltas for %d operations", i, len(operations))
		}
		written, err := deltas.ReadValue()
		if err == nil {
			op.Delta, err = r.canonicalDelta(written)
		}
		if err != nil {
			return fmt.Errorf("deltas[%d]: %w", i, err)
		}
	}
	if deltas.PeekKind() != ']' {
		return fmt.Errorf("it has more deltas than its %d operations", len(operations))
	}
	return nil
}

func (r Rules) canonicalDelta(written []byte) ([]byte, error) {
	value, err := jsontree.ECMAScript.Parse(written)
	if err != nil {
		return nil, err
	}
	canonical := jsontree.Canonical(value)
	if err := checkDeltaSize(canonical); err != nil {
		return nil, err
	}
	d, err := r.parseDelta(value)
	if err == nil && !r.InvalidPatchUndoes {
		err = d.invalidPatch
	}
	return canonical, err
}
