package document

import (
	"errors"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/request/supplied"
)

// Content is what a document holds, spelt as in patches (§ Standard Patch Actions).
type Content struct {
	Keys, Services []*jsontree.Object
	AlsoKnownAs    []string
}

// ContentOf reads a document that an owner has written: that of a replace patch, a DID document, or a resolution
// result. Its keys and services are checked when the patches are parsed.
func ContentOf(source *jsontree.Object) (content Content, err error) {
	if resolved, ok := source.Object("didDocument"); ok {
		source = resolved
	}
	read, err := supplied.ReadDocument(source)
	if err != nil {
		return content, err
	}
	for _, key := range read.Keys {
		if len(key.Relationships) > 0 {
			key.Method.Set("purposes", jsontree.ArrayOf(key.Relationships))
		}
		content.Keys = append(content.Keys, key.Method)
	}
	content.Services = withoutHash(read.Services)
	content.AlsoKnownAs, err = jsontree.List[string](read.Rest, aliasList)
	return content, errors.Join(err, read.Rest.Only("@context", aliasList))
}

// ServicesOf returns the services of a DID document.
func ServicesOf(source *jsontree.Object) ([]*jsontree.Object, error) {
	services, err := jsontree.List[*jsontree.Object](source, serviceList)
	return withoutHash(services), err
}

func withoutHash(services []*jsontree.Object) []*jsontree.Object {
	for i, service := range services {
		services[i] = service.Clone().Set("id", fragmentOf(service))
	}
	return services
}

// IDsOf returns the ids of a DID document's keys and services, as patches spell them.
func IDsOf(source *jsontree.Object) (keys, services []string) {
	for _, name := range keyLists() {
		entries, _ := source.Array(name)
		for _, entry := range entries {
			keys = append(keys, fragmentOf(entry))
		}
	}
	entries, _ := source.Array(serviceList)
	for _, entry := range entries {
		services = append(services, fragmentOf(entry))
	}
	return keys, services
}

// fragmentOf takes a key, a service, or a reference.
func fragmentOf(entry any) string {
	id, _ := entry.(string)
	if object, ok := entry.(*jsontree.Object); ok {
		id, _ = object.Text("id")
	}
	return id[strings.LastIndex(id, "#")+1:]
}

// Replace returns the patch that makes a document hold exactly the content's keys and services.
func (c Content) Replace() *jsontree.Object {
	document := jsontree.NewObject().Set("publicKeys", jsontree.ArrayOf(c.Keys))
	if len(c.Services) > 0 {
		document.Set("services", jsontree.ArrayOf(c.Services))
	}
	return jsontree.NewObject().Set("action", "replace").Set("document", document)
}

// Additions returns the patches that add the content.
func (c Content) Additions() []any {
	return slices.Concat(patchOf("add-public-keys", "publicKeys", c.Keys),
		patchOf("add-services", "services", c.Services), patchOf("add-also-known-as", "uris", c.AlsoKnownAs))
}

// Removals returns the patches that remove keys and services.
func Removals(keys, services []string) []any {
	return slices.Concat(patchOf("remove-public-keys", "ids", keys), patchOf("remove-services", "ids", services))
}

// patchOf returns one patch, or none for an empty list.
func patchOf[Item string | *jsontree.Object](action, member string, items []Item) []any {
	if len(items) == 0 {
		return nil
	}
	return []any{jsontree.NewObject().Set("action", action).Set(member, jsontree.ArrayOf(items))}
}

// Slice returns the items from one index up to another, counting keys, then services, then alsoKnownAs.
func (c Content) Slice(from, to int) Content {
	afterKeys, afterServices := len(c.Keys), len(c.Keys)+len(c.Services)
	return Content{
		within(c.Keys, from, to), within(c.Services, from-afterKeys, to-afterKeys),
		within(c.AlsoKnownAs, from-afterServices, to-afterServices),
	}
}

// Len counts the items.
func (c Content) Len() int { return len(c.Keys) + len(c.Services) + len(c.AlsoKnownAs) }

func within[Item any](list []Item, from, to int) []Item {
	return list[min(max(from, 0), len(list)):min(max(to, 0), len(list))]
}
