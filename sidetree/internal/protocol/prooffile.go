package protocol

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// A proofList holds an index file's operations of one type. A proof file lists their proofs in the same order.
type proofList struct {
	kind       OperationType
	operations []*operation
}

// attachProofs reads a proof file into the operations of its index file (§ Core Proof File Processing, §
// Provisional Proof File Processing).
func (r Rules) attachProofs(text []byte, lists ...proofList) error {
	file, err := pickFrom(text, "operations")
	if err != nil {
		return err
	}
	if err := file.Only("operations"); err != nil && r.ExactFiles {
		return err
	}
	var kinds []string
	for _, list := range lists {
		kinds = append(kinds, string(list.kind))
	}
	proofs := file.Raw("operations").Pick(kinds...)
	if proofs == nil {
		return errors.New("operations is missing or not an object")
	}
	for _, list := range lists {
		if err := r.attachProofList(proofs, list); err != nil {
			return err
		}
	}
	return proofs.Only(kinds...)
}

func (r Rules) attachProofList(proofs *jsontree.Object, list proofList) error {
	entries, count, err := objectsIn(proofs, string(list.kind))
	if err != nil {
		return err
	}
	if count != len(list.operations) {
		return fmt.Errorf("it has %d %s proofs for %d operations", count, list.kind, len(list.operations))
	}
	for i, entry := range entries {
		if err := r.attachProof(entry.Pick("signedData"), list.operations[i]); err != nil {
			return fmt.Errorf("%s[%d]: %w", list.kind, i, err)
		}
	}
	return nil
}

func (r Rules) attachProof(entry *jsontree.Object, op *operation) error {
	if err := entry.Only("signedData"); err != nil {
		return err
	}
	// The specification shows an object here, but the reference implementation writes a compact JWS string.
	compact, _ := entry.Text("signedData")
	p, err := r.parseProof(op.Type, compact)
	if err != nil {
		return err
	}
	if op.Type == Deactivate && p.didSuffix != op.Suffix && !r.MisfitsAreSkipped {
		return errOtherDID
	}
	op.Proof = []byte(compact)
	return nil
}
