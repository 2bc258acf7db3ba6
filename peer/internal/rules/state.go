package rules

import (
	"slices"

	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// A state is what a set of admitted deltas defines and deletes. It does not depend
// on their order, as long as each comes after those that define what it deletes.
type state struct {
	genesis *fragment
	defined map[string]*definition
	rules   []*definition
}

// A definition is an item within one state.
type definition struct {
	*item
	inGenesis bool
	// deletions counts the admitted deltas that delete it.
	deletions int
	// original is the first key in this key's chain of rotations. successors are the keys that replaced this one.
	original   *definition
	successors []*definition
	// isDeleted is computed from deletions when applyDeletions is called.
	isDeleted bool
	key       *keys.Public
}

func newState() *state { return &state{defined: map[string]*definition{}} }

// replacedKey returns the old key if a fragment is a rotation, and otherwise nil. A rotation deletes one key and
// adds one with the same profile (Privilege Inventory, rotate).
func (s *state) replacedKey(f *fragment) *definition {
	if len(f.adds) != 1 || len(f.deletes) != 1 {
		return nil
	}
	if old := s.defined[f.deletes[0]]; old != nil && f.adds[0].hasProfileOf(old.item) {
		return old
	}
	return nil
}

func (s *state) admit(f *fragment) {
	if f.root != nil {
		s.genesis = f
	}
	old := s.replacedKey(f)
	for _, it := range f.adds {
		d := &definition{item: it, inGenesis: f.root != nil}
		if d.original = d; old != nil {
			d.original, old.successors = old.original, append(old.successors, d)
		}
		if s.defined[it.id] = d; it.kind == rulesAdmin {
			s.rules = append(s.rules, d)
		}
	}
	for _, id := range f.deletes {
		s.defined[id].deletions++
	}
}

// applyDeletions marks deleted items, since a deletion always wins (CRDTs).
//
// As an addition to the specification, a key that two deltas delete loses all its successors too. A stolen key thus
// cannot escape revocation by rotating, and two rival rotations cancel each other.
func (s *state) applyDeletions() {
	var cancelled []*definition
	for _, d := range s.defined {
		if d.isDeleted = d.deletions > 0; d.deletions > 1 {
			cancelled = append(cancelled, d.successors...)
		}
	}
	for len(cancelled) > 0 {
		successor := cancelled[0]
		successor.isDeleted, cancelled = true, cancelled[1:]
		if successor.deletions <= 1 { // Otherwise its successors are listed already.
			cancelled = append(cancelled, successor.successors...)
		}
	}
}

// isDeactivated reports whether no key is left that could sign a delta. The specification has no deactivating
// delta.
func (s *state) isDeactivated() bool {
	for _, d := range s.defined {
		if d.isOwn && !d.isDeleted {
			return false
		}
	}
	return !s.genesis.isBare
}

func (d *definition) verifies(message, signature []byte) bool {
	if d.key == nil {
		d.key = new(d.signingKey())
	}
	return d.key.Verify(message, signature)
}

// A lineage is a key and its successors, which a condition counts as one signer. The specification is silent on
// this. Otherwise a key could meet a rule for two signers by rotating.
type lineage struct {
	original *definition
	state    *state
}

func (v lineage) HasRole(role string) bool { return slices.Contains(v.original.roles, role) }

func (v lineage) StandsFor(keyID string) bool {
	named := v.state.defined[keyID]
	return named != nil && named.original == v.original
}
