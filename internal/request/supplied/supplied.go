// Package supplied reads the documents and patches that a user hands to a command that writes.
package supplied

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// A Document is the content of a DID document, without the DID that it was written for.
type Document struct {
	Keys     []*Key
	Services []*jsontree.Object
	// Rest has the other members, without id.
	Rest *jsontree.Object

	subject string
}

// A Key is a verification method. It has a controller only if that is another DID.
type Key struct {
	// ID has no "#" unless it belongs to another DID.
	ID            string
	Method        *jsontree.Object
	Relationships []string
}

// ReadDocument takes a document in the form of DID Core, in which a key may be listed or embedded. It also takes
// Sidetree's lists publicKeys and services, so that one file serves for every method.
func ReadDocument(object *jsontree.Object) (Document, error) {
	d := Document{Rest: object.Clone()}
	d.subject, _ = object.Text("id")
	d.Rest.Delete("id")
	for _, name := range append([]string{"publicKeys"}, diddoc.KeyLists()...) {
		values, ok := object.Array(name)
		if d.Rest.Delete(name); !ok && object.Has(name) {
			return d, fmt.Errorf("%s is not an array", name)
		}
		for i, value := range values {
			if err := d.readListed(name, value); err != nil {
				return d, fmt.Errorf("%s[%d]: %w", name, i, err)
			}
		}
	}
	if i := slices.IndexFunc(d.Keys, func(key *Key) bool { return key.Method == nil }); i >= 0 {
		return d, fmt.Errorf("a relationship refers to %.60q, which is not a key of the document", d.Keys[i].ID)
	}
	for _, name := range []string{diddoc.ServiceList, "services"} {
		services, err := jsontree.List[*jsontree.Object](object, name)
		if d.Rest.Delete(name); err != nil {
			return d, err
		}
		for _, service := range services {
			id, _ := service.Text("id")
			d.Services = append(d.Services, service.Clone().Set("id", "#"+id[strings.LastIndex(id, "#")+1:]))
		}
	}
	return d, nil
}

// Relative cuts the document's own DID and the "#" from an id.
func (d *Document) Relative(id string) string {
	return strings.TrimPrefix(strings.TrimPrefix(id, d.subject+"#"), "#")
}

func (d *Document) readListed(list string, value any) error {
	var purposes []string
	if slices.Contains(diddoc.Relationships(), list) {
		purposes = []string{list}
	}
	method, isMethod := value.(*jsontree.Object)
	id, isReference := value.(string)
	if isMethod {
		id, _ = method.Text("id")
	}
	if id = d.Relative(id); id == "" || isReference && purposes == nil {
		return errors.New("it is not a key with an id")
	}
	i := slices.IndexFunc(d.Keys, func(key *Key) bool { return key.ID == id })
	if i < 0 {
		i, d.Keys = len(d.Keys), append(d.Keys, &Key{ID: id})
	}
	key := d.Keys[i]
	if isMethod {
		more, err := jsontree.List[string](method, "purposes")
		if err == nil {
			err = d.define(key, method.Clone())
		}
		if purposes = append(purposes, more...); err != nil {
			return err
		}
	}
	for _, purpose := range purposes {
		if !slices.Contains(key.Relationships, purpose) {
			key.Relationships = append(key.Relationships, purpose)
		}
	}
	return CheckRelationships(purposes)
}

func (d *Document) define(key *Key, method *jsontree.Object) error {
	method.Set("id", key.ID).Delete("purposes")
	if controller, ok := method.Text("controller"); ok && slices.Contains([]string{"", "#id", d.subject}, controller) {
		method.Delete("controller")
	}
	if key.Method != nil && !diddoc.SameEntry(key.Method, method) {
		return diddoc.ErrAmbiguous
	}
	key.Method = method
	return CheckKey(method)
}

// CheckRelationships fails unless each name is that of a verification relationship.
func CheckRelationships(names []string) error {
	for _, name := range names {
		if !slices.Contains(diddoc.Relationships(), name) {
			return fmt.Errorf("the purpose %.60q is not one of %s", name, strings.Join(diddoc.Relationships(), ", "))
		}
	}
	return nil
}

// CheckKey fails for a verification method whose key nobody could use. The material of an unknown type passes.
func CheckKey(method *jsontree.Object) error {
	keyType, _ := method.Text("type")
	material, err := keys.MaterialOf(method)
	switch jwk, isJWK := material.Value.(*jsontree.Object); {
	case err != nil:
	case keyType == "":
		err = errors.New("the key has no type")
	case keys.KindOfType(keyType) != "":
		_, err = keys.FromMethod(method)
	case isJWK:
		err = jose.CheckWellFormed(jwk)
	}
	return err
}
