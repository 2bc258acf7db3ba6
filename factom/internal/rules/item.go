package rules

import (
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

// An item is a management key, a DID key or a service, from its addition to its revocation.
type item struct {
	id itemID
	// members is the item as the document shows it. Its id, and its controller if that is null, are filled in
	// from the DID as the request spells it.
	members *jsontree.Object
	// revokedBy is the lowest priority that may revoke it.
	revokedBy priority
	// identity is the key material in a form that does not depend on its encoding.
	identity string

	// Only a management key has a priority and a key. The key is zero if it cannot verify signatures.
	priority priority
	key      keys.Public

	// since is the index of the version that added it.
	since       int
	purposes    purposes
	revocations []revocation
}

// A revocation records the purposes that a version took from an item.
type revocation struct {
	version  int
	purposes purposes
}

// purposesAt returns the purposes that the item has in a version. There are none if it is not active there.
func (it *item) purposesAt(version int) purposes {
	if version < it.since {
		return 0
	}
	remaining := it.purposes
	for _, r := range it.revocations {
		if r.version <= version {
			remaining &^= r.purposes
		}
	}
	return remaining
}
