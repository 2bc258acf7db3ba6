package rules

import (
	"cmp"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// An Active is an item that is not revoked, as the writer of the next entry needs it.
type Active struct {
	Name string
	// Members has the type, and the key material or the endpoint.
	Members  *jsontree.Object
	Purposes []string
	// Priority and Requirement are nil unless the item states one that makes a difference.
	Priority, Requirement *int64
	// Signing is the zero key for an item that cannot sign an entry.
	Signing keys.Public
}

// IsHighest reports whether it is a management key of priority 0.
func (a Active) IsHighest() bool { return a.Priority != nil && *a.Priority == int64(highest) }

// Find returns the item with a name in a list: managementKey, didKey or service.
func (h *History) Find(listName, name string) (Active, bool) {
	it := h.active[itemID{list(listName), name}]
	if it == nil {
		return Active{}, false
	}
	found := Active{Name: name, Members: it.members()}
	for i, purpose := range purposeNames() {
		if it.Purposes&(1<<i) != 0 {
			found.Purposes = append(found.Purposes, purpose)
		}
	}
	if it.List == managementKeys {
		found.Signing = it.signingKey()
	}
	if it.Priority != lowest {
		found.Priority = new(int64(it.Priority))
	}
	if it.RevokedBy != it.Priority {
		found.Requirement = new(int64(it.RevokedBy))
	}
	return found, true
}

// Managers returns the management keys that can sign, those of the lowest priority first.
func (h *History) Managers() (managers []Active) {
	items := h.State().Items
	slices.SortStableFunc(items, func(a, b itemRecord) int { return cmp.Compare(b.Priority, a.Priority) })
	for _, it := range items {
		if it.List != managementKeys {
			continue
		}
		if manager, _ := h.Find(string(it.List), it.Name); manager.Signing.Kind() != "" {
			managers = append(managers, manager)
		}
	}
	return managers
}
