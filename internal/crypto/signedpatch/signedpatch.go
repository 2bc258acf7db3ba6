// Package signedpatch reads and writes the value of the signedIetfJsonPatch
// parameter: a JWS whose payload holds a JSON Patch.
package signedpatch

import (
	"errors"
	"fmt"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsonpatch"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
)

const (
	// MaxSize bounds the JWS, in bytes.
	MaxSize = 16 << 10
	// PayloadMember holds the operations.
	PayloadMember = "ietf-json-patch"
)

// A Patch has a valid form. Its signature has not been checked.
type Patch struct {
	jose.Signed
	// Signer and Fragment are the two parts of the kid.
	Signer     did.DID
	Fragment   string
	Operations jsonpatch.Patch
	// NamesSubject is set if the first operation tests /id, so that the patch fits one DID only.
	NamesSubject bool
}

// Parse reads the parameter's value.
func Parse(text string) (patch Patch, err error) {
	if len(text) > MaxSize {
		return Patch{}, fmt.Errorf("the JWS has %d bytes, and may have %d", len(text), MaxSize)
	}
	if patch.Signed, err = jose.ParseCompact(text); err != nil {
		return Patch{}, fmt.Errorf("the JWS is refused: %w", err)
	}
	if patch.Signer, patch.Fragment, err = splitKeyID(patch.KeyID); err != nil {
		return Patch{}, err
	}
	operations, ok := patch.Payload.Array(PayloadMember)
	if !ok {
		return Patch{}, errors.New("the payload has no array " + PayloadMember)
	}
	if patch.Operations, err = jsonpatch.Parse(operations); err != nil {
		return Patch{}, fmt.Errorf("the patch is not valid: %w", err)
	}
	patch.NamesSubject = beginsWithTestOfID(operations)
	return patch, nil
}

// splitKeyID refuses a relative kid, which binds the signature to no DID, and one
// with a query, which could chain patches or bring back an old key.
func splitKeyID(keyID string) (did.DID, string, error) {
	subject, _, _ := strings.Cut(keyID, "#")
	url, err := did.ParseURL(keyID)
	if err != nil || url.DID.String() != subject || url.Fragment == "" {
		return did.DID{}, "", fmt.Errorf("the kid %.80q is not a DID, \"#\" and a fragment, with nothing else", keyID)
	}
	return url.DID, url.Fragment, nil
}

func beginsWithTestOfID(operations []any) bool {
	if len(operations) == 0 {
		return false
	}
	first, _ := operations[0].(*jsontree.Object)
	return first.Get("op") == "test" && first.Get("path") == "/id"
}

// Sign returns the parameter's value. If the key is another DID's, the patch is
// made to begin with the test that ties it to its subject.
func Sign(subject did.DID, operations []any, key jose.PrivateKey, keyID string) (string, error) {
	if !strings.HasPrefix(keyID, subject.String()+"#") && !beginsWithTestOfID(operations) {
		test := jsontree.NewObject().Set("op", "test").Set("path", "/id").Set("value", subject.String())
		operations = append([]any{test}, operations...)
	}
	text, err := key.SignCompact(keyID, jsontree.NewObject().Set(PayloadMember, operations))
	if err != nil {
		return "", err
	}
	_, err = Parse(text)
	return text, err
}
