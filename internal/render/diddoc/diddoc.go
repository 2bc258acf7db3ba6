// Package diddoc finds keys and services in a DID document of any method.
package diddoc

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// ServiceList is the member that holds a document's services.
const ServiceList = "service"

// Documents of before 2020 list their keys under the second name.
const keyList, oldKeyList = "verificationMethod", "publicKey"

// ErrAmbiguous marks an id that a document gives to two different things.
var ErrAmbiguous = errors.New("the document has two different entries with that id")

// Relationships returns the names of the verification relationships.
func Relationships() []string {
	return []string{"authentication", "assertionMethod", "keyAgreement", "capabilityInvocation", "capabilityDelegation"}
}

// KeyLists returns the members in which a key can stand.
func KeyLists() []string {
	return append([]string{keyList, oldKeyList}, Relationships()...)
}

// A Document is a parsed DID document.
type Document struct {
	*jsontree.Object
	ID string
	// Spellings is nil if the DID has no spelling but ID.
	Spellings Canonicalizer
	// canonical, if not nil, keeps the canonical spelling of ID once it is known. It is slow to find for a long DID.
	canonical *did.DID
}

// A Canonicalizer knows the spellings of DIDs.
type Canonicalizer interface {
	// Canonical returns the same DID for all spellings of one, and its argument if it knows of no other.
	Canonical(id did.DID) did.DID
}

// Parse reads a document as a driver wrote it.
func Parse(text []byte) (Document, error) {
	object, err := jsontree.ECMAScript.ParseObject(text)
	if err != nil {
		return Document{}, fmt.Errorf("the document is %w", err)
	}
	id, _ := object.Text("id")
	return Document{Object: object, ID: id, canonical: new(did.DID)}, nil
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
// percent-encoded or left relative, and however each spells the document's DID.
func (d Document) SameID(a, b string) bool { return d.Normal(a) == d.Normal(b) }

// Normal returns the spelling of an id that [Document.SameID] compares. It is relative if the id
// belongs to this document, so that a long DID is not copied for each of many ids.
func (d Document) Normal(id string) string {
	if strings.HasPrefix(id, "#") && !strings.Contains(id, "%") {
		return id
	}
	if strings.IndexAny(id, "?/") != 0 && !strings.ContainsAny(id, ":#") {
		id = "#" + id
	} else if rest, ok := strings.CutPrefix(id, d.ID); ok && strings.IndexAny(rest, "?/") == 0 {
		id = rest
	}
	base, fragment, hasFragment := strings.Cut(id, "#")
	if !hasFragment {
		return base
	}
	if decoded, err := url.PathUnescape(fragment); err == nil {
		fragment = decoded
	}
	if base != "" && d.isSubject(base) {
		base = ""
	}
	return base + "#" + fragment
}

func (d Document) isSubject(text string) bool {
	if text == d.ID || d.Spellings == nil {
		return text == d.ID
	}
	other, err := did.Parse(text)
	if err != nil {
		return false
	}
	canonical := cmp.Or(d.canonical, new(did.DID))
	if *canonical == (did.DID{}) {
		own, err := did.Parse(d.ID)
		if err != nil {
			return false
		}
		*canonical = d.Spellings.Canonical(own)
	}
	return d.Spellings.Canonical(other) == *canonical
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
	id = d.Normal(id)
	for _, list := range lists {
		for _, entry := range d.Entries(list) {
			if own, ok := entry.Text("id"); !ok || d.Normal(own) != id {
				continue
			}
			if found != nil && !SameEntry(found, entry) {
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
	id = d.Normal(id)
	return slices.ContainsFunc(values, func(value any) bool {
		if embedded, ok := value.(*jsontree.Object); ok {
			value = embedded.Get("id")
		}
		own, ok := value.(string)
		return ok && d.Normal(own) == id
	})
}

// SameEntry reports whether two keys or services differ in nothing but the spelling of their id.
func SameEntry(a, b *jsontree.Object) bool {
	return jsontree.Equal(a.Clone().Set("id", ""), b.Clone().Set("id", ""))
}

// KeyFor returns the key with an id, if a relationship embeds it or refers to it
// in the document's own list of keys.
func (d Document) KeyFor(relationship, id string) (*jsontree.Object, error) {
	if !d.Lists(relationship, id) {
		return nil, fmt.Errorf("it is not listed under %s", relationship)
	}
	if _, err := d.Find(id, KeyLists()...); err != nil {
		return nil, err
	}
	key, err := d.Find(id, keyList, oldKeyList, relationship)
	if key == nil && err == nil {
		err = fmt.Errorf("%s refers to it, but the document lists no such key", relationship)
	}
	return key, err
}

// Controllers returns the DIDs that the document itself names as its controller.
func (d Document) Controllers() []string { return Texts(d.Object, "controller") }

// Texts returns the strings of a member that holds one value or a set of them.
func Texts(object *jsontree.Object, name string) (texts []string) {
	values, isSet := object.Array(name)
	if !isSet {
		values = []any{object.Get(name)}
	}
	for _, value := range values {
		if text, ok := value.(string); ok {
			texts = append(texts, text)
		}
	}
	return texts
}
