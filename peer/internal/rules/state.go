package rules

import (
	"slices"
	"time"
)

// A state is what the admitted deltas define and delete. It does not depend on their
// order, as long as each comes after those that define what it deletes.
type state struct {
	genesis *Version
	defined map[string]*definition
	rules   ruleIndex
	// rulesChanged is false as long as all rules, and the keys that they name, are those of the genesis.
	rulesChanged bool
	liveOwnKeys  int
}

// A definition is an item within one state.
type definition struct {
	*item
	addedBy *Version
	// original is the first key in this key's chain of rotations, and predecessor the key that this one replaced.
	original, predecessor *definition
	// deletions counts the admitted deltas that delete it.
	deletions int

	// The rest is set by applyDeletions, so it does not show the batch that is being merged.
	deletedBy    []*Version
	firstDeleted time.Time
	successors   []*definition
	isDeleted    bool
	// cancelsSuccessors is set if this key, or one that it succeeds, is deleted twice.
	cancelsSuccessors bool
	// wasNeverLive marks a key that was cancelled before it was added.
	wasNeverLive bool
}

func newState() *state {
	return &state{
		defined: map[string]*definition{},
		rules:   ruleIndex{bySubject: map[subject][]*definition{}, byUndefinedKey: map[string][]*definition{}},
	}
}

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

// canAdmit checks that a stored delta fits the state. It does not check its authority.
func (s *state) canAdmit(v *Version) bool {
	f := v.fragment
	if f.isGenesis || s.genesis == nil {
		return f.isGenesis && s.genesis == nil && len(f.deletes) == 0
	}
	isUnknown := func(id string) bool { return s.defined[id] == nil }
	return len(f.adds)+len(f.deletes) > 0 && !s.takesAnID(f) &&
		!slices.ContainsFunc(f.deletes, isUnknown) && !slices.ContainsFunc(v.Signers, isUnknown)
}

func (s *state) takesAnID(f *fragment) bool {
	return slices.ContainsFunc(f.adds, func(it *item) bool { return s.defined[it.id] != nil })
}

func (s *state) admit(v *Version) {
	f := v.fragment
	old := s.replacedKey(f)
	for _, it := range f.adds {
		d := &definition{item: it, addedBy: v, predecessor: old}
		if d.original = d; old != nil {
			d.original = old.original
		}
		s.defined[it.id] = d
		if s.rules.define(d); it.kind == rulesAdmin {
			s.rules.addRule(d, s.defined)
			s.rulesChanged = s.rulesChanged || !f.isGenesis
		}
	}
	for _, id := range f.deletes {
		s.defined[id].deletions++
		s.rulesChanged = s.rulesChanged || s.defined[id].kind == rulesAdmin
	}
	if f.isGenesis {
		s.genesis, s.rulesChanged = v, len(s.rules.byUndefinedKey) > 0
	}
}

// applyDeletions marks what the next version removes, since a deletion always wins (CRDTs).
//
// As an addition to the specification, a key that two deltas delete loses all its successors too. A stolen key thus
// cannot escape revocation by rotating, and two rival rotations cancel each other.
func (s *state) applyDeletions(v *Version) {
	var cancelling []*definition
	for _, id := range v.fragment.deletes {
		d := s.defined[id]
		if len(d.deletedBy) == 0 || v.Time.Before(d.firstDeleted) {
			d.firstDeleted = v.Time
		}
		if d.deletedBy = append(d.deletedBy, v); len(d.deletedBy) > 1 {
			cancelling = append(cancelling, d)
		}
		s.remove(d, v)
	}
	for ; len(cancelling) > 0; cancelling = cancelling[1:] {
		if d := cancelling[0]; !d.cancelsSuccessors {
			d.cancelsSuccessors, cancelling = true, append(cancelling, d.successors...)
			s.remove(d, v)
		}
	}
	for _, it := range v.fragment.adds {
		d := s.defined[it.id]
		if old := d.predecessor; old != nil {
			old.successors = append(old.successors, d)
			d.cancelsSuccessors = old.cancelsSuccessors
			d.isDeleted, d.wasNeverLive = d.cancelsSuccessors, d.cancelsSuccessors
		}
		if d.isOwn && !d.isDeleted {
			s.liveOwnKeys++
		}
	}
}

func (s *state) remove(d *definition, by *Version) {
	if d.isDeleted {
		return
	}
	if d.isDeleted, d.key, by.removed = true, nil, append(by.removed, d); d.isOwn {
		s.liveOwnKeys--
	}
}

// definedAt returns the time of the delta that adds an id, if that is dated.
func (s *state) definedAt(id string) (at time.Time, ok bool) {
	if d := s.defined[id]; d != nil && d.addedBy.isDated {
		return d.addedBy.Time, true
	}
	return at, false
}

// deletedAt returns the earliest time of the dated deltas that delete an id.
func (s *state) deletedAt(id string) (at time.Time, ok bool) {
	d := s.defined[id]
	return d.firstDeleted, len(d.deletedBy) > 0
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
