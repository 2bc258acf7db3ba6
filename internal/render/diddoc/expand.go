package diddoc

import (
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// ExpandIDs makes the ids of keys and services, and the references to keys, absolute.
// It drops the context's @base, and so makes absolute all else that relied on it.
func (d Document) ExpandIDs() {
	for _, list := range append(KeyLists(), ServiceList) {
		values, _ := d.Array(list)
		for i, value := range values {
			switch value := value.(type) {
			case string:
				values[i] = d.Absolute(value)
			case *jsontree.Object:
				if id, ok := value.Text("id"); ok {
					value.Set("id", d.Absolute(id))
				}
			}
		}
	}
	if setsBase(d.Object) {
		d.dropBase()
		d.expandMembers(d.Object)
	}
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

func (d Document) expandMembers(object *jsontree.Object) {
	for name, value := range object.All() {
		if name == "@context" || name == "publicKeyJwk" {
			continue
		}
		// Setting every member would take quadratic time in a large object.
		if expanded := d.expandValue(name, value); holdsURL(name) {
			object.Set(name, expanded)
		}
	}
}

func (d Document) expandValue(member string, value any) any {
	switch value := value.(type) {
	case []any:
		for i, element := range value {
			value[i] = d.expandValue(member, element)
		}
	case *jsontree.Object:
		if !setsBase(value) {
			d.expandMembers(value)
		}
	case string:
		if member == "controller" && value == "" {
			return d.ID
		}
		if holdsURL(member) && strings.IndexAny(value, "#?/") == 0 && !strings.HasPrefix(value, "//") {
			return d.ID + value
		}
	}
	return value
}

// holdsURL knows the members of DID Core and of DIDComm services.
func holdsURL(member string) bool {
	members := []string{"id", "controller", "alsoKnownAs", "serviceEndpoint", "recipientKeys", "routingKeys"}
	return slices.Contains(members, member)
}
