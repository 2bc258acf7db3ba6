package factomtest

import (
	"encoding/json"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/factomentry"
)

// An Item is a management key, a DID key or a service to add, or its revocation.
type Item struct {
	list    string
	members *jsontree.Object
	revokes bool
}

// Manager returns the key as a management key.
func (k Key) Manager(priority int) Item {
	return k.item(factomentry.ManagementKeys).With("priority", priority)
}

// DIDKey returns the key as one for the document. With no purposes it has
// publicKey and authentication.
func (k Key) DIDKey(purposes ...string) Item {
	if len(purposes) == 0 {
		purposes = []string{"publicKey", "authentication"}
	}
	return k.item(factomentry.DIDKeys).With("purpose", purposes)
}

func (k Key) item(list string) Item {
	return Item{list: list, members: factomentry.KeyOfBytes("#"+k.Name, string(k.Algorithm), k.Public)}
}

// Service returns a service with a name and an endpoint.
func Service(name, endpoint string) Item {
	return Item{list: factomentry.Services, members: factomentry.Service("#"+name, "LinkedDomains", endpoint)}
}

// With returns the item with a member set to any JSON value, or without it for nil.
func (it Item) With(member string, value any) Item {
	it.members = it.members.Clone().Set(member, must(jsontree.Strict.Parse(must(json.Marshal(value)))))
	if value == nil {
		it.members.Delete(member)
	}
	return it
}

// Revoked returns the revocation of the item, or of some of its purposes.
func (it Item) Revoked(purposes ...string) Item {
	id, _ := it.members.Text("id")
	return Item{list: it.list, members: factomentry.Revocation(id, purposes...), revokes: true}
}

// CreateContent returns the content of a DIDManagement entry.
func CreateContent(items ...Item) []byte { return factomentry.FirstContent(lists(items, false)) }

// UpdateContent returns the content of a DIDUpdate entry.
func UpdateContent(items ...Item) []byte {
	return factomentry.UpdateContent(lists(items, true), lists(items, false))
}

func lists(items []Item, revocations bool) factomentry.Lists {
	byName := factomentry.Lists{}
	for _, it := range items {
		if it.revokes == revocations {
			byName.Add(it.list, it.members)
		}
	}
	return byName
}
