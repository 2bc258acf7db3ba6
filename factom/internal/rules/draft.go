package rules

import (
	"cmp"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A draft collects the revocations and additions of one entry. It alters the history only when it is
// committed, so that an invalid entry has no effect.
type draft struct {
	history          *History
	revoked          map[*item]purposes
	added            []*item
	priorityZeroKeys int
}

func (h *History) newDraft() *draft {
	return &draft{history: h, revoked: map[*item]purposes{}, priorityZeroKeys: h.priorityZeroKeys}
}

// remaining returns the purposes that an item has after the revocations collected so far.
func (c *draft) remaining(it *item) purposes {
	if it == nil {
		return 0
	}
	return it.Purposes &^ c.revoked[it]
}

// revoke takes the named purposes from an active item, or all of them if none is named ("Update").
func (c *draft) revoke(id itemID, named purposes, signer priority) error {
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
func (c *draft) add(items []*item) error {
	taken := map[itemID]bool{}
	for _, it := range items {
		if taken[it.id()] || c.remaining(c.history.active[it.id()]) != 0 {
			return evidence.Reasonf(did.ReasonConflict, "the id %q is in use", it.Name)
		}
		// Keys of one entry may share their material, as in the specification's example.
		if it.List != services && c.history.isUsed(keyMark(it.identity)) {
			return evidence.Reasonf(did.ReasonKeyReused, "the key material of %q has been active before", it.Name)
		}
		taken[it.id()] = true
		if it.isPriorityZeroKey() {
			c.priorityZeroKeys++
		}
	}
	c.added = items
	return nil
}

// commit makes the draft the change of the entry that is being judged.
func (c *draft) commit() {
	h := c.history
	for it := range c.revoked {
		h.pending.Revoked = append(h.pending.Revoked, revocation{it.List, it.Name, c.remaining(it)})
	}
	slices.SortFunc(h.pending.Revoked, func(a, b revocation) int {
		return cmp.Or(cmp.Compare(a.List, b.List), cmp.Compare(a.Name, b.Name))
	})
	for i, it := range c.added {
		it.Order = int64(h.Versions)*wire.MaxEntrySize + int64(i)
		if h.pending.Added = append(h.pending.Added, it.itemRecord); it.List != services {
			h.use(keyMark(it.identity))
		}
	}
}
