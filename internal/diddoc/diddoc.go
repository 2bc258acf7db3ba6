// Package diddoc finds keys and services in a DID document of any method.
package diddoc

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/jsontree"
)

// ServiceList is the member that holds a document's services.
const ServiceList = "service"

// ErrAmbiguous marks an id that a document gives to two different things.
var ErrAmbiguous = errors.New("the document has two different entries with that id")

// Relationships returns the names of the verification relationships.
func Relationships() []string {
	return []string{"authentication", "assertionMethod", "keyAgreement", "capabilityInvocation", "capabilityDelegation"}
}

// KeyLists returns the members in which a key can stand. Documents of before
// 2020 list theirs as publicKey.
func KeyLists() []string {
	return append([]string{"verificationMethod", "publicKey"}, Relationships()...)
}

// A Document is a parsed DID document.
type Document struct {
	*jsontree.Object
	ID string
}

// Parse reads a document as a driver wrote it.
func Parse(text []byte) (Document, error) {
	object, err := jsontree.ECMAScript.ParseObject(text)
	if err != nil {
		return Document{}, fmt.Errorf("the document is %w", err)
	}
	id, _ := object.Text("id")
	return Document{object, id}, nil
}

// Absolute resolves the id of a key or service against the document's own. A bare
// name, as some writers leave it, stands for a fragment.
func (d Document) Absolute(id string) string {
	switch {
	case strings.IndexAny(id, "#?/") == 0:
		return d.ID + id
	case !strings.ContainsAny(id, ":#"):
		return d.ID + "#" + id
	default:
		return id
	}
}

// SameID reports whether two ids name one thing, however much of each is
// percent-encoded or left relative.
func (d Document) SameID(a, b string) bool { return d.Normal(a) == d.Normal(b) }

// Normal returns the spelling of an id that [Document.SameID] compares.
func (d Document) Normal(id string) string {
	base, fragment, _ := strings.Cut(d.Absolute(id), "#")
	if decoded, err := url.PathUnescape(fragment); err == nil {
		fragment = decoded
	}
	return base + "#" + fragment
}

// Entries returns the objects in a list, without the references between them.
func (d Document) Entries(list string) (entries []*jsontree.Object) {
	values, _ := d.Array(list)
	for _, value := range values {
		if entry, ok := value.(*jsontree.Object); ok {
			entries = append(entries, entry)
		}
	}
	return entries
}

// Find returns the entry with an id in any of the lists, or nil.
func (d Document) Find(id string, lists ...string) (found *jsontree.Object, err error) {
	for _, list := range lists {
		for _, entry := range d.Entries(list) {
			if own, ok := entry.Text("id"); !ok || !d.SameID(own, id) {
				continue
			}
			if found != nil && !jsontree.Equal(found.Clone().Set("id", ""), entry.Clone().Set("id", "")) {
				return nil, ErrAmbiguous
			}
			found = entry
		}
	}
	return found, nil
}

// Lists reports whether a relationship embeds a key or refers to it.
func (d Document) Lists(relationship, id string) bool {
	values, _ := d.Array(relationship)
	return slices.ContainsFunc(values, func(value any) bool {
		if embedded, ok := value.(*jsontree.Object); ok {
			value = embedded.Get("id")
		}
		own, ok := value.(string)
		return ok && d.SameID(own, id)
	})
}
