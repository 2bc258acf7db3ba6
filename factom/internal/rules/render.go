package rules

import (
	"cmp"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// Render returns the document of the version at an index, with id as its DID. Management keys are not shown
// ("Public Keys"). A key that is in publicKey is referred to by its id in the other lists, and any other key
// is embedded ("Authentication").
func (h *History) Render(id string, version int) []byte {
	document := jsontree.NewObject().Set("@context", []any{"https://www.w3.org/ns/did/v1"}).Set("id", id)
	if h.Deactivated && version == len(h.Versions)-1 {
		return jsontree.Encode(document)
	}
	isInactive := func(it *item) bool { return it.purposesAt(version) == 0 }
	shown := slices.DeleteFunc(slices.Clone(h.documentItems), isInactive)
	if h.legacyKeys != nil {
		slices.SortFunc(shown, func(a, b *item) int { return cmp.Compare(a.priority, b.priority) })
	}
	setList := func(name string, wanted purposes) {
		var entries []any
		for _, it := range shown {
			switch remaining := it.purposesAt(version); {
			case remaining&wanted == 0:
			case remaining&publicKey != 0 && wanted != publicKey:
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
	setList(string(services), unsplit)
	return jsontree.Encode(document)
}

func (it *item) render(id string) *jsontree.Object {
	members := it.members.Clone().Set("id", id+"#"+it.id.name)
	if it.id.list == didKeys && members.Get("controller") == nil {
		members.Set("controller", id)
	}
	return members
}
