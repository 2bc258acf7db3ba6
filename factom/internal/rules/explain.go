package rules

import (
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
)

// TypeOf says what an entry claims to be.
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

// LastChanges returns what the latest version did, management keys included. A key
// that only lost a purpose is both removed and added.
func (h *History) LastChanges() (added, removed did.Items) {
	gained, lost := h.gained, h.lost
	if h.Deactivated {
		gained, lost = nil, nil
		for _, it := range h.live {
			lost = append(lost, it)
		}
	}
	for _, it := range gained {
		it.addTo(&added)
	}
	for _, it := range lost {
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
