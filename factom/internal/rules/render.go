package rules

import (
	"cmp"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// Render returns the document of the version at an index, with id as its DID.
func (h *History) Render(id string, version int) []byte {
	document := jsontree.NewObject().Set("@context", []any{"https://www.w3.org/ns/did/v1"}).Set("id", id)
	if h.Deactivated && version == len(h.Versions)-1 {
		return jsontree.Encode(document)
	}
	shown := slices.DeleteFunc(slices.Clone(h.shown), func(it *item) bool { return it.purposesAt(version) == 0 })
	if h.legacyKeys != nil {
		slices.SortFunc(shown, func(a, b *item) int { return cmp.Compare(a.priority, b.priority) })
	}
	setList := func(name string, wanted purposes) {
		var entries []any
		for _, it := range shown {
			switch held := it.purposesAt(version); {
			case held&wanted == 0:
			case held&publicKey != 0 && wanted != publicKey:
				entries = append(entries, id+"#"+it.id.name)
			default:
				entries = append(entries, it.render(id))
			}
		}
		if entries != nil {
			document.Set(name, entries)
		}
	}
	for i, name := range purposeNames() {
		setList(name, 1<<i)
	}
	setList(string(services), whole)
	return jsontree.Encode(document)
}

func (it *item) render(id string) *jsontree.Object {
	members := it.members.Clone().Set("id", id+"#"+it.id.name)
	if it.id.list == didKeys && members.Get("controller") == nil {
		members.Set("controller", id)
	}
	return members
}
