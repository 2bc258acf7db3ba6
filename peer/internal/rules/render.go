package rules

import (
	"cmp"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// Render returns the resolved document of a set of versions (Backing Storage), and whether it is deactivated. The
// set must include every version that one of its members depends on.
func Render(id string, versions []Version) (document *jsontree.Object, deactivated bool) {
	s := stateOf(versions)
	if s.genesis.isBare {
		document = jsontree.NewObject().Set("id", id).Merge(s.genesis.root)
		diddoc.FillControllers(document, id, selfController)
		return document, false
	}
	document = jsontree.NewObject().Set("@context", []any{diddoc.Context}).Set("id", id).Merge(s.genesis.root)
	for _, name := range fragmentMembers() {
		document.Delete(name)
	}
	lists := map[string][]any{}
	for _, it := range s.live() {
		switch it.kind {
		case keyAdmin:
			it.addKeyTo(lists, id)
		case serviceAdmin:
			lists[diddoc.ServiceList] = append(lists[diddoc.ServiceList], it.written.Clone().Set("id", it.reference()))
		default:
			lists["rules"] = append(lists["rules"], it.written)
		}
	}
	// Readers of the 2019 specification know only this name.
	lists["publicKey"] = lists["verificationMethod"]
	for _, name := range append(diddoc.KeyLists(), diddoc.ServiceList) {
		if lists[name] != nil {
			document.Set(name, lists[name])
		}
	}
	if lists["profiles"] != nil || lists["rules"] != nil {
		document.Set("authorization",
			jsontree.NewObject().Set("profiles", lists["profiles"]).Set("rules", lists["rules"]))
	}
	return document, s.isDeactivated()
}

// live returns the genesis's items in its order, then the later ones by id, so
// that the order in which deltas arrived does not show.
func (s *state) live() (items []*item) {
	for _, d := range s.defined {
		if !d.isDeleted && !d.inGenesis {
			items = append(items, d.item)
		}
	}
	slices.SortFunc(items, func(a, b *item) int { return cmp.Compare(a.id, b.id) })
	first := slices.DeleteFunc(slices.Clone(s.genesis.adds), func(it *item) bool { return s.defined[it.id].isDeleted })
	return append(first, items...)
}

func (it *item) addKeyTo(lists map[string][]any, id string) {
	method := it.written.Clone().Set("id", it.reference())
	if it.isOwn {
		method.Set("controller", id)
	}
	lists["verificationMethod"] = append(lists["verificationMethod"], method)
	for _, relationship := range diddoc.Relationships() {
		if slices.Contains(it.relationships, relationship) {
			lists[relationship] = append(lists[relationship], it.reference())
		}
	}
	if len(it.roles) > 0 {
		profile := jsontree.NewObject().Set("key", it.reference()).Set("roles", jsontree.ArrayOf(it.roles))
		lists["profiles"] = append(lists["profiles"], profile)
	}
}

func (it *item) reference() string {
	if strings.Contains(it.id, ":") {
		return it.id
	}
	return "#" + it.id
}
