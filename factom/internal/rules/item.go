package rules

import (
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// A list is one of the three arrays in an entry's content. An id need be unique only within its list.
type list string

const (
	managementKeys list = "managementKey"
	didKeys        list = "didKey"
	services       list = "service"
)

type itemID struct {
	list list
	name string
}

// purposes is a set of the purposes of a DID key. Bit i stands for purposeNames()[i].
type purposes uint8

const (
	publicKey purposes = 1 << iota
	authentication
	assertionMethod
	// unsplit is the only "purpose" of a management key or a service, which cannot be revoked in part.
	unsplit purposes = 1 << 7
)

// purposeNames returns the purposes, each of which is also the name of a list in the document.
//
// Departure: the specification has only the first two. Sphereon's Java client writes the other four.
func purposeNames() []string {
	return []string{
		"publicKey", "authentication", "assertionMethod",
		"keyAgreement", "capabilityInvocation", "capabilityDelegation",
	}
}

// An itemRecord is what a checkpoint keeps of an item.
type itemRecord struct {
	List list
	Name string
	// Members is the item in JSON. Its id, and its controller if that is null, are filled in from the DID as the
	// request spells it.
	Members []byte
	// Order sorts the items of a document.
	Order int64
	// Purposes are those that are not revoked.
	Purposes purposes
	// RevokedBy is the lowest priority that may revoke it.
	RevokedBy priority `json:",omitzero"`
	// Only a management key has a Priority, and only a legacy key an IDPub.
	Priority priority `json:",omitzero"`
	IDPub    string   `json:",omitzero"`
}

// An item is a management key, a DID key or a service, from its addition to its revocation.
type item struct {
	itemRecord
	// identity is the key material in a form that does not depend on its encoding. It is set only until the item
	// has been added.
	identity string
	key      *keys.Public
}

func (r itemRecord) id() itemID { return itemID{r.List, r.Name} }

// size estimates the memory that an item takes, with its copies while a checkpoint is written.
func (r itemRecord) size() int { return 3 * (len(r.Members) + 128) }

// members is empty for a record that no entry can have made.
func (r itemRecord) members() *jsontree.Object {
	members, err := jsontree.Strict.ParseObject(r.Members)
	if err != nil {
		return jsontree.NewObject()
	}
	return members
}

// signingKey decodes a key at its first use. "Public Keys" allows any type, so a key that cannot be decoded is
// still valid. The result is then the zero key, which verifies no signature.
func (it *item) signingKey() keys.Public {
	if it.key != nil {
		return *it.key
	}
	members := it.members()
	keyType, _ := members.Text("type")
	material, err := keys.MaterialOf(members)
	it.key = new(keys.Public)
	for _, family := range []string{"ed25519", "ecdsasecp256k1", "rsa"} {
		if err == nil && strings.HasPrefix(strings.ToLower(keyType), family) {
			*it.key, _ = material.Key(keys.KindOfType(family))
		}
	}
	return *it.key
}
