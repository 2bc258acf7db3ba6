package factomtest

import (
	"encoding/json"
	"maps"
)

// An Item is a management key, a DID key or a service to add, or its revocation.
type Item struct {
	list    string
	members map[string]any
	revokes bool
}

// Manager returns the key as a management key.
func (k Key) Manager(priority int) Item { return k.item("managementKey").With("priority", priority) }

// DIDKey returns the key as one for the document. With no purposes it has
// publicKey and authentication.
func (k Key) DIDKey(purposes ...string) Item {
	if len(purposes) == 0 {
		purposes = []string{"publicKey", "authentication"}
	}
	return k.item("didKey").With("purpose", purposes)
}

func (k Key) item(list string) Item {
	member, value := k.material()
	return Item{list: list, members: map[string]any{"id": "#" + k.Name, "type": k.Algorithm, member: value}}
}

// Service returns a service with a name and an endpoint.
func Service(name, endpoint string) Item {
	return Item{list: "service",
		members: map[string]any{"id": "#" + name, "type": "LinkedDomains", "serviceEndpoint": endpoint}}
}

// With returns the item with a member set to any JSON value, or without it for nil.
func (it Item) With(member string, value any) Item {
	it.members = maps.Clone(it.members)
	if it.members[member] = value; value == nil {
		delete(it.members, member)
	}
	return it
}

// Revoked returns the revocation of the item, or of some of its purposes.
func (it Item) Revoked(purposes ...string) Item {
	revocation := Item{list: it.list, members: map[string]any{"id": it.members["id"]}, revokes: true}
	if len(purposes) > 0 {
		return revocation.With("purpose", purposes)
	}
	return revocation
}

// CreateContent returns the content of a DIDManagement entry.
func CreateContent(items ...Item) []byte {
	content := map[string]any{"didMethodVersion": "0.2.0"}
	for name, list := range lists(items, false) {
		content[name] = list
	}
	return must(json.Marshal(content))
}

// UpdateContent returns the content of a DIDUpdate entry.
func UpdateContent(items ...Item) []byte {
	return must(json.Marshal(struct {
		Revoke map[string][]any `json:"revoke,omitempty"`
		Add    map[string][]any `json:"add,omitempty"`
	}{lists(items, true), lists(items, false)}))
}

func lists(items []Item, revocations bool) map[string][]any {
	byName := map[string][]any{}
	for _, it := range items {
		if it.revokes == revocations {
			byName[it.list] = append(byName[it.list], it.members)
		}
	}
	return byName
}
