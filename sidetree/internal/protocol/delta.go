package protocol

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

// A delta is an operation's change to the document, and its next update commitment.
type delta struct {
	updateCommitment string
	patches          []document.Patch
	// invalidPatch is set, and patches is empty, if a patch is invalid. The consequence depends on
	// [Rules.InvalidPatchUndoes], and on whether the delta is in a chunk file or a long form.
	invalidPatch error
}

func (r Rules) parseDelta(value any) (*delta, error) {
	object, ok := value.(*jsontree.Object)
	if !ok {
		return nil, errors.New("the delta is missing or not an object")
	}
	if err := object.Only("patches", "updateCommitment"); err != nil {
		return nil, err
	}
	patches, ok := object.Array("patches")
	if !ok {
		return nil, errors.New("patches is missing or not an array")
	}
	commitment, err := r.hashIn(object, "updateCommitment")
	if err != nil {
		return nil, err
	}
	d := &delta{updateCommitment: commitment}
	d.patches, d.invalidPatch = r.Patches.Parse(patches)
	return d, nil
}

func (l Limits) checkDeltaSize(canonical []byte) error {
	if len(canonical) > l.MaxDeltaSize {
		return fmt.Errorf("the delta has %d bytes, and the limit is %d", len(canonical), l.MaxDeltaSize)
	}
	return nil
}

// applyTo leaves the document as it is, and returns the reason, if any patch is invalid or fails.
func (d *delta) applyTo(builder *document.Builder) error {
	if d.invalidPatch != nil {
		return d.invalidPatch
	}
	return builder.Apply(d.patches)
}
