package rules

import (
	"cmp"
	"slices"
)

// A State is one version of a DID, in a form that can be encoded as JSON.
type State struct {
	Summary
	// Items are in the order of the document.
	Items []itemRecord
}

// A Change is what an applied entry did, in a form that can be encoded as JSON.
type Change struct {
	Version
	Revoked     []revocation `json:",omitempty"`
	Added       []itemRecord `json:",omitempty"`
	Deactivates bool         `json:",omitzero"`
}

// A revocation takes purposes from an item, which is no longer active if none remains.
type revocation struct {
	List      list
	Name      string
	Remaining purposes `json:",omitzero"`
}

// Size is in the unit of [History.Size].
func (c Change) Size() int {
	size := 512 + 128*len(c.Revoked) + len(c.MethodVersion)
	for _, it := range c.Added {
		size += it.size()
	}
	return size
}

// State returns the latest version.
func (h *History) State() State {
	s := State{h.Summary, make([]itemRecord, 0, len(h.active))}
	for _, it := range h.active {
		s.Items = append(s.Items, it.itemRecord)
	}
	slices.SortFunc(s.Items, func(a, b itemRecord) int { return cmp.Compare(a.Order, b.Order) })
	return s
}

// Restore gives a new history a state. It can judge entries once it has the marks of all earlier ones too.
func (h *History) Restore(s State) {
	h.Summary = s.Summary
	h.activate(s.Items)
}

// Apply makes the next version.
func (h *History) Apply(c Change) {
	for _, r := range c.Revoked {
		it := h.active[itemID{r.List, r.Name}]
		if it == nil {
			continue
		}
		if it.Purposes = r.Remaining; it.Purposes != 0 {
			continue
		}
		delete(h.active, it.id())
		if h.itemsSize -= it.size(); it.isPriorityZeroKey() {
			h.priorityZeroKeys--
		}
	}
	h.activate(c.Added)
	if h.Versions == 0 {
		h.Created = c.Time
	}
	h.Versions, h.Latest, h.Deactivated = h.Versions+1, c.Version, c.Deactivates
}

func (h *History) activate(records []itemRecord) {
	for _, record := range records {
		h.active[record.id()] = &item{itemRecord: record}
		if h.itemsSize += record.size(); record.isPriorityZeroKey() {
			h.priorityZeroKeys++
		}
	}
}
