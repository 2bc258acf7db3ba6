// Package factomentry writes the entries of a did:factom, in the layout of py-factom-did. It checks nothing.
//
// It lies outside the method's folder because the tests' builders use it too.
package factomentry

import (
	"bytes"
	"crypto/sha256"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// The kinds of signed entry, as their first ExtID names them.
const (
	Update       = "DIDUpdate"
	Upgrade      = "DIDMethodVersionUpgrade"
	Deactivation = "DIDDeactivation"
)

// MethodVersion is the didMethodVersion of a new DID.
const MethodVersion = "0.2.0"

const schemaVersion = "1.0.0"

// The names of the lists in an entry's content.
const (
	ManagementKeys = "managementKey"
	DIDKeys        = "didKey"
	Services       = "service"
)

// ListNames returns them in the order in which they are written.
func ListNames() []string { return []string{ManagementKeys, DIDKeys, Services} }

// Lists holds the items that an entry adds, or those that it revokes, by the name of their list.
type Lists map[string][]*jsontree.Object

// Add appends an item to a list.
func (l Lists) Add(list string, item *jsontree.Object) { l[list] = append(l[list], item) }

func (l Lists) object() *jsontree.Object {
	object := jsontree.NewObject()
	for _, name := range ListNames() {
		if len(l[name]) > 0 {
			object.Set(name, jsontree.ArrayOf(l[name]))
		}
	}
	return object
}

// FirstExtIDs returns those of a DIDManagement entry. The chain id follows from them alone.
func FirstExtIDs(nonce []byte) [][]byte {
	return [][]byte{[]byte("DIDManagement"), []byte(schemaVersion), nonce}
}

// FirstContent returns the content of a DIDManagement entry.
func FirstContent(items Lists) []byte {
	return jsontree.Encode(jsontree.NewObject().Set("didMethodVersion", MethodVersion).Merge(items.object()))
}

// UpdateContent returns the content of a DIDUpdate entry.
func UpdateContent(revoke, add Lists) []byte {
	content := jsontree.NewObject()
	if len(revoke) > 0 {
		content.Set("revoke", revoke.object())
	}
	if len(add) > 0 {
		content.Set("add", add.object())
	}
	return jsontree.Encode(content)
}

// UpgradeContent returns the content of a DIDMethodVersionUpgrade entry.
func UpgradeContent(version string) []byte {
	return jsontree.Encode(jsontree.NewObject().Set("didMethodVersion", version))
}

// SignedExtIDs returns the ExtIDs of an entry after the first. The signer is named by its full id.
//
// The function sign is given a SHA-256 hash. It must sign the SHA-256 of that, which to Ed25519 is the message.
func SignedExtIDs(
	kind, signer string, content []byte, sign func(hash []byte) ([]byte, error), tags ...[]byte,
) ([][]byte, error) {
	before := [][]byte{[]byte(kind), []byte(schemaVersion), []byte(signer)}
	hash := sha256.Sum256(bytes.Join(slices.Concat(before, tags, [][]byte{content}), nil))
	signature, err := sign(hash[:])
	return slices.Concat(before, [][]byte{signature}, tags), err
}
