package rules

import (
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
)

// TypeOf returns the type of event that an entry's first ExtID names, whether or not the entry is valid.
func TypeOf(entry wire.Entry) string {
	switch extID(entry, 0) {
	case "DIDManagement", legacyKind:
		return "create"
	case "DIDUpdate", "ReplaceKey":
		return "update"
	case "DIDMethodVersionUpgrade":
		return "upgrade"
	case "DIDDeactivation":
		return "deactivate"
	default:
		return "unknown"
	}
}

// Explain returns the items that the latest change added and removed, management keys included. A key that
// lost only some of its purposes is listed as both removed and added.
func (h *History) Explain(latest Change) (added, removed did.Items) {
	if latest.Deactivates {
		for id := range h.active {
			id.addTo(&removed)
		}
	}
	for _, it := range latest.Added {
		it.id().addTo(&added)
	}
	for _, r := range latest.Revoked {
		id := itemID{r.List, r.Name}
		if id.addTo(&removed); r.Remaining != 0 {
			id.addTo(&added)
		}
	}
	slices.Sort(removed.Keys)
	slices.Sort(removed.Services)
	slices.Sort(added.Keys)
	return added, removed
}

func (id itemID) addTo(items *did.Items) {
	if id.list == services {
		items.Services = append(items.Services, "#"+id.name)
	} else {
		items.Keys = append(items.Keys, "#"+id.name)
	}
}
