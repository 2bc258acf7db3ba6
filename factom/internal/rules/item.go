package rules

import (
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// A list is a member of an entry's content. Each has its own namespace of ids.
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

// purposes is a set of the document's key lists, in the order of purposeNames.
type purposes uint8

const (
	publicKey purposes = 1 << iota
	authentication
	assertionMethod
	// whole stands for a management key or a service, which is revoked at one go.
	whole purposes = 1 << 7
)

func purposeNames() []string {
	return []string{"publicKey", "authentication", "assertionMethod", "keyAgreement", "capabilityInvocation", "capabilityDelegation"}
}

// An item is a management key, a DID key or a service, over its whole life.
type item struct {
	id itemID
	// members is what the document shows of it. Its id, and its controller if that is
	// null, are filled in with the DID as asked.
	members *jsontree.Object
	// revokedBy is the lowest priority that may revoke it.
	revokedBy priority
	// identity is a key's material, however that was spelt.
	identity string

	// A management key has a priority, and a key unless it cannot sign.
	priority priority
	key      keys.Public

	// since is the index of the version that added it.
	since    int
	purposes purposes
	losses   []loss
}

type loss struct {
	version  int
	purposes purposes
}

func (it *item) isTopKey() bool { return it.id.list == managementKeys && it.priority == top }

// purposesAt is empty for a version that does not have the item.
func (it *item) purposesAt(version int) purposes {
	if version < it.since {
		return 0
	}
	held := it.purposes
	for _, l := range it.losses {
		if l.version <= version {
			held &^= l.purposes
		}
	}
	return held
}
