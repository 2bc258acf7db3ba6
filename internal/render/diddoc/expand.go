package diddoc

import (
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// ExpandIDs makes the ids of keys and services, and the references to keys, absolute.
// It drops the context's @base, and so makes absolute all else that relied on it.
// It fails, and leaves the document half done, as soon as that has added more than [MaxSize].
func (d Document) ExpandIDs() error {
	e := &expansion{Document: d}
	for _, list := range append(KeyLists(), ServiceList) {
		values, _ := d.Array(list)
		for i, value := range values {
			switch value := value.(type) {
			case string:
				values[i] = e.absolute(value)
			case *jsontree.Object:
				if id, ok := value.Text("id"); ok {
					value.Set("id", e.absolute(id))
				}
			}
		}
	}
	if setsBase(d.Object) {
		d.dropBase()
		e.expandMembers(d.Object)
	}
	return CheckSize(e.added)
}

// An expansion counts the bytes that it has added to a document, and adds no more once they are too many.
type expansion struct {
	Document
	added int
}

func (e *expansion) absolute(id string) string {
	if e.added > MaxSize {
		return id
	}
	absolute := e.Absolute(id)
	e.added += len(absolute) - len(id)
	return absolute
}

func contextsOf(object *jsontree.Object) []any {
	if only := object.Get("@context"); only != nil {
		if contexts, isList := only.([]any); isList {
			return contexts
		}
		return []any{only}
	}
	return nil
}

func setsBase(object *jsontree.Object) bool {
	return slices.ContainsFunc(contextsOf(object), func(context any) bool {
		definitions, _ := context.(*jsontree.Object)
		return definitions.Has("@base")
	})
}

func (d Document) dropBase() {
	var kept []any
	for _, context := range contextsOf(d.Object) {
		if definitions, _ := context.(*jsontree.Object); definitions.Has("@base") {
			if definitions.Delete("@base"); definitions.Len() == 0 {
				continue
			}
		}
		kept = append(kept, context)
	}
	if kept == nil {
		kept = []any{Context}
	}
	d.Set("@context", kept)
}

func (e *expansion) expandMembers(object *jsontree.Object) {
	for name, value := range object.All() {
		if name == "@context" || name == "publicKeyJwk" {
			continue
		}
		// Setting every member would take quadratic time in a large object.
		if expanded := e.expandValue(name, value); holdsURL(name) {
			object.Set(name, expanded)
		}
	}
}

func (e *expansion) expandValue(member string, value any) any {
	switch value := value.(type) {
	case []any:
		for i, element := range value {
			value[i] = e.expandValue(member, element)
		}
	case *jsontree.Object:
		if !setsBase(value) {
			e.expandMembers(value)
		}
	case string:
		if member == "controller" && value == "" {
			e.added += len(e.ID)
			return e.ID
		}
		if holdsURL(member) && strings.IndexAny(value, "#?/") == 0 && !strings.HasPrefix(value, "//") {
			return e.absolute(value)
		}
	}
	return value
}

// holdsURL knows the members of DID Core and of DIDComm services.
func holdsURL(member string) bool {
	members := []string{"id", "controller", "alsoKnownAs", "serviceEndpoint", "recipientKeys", "routingKeys"}
	return slices.Contains(members, member)
}
