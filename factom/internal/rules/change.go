package rules

import (
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A change is one entry's revocations and additions. It leaves the history alone
// until it is committed, and its cost does not depend on the history's length.
type change struct {
	history *History
	revoked map[*item]purposes
	added   []*item
	topKeys int
}

func (h *History) newChange() *change {
	return &change{history: h, revoked: map[*item]purposes{}, topKeys: h.topKeys}
}

// held returns what is left of an item after the revocations so far.
func (c *change) held(it *item) purposes {
	if it == nil {
		return 0
	}
	return it.purposesAt(len(c.history.Versions)) &^ c.revoked[it]
}

// revoke takes the named purposes from an item, or all if none is named.
func (c *change) revoke(id itemID, named purposes, signer priority) error {
	it := c.history.live[id]
	held := c.held(it)
	switch {
	case held == 0:
		return evidence.Reasonf(did.ReasonConflict, "%q is not active", id.name)
	case named&^held != 0:
		return evidence.Reasonf(did.ReasonConflict, "%q does not have that purpose", id.name)
	case signer > it.revokedBy:
		return evidence.Reasonf(did.ReasonUnauthorized, "%q can be revoked only at priority %d or higher", id.name, it.revokedBy)
	case named == 0:
		named = held
	}
	c.revoked[it] |= named
	if it.isTopKey() {
		c.topKeys--
	}
	return nil
}

func (c *change) add(items []*item) error {
	taken := map[itemID]bool{}
	for _, it := range items {
		if taken[it.id] || c.held(c.history.live[it.id]) != 0 {
			return evidence.Reasonf(did.ReasonConflict, "the id %q is in use", it.id.name)
		}
		// Keys of one entry may share their material, as in the specification's example.
		if it.id.list != services && c.history.usedKeys[it.identity] {
			return evidence.Reasonf(did.ReasonKeyReused, "the key material of %q has been active before", it.id.name)
		}
		taken[it.id] = true
		if it.isTopKey() {
			c.topKeys++
		}
	}
	c.added = items
	return nil
}

func (c *change) commit() {
	h, version := c.history, len(c.history.Versions)
	h.gained, h.lost = c.added, nil
	for it, lost := range c.revoked {
		h.lost = append(h.lost, it)
		if it.losses = append(it.losses, loss{version, lost}); it.purposesAt(version) == 0 {
			delete(h.live, it.id)
		}
	}
	for _, it := range c.added {
		it.since, h.live[it.id] = version, it
		if it.id.list != managementKeys {
			h.shown = append(h.shown, it)
		}
		if it.id.list != services {
			h.usedKeys[it.identity] = true
		}
	}
	h.topKeys = c.topKeys
}
