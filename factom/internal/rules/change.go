package rules

import (
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A change collects the revocations and additions of one entry. It alters the history only when it is
// committed, so that an invalid entry has no effect.
type change struct {
	history          *History
	revoked          map[*item]purposes
	added            []*item
	priorityZeroKeys int
}

func (h *History) newChange() *change {
	return &change{history: h, revoked: map[*item]purposes{}, priorityZeroKeys: h.priorityZeroKeys}
}

// remaining returns the purposes that an item has after the revocations collected so far.
func (c *change) remaining(it *item) purposes {
	if it == nil {
		return 0
	}
	return it.purposesAt(len(c.history.Versions)) &^ c.revoked[it]
}

// revoke takes the named purposes from an active item, or all of them if none is named ("Update").
func (c *change) revoke(id itemID, named purposes, signer priority) error {
	it := c.history.active[id]
	remaining := c.remaining(it)
	switch {
	case remaining == 0:
		return evidence.Reasonf(did.ReasonConflict, "%q is not active", id.name)
	case named&^remaining != 0:
		return evidence.Reasonf(did.ReasonConflict, "%q does not have that purpose", id.name)
	}
	if err := mayRevoke(signer, it); err != nil {
		return err
	}
	if named == 0 {
		named = remaining
	}
	c.revoked[it] |= named
	if it.isPriorityZeroKey() {
		c.priorityZeroKeys--
	}
	return nil
}

// add checks that the ids of the new items are free, and that no new key has been active before ("Update").
//
// Departure: "DID Resolution" calls the whole document invalid if an id occurs twice. Here only the entry is
// ignored, as py-factom-did ignores it.
func (c *change) add(items []*item) error {
	taken := map[itemID]bool{}
	for _, it := range items {
		if taken[it.id] || c.remaining(c.history.active[it.id]) != 0 {
			return evidence.Reasonf(did.ReasonConflict, "the id %q is in use", it.id.name)
		}
		// Keys of one entry may share their material, as in the specification's example.
		if it.id.list != services && c.history.usedKeys[it.identity] {
			return evidence.Reasonf(did.ReasonKeyReused, "the key material of %q has been active before", it.id.name)
		}
		taken[it.id] = true
		if it.isPriorityZeroKey() {
			c.priorityZeroKeys++
		}
	}
	c.added = items
	return nil
}

func (c *change) commit() {
	h, version := c.history, len(c.history.Versions)
	h.lastAdded, h.lastRevoked = c.added, nil
	for it, revoked := range c.revoked {
		h.lastRevoked = append(h.lastRevoked, it)
		if it.revocations = append(it.revocations, revocation{version, revoked}); it.purposesAt(version) == 0 {
			delete(h.active, it.id)
		}
	}
	for _, it := range c.added {
		it.since, h.active[it.id] = version, it
		if it.id.list != managementKeys {
			h.documentItems = append(h.documentItems, it)
		}
		if it.id.list != services {
			h.usedKeys[it.identity] = true
		}
	}
	h.priorityZeroKeys = c.priorityZeroKeys
}
