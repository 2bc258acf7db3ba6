package jsonpatchparam

import (
	"errors"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// checkResult makes sure that a patched document still has its subject's id, and that no two keys or services
// share an id. Each error is worded to follow "the patched document".
func checkResult(document diddoc.Document) error {
	if document.Get("id") != document.ID {
		return errors.New("must keep its id")
	}
	if rebases(document.Object, document.ID) {
		return errors.New("has an @base that is not its id")
	}
	seen := map[string]placedEntry{}
	for _, list := range append(diddoc.KeyLists(), diddoc.ServiceList) {
		values, ok := document.Array(list)
		if !ok && document.Has(list) {
			return fmt.Errorf("has a %s that is not an array", list)
		}
		for _, value := range values {
			if _, isText := value.(string); isText && slices.Contains(diddoc.Relationships(), list) {
				continue
			}
			entry, _ := value.(*jsontree.Object)
			id, _ := entry.Text("id")
			if id == "" {
				return fmt.Errorf("has an entry in %s that is not an object with an id", list)
			}
			here := placedEntry{list, entry}
			if earlier, ok := seen[document.Normal(id)]; ok && !here.repeats(earlier) {
				return fmt.Errorf("has the id %.60q twice", id)
			}
			seen[document.Normal(id)] = here
		}
	}
	return nil
}

type placedEntry struct {
	list  string
	entry *jsontree.Object
}

// repeats reports whether e is the same key as earlier, in another list. Some methods embed a key in each
// relationship, and a did:peer:1 has it under both publicKey and verificationMethod.
func (e placedEntry) repeats(earlier placedEntry) bool {
	return e.list != earlier.list && e.list != diddoc.ServiceList && diddoc.SameEntry(e.entry, earlier.entry)
}

// rebases reports whether value has an @base other than id. It looks at every depth, since JSON-LD lets any
// object have a context of its own.
func rebases(value any, id string) bool {
	switch value := value.(type) {
	case []any:
		return slices.ContainsFunc(value, func(item any) bool { return rebases(item, id) })
	case *jsontree.Object:
		for name, member := range value.All() {
			if name == "@base" && member != id || rebases(member, id) {
				return true
			}
		}
	}
	return false
}
