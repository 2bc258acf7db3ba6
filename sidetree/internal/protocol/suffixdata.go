package protocol

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

// suffixData is the Create Operation Suffix Data Object, whose hash is the DID's suffix (§ Create).
type suffixData struct {
	deltaHash          string
	recoveryCommitment string
}

// parseSuffixData takes a tree, or a [jsontree.Raw] where the anchorOrigin may be of any size.
func (r Rules) parseSuffixData(value any) (data suffixData, err error) {
	members := r.allowing([]string{"deltaHash", "recoveryCommitment", "type"}, "anchorOrigin")
	object, _ := value.(*jsontree.Object)
	if raw, ok := value.(jsontree.Raw); ok {
		object = raw.Pick(members...)
	}
	if object == nil {
		return data, errors.New("suffixData is missing or not an object")
	}
	if err := object.Only(members...); err != nil {
		return data, fmt.Errorf("suffixData: %w", err)
	}
	didType, _ := object.Text("type")
	if object.Has("type") && (len(didType) > maxDIDTypeLength || !document.IsBase64URL(didType)) {
		return data, fmt.Errorf("the type in suffixData is not 1 to %d base64url characters", maxDIDTypeLength)
	}
	if data.deltaHash, err = r.hashIn(object, "deltaHash"); err != nil {
		return data, err
	}
	data.recoveryCommitment, err = r.hashIn(object, "recoveryCommitment")
	return data, err
}
