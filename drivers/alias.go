package drivers

import (
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// withoutAliases returns s with the document's own ids in place of their aliases.
func (s selection) withoutAliases(document diddoc.Document, aliases map[string][]string) (selection, error) {
	if len(aliases) == 0 {
		return s, nil
	}
	if s.service != "" {
		if ids := aliasedBy(document, aliases, s.service); len(ids) > 0 {
			s.service = ids[0]
		}
	}
	if s.fragment == "" || s.relativeRef != nil {
		return s, nil
	}
	ids := aliasedBy(document, aliases, "#"+s.fragment)
	if len(ids) == 0 {
		return s, nil
	}
	var first *jsontree.Object
	for _, id := range ids {
		entry, err := document.Find(id, append(diddoc.KeyLists(), diddoc.ServiceList)...)
		if err != nil || first != nil && !diddoc.SameEntry(first, entry) {
			return s, did.ErrInvalidDIDURL.Withf("the fragment %.60q is ambiguous: it fits several entries", s.fragment)
		}
		first = entry
	}
	// A key may appear once for each of its relationships, so the copy in the required relationship is
	// preferred.
	listed := slices.IndexFunc(ids, func(id string) bool { return document.Lists(s.requiredRelationship, id) })
	s.aliasedID = ids[max(listed, 0)]
	return s, nil
}

// aliasedBy returns nothing for an id that the document itself has.
func aliasedBy(document diddoc.Document, aliases map[string][]string, id string) []string {
	if entry, err := document.Find(id, append(diddoc.KeyLists(), diddoc.ServiceList)...); entry != nil || err != nil {
		return nil
	}
	id = document.Normal(id)
	for alias, ids := range aliases {
		if document.Normal(alias) == id {
			return ids
		}
	}
	return nil
}
