package diddoc

import (
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// A Part is a key or a service.
type Part struct {
	// ID is relative, if it is one of the document's own.
	ID    string
	Entry *jsontree.Object
	// Relationships are those that list a key.
	Relationships []string
}

// Keys returns each key once, wherever it stands.
func (d Document) Keys() []Part {
	keys, indexOf := d.parts(KeyLists()...)
	for _, relationship := range Relationships() {
		values, _ := d.Array(relationship)
		for _, value := range values {
			if embedded, ok := value.(*jsontree.Object); ok {
				value = embedded.Get("id")
			}
			id, _ := value.(string)
			if i, ok := indexOf[d.Normal(id)]; ok {
				keys[i].Relationships = append(keys[i].Relationships, relationship)
			}
		}
	}
	return keys
}

// Services returns each service once.
func (d Document) Services() []Part {
	services, _ := d.parts(ServiceList)
	return services
}

func (d Document) parts(lists ...string) (parts []Part, indexOf map[string]int) {
	indexOf = map[string]int{}
	for _, list := range lists {
		for _, entry := range d.Entries(list) {
			id, _ := entry.Text("id")
			normal := d.Normal(id)
			if _, isRepeated := indexOf[normal]; isRepeated {
				continue
			}
			if _, fragment, ok := strings.Cut(id, "#"); ok && strings.HasPrefix(normal, "#") {
				id = "#" + fragment
			} else if strings.HasPrefix(normal, "#") {
				id = "#" + id
			}
			indexOf[normal], parts = len(parts), append(parts, Part{ID: id, Entry: entry})
		}
	}
	return parts, indexOf
}

// Compare returns the keys and services by which two versions of a document differ.
// One that has changed is both removed and added.
func Compare(before, after Document) (added, removed did.Items) {
	oldKeys, newKeys, oldServices, newServices := before.Keys(), after.Keys(), before.Services(), after.Services()
	return did.Items{Keys: notIn(oldKeys, newKeys), Services: notIn(oldServices, newServices)},
		did.Items{Keys: notIn(newKeys, oldKeys), Services: notIn(newServices, oldServices)}
}

func notIn(others, parts []Part) (ids []string) {
	byID := make(map[string]Part, len(others))
	for _, other := range others {
		byID[other.ID] = other
	}
	for _, part := range parts {
		other, ok := byID[part.ID]
		if !ok || !SameEntry(other.Entry, part.Entry) ||
			strings.Join(other.Relationships, " ") != strings.Join(part.Relationships, " ") {
			ids = append(ids, part.ID)
		}
	}
	return ids
}
