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

// LastChanges returns the items that the latest version added and removed, management keys included. A key
// that lost only some of its purposes is listed as both removed and added.
func (h *History) LastChanges() (added, removed did.Items) {
	addedItems, revokedItems := h.lastAdded, h.lastRevoked
	if h.Deactivated {
		addedItems, revokedItems = nil, nil
		for _, it := range h.active {
			revokedItems = append(revokedItems, it)
		}
	}
	for _, it := range addedItems {
		it.addTo(&added)
	}
	for _, it := range revokedItems {
		if it.addTo(&removed); !h.Deactivated && it.purposesAt(len(h.Versions)) != 0 {
			it.addTo(&added)
		}
	}
	slices.Sort(removed.Keys)
	slices.Sort(removed.Services)
	slices.Sort(added.Keys)
	return added, removed
}

func (it *item) addTo(items *did.Items) {
	if it.id.list == services {
		items.Services = append(items.Services, "#"+it.id.name)
	} else {
		items.Keys = append(items.Keys, "#"+it.id.name)
	}
}
