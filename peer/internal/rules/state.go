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
	// seat is the first key in its line of swaps, and heirs were swapped in for it.
	seat  *definition
	heirs []*definition
	// dead follows from deletions, but only when bury is called.
	dead bool
	key  *keys.Public
}

func newState() *state { return &state{defined: map[string]*definition{}} }

// swappedOut returns the key that a fragment replaces with its like, or nil.
func (s *state) swappedOut(f *fragment) *definition {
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
	old := s.swappedOut(f)
	for _, it := range f.adds {
		d := &definition{item: it, inGenesis: f.root != nil}
		if d.seat = d; old != nil {
			d.seat, old.heirs = old.seat, append(old.heirs, d)
		}
		if s.defined[it.id] = d; it.kind == rulesAdmin {
			s.rules = append(s.rules, d)
		}
	}
	for _, id := range f.deletes {
		s.defined[id].deletions++
	}
}

// bury lets the deletions take effect. A key that was deleted twice takes all its
// heirs along, so it cannot outrun its revocation by rotating, and two rival
// rotations cancel each other.
func (s *state) bury() {
	var cancelled []*definition
	for _, d := range s.defined {
		if d.dead = d.deletions > 0; d.deletions > 1 {
			cancelled = append(cancelled, d.heirs...)
		}
	}
	for len(cancelled) > 0 {
		heir := cancelled[0]
		heir.dead, cancelled = true, cancelled[1:]
		if heir.deletions <= 1 { // Otherwise its heirs are listed already.
			cancelled = append(cancelled, heir.heirs...)
		}
	}
}

// isDeactivated is final, since nobody is left to sign.
func (s *state) isDeactivated() bool {
	for _, d := range s.defined {
		if d.isOwn && !d.dead {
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

// A vote is a seat, as a condition sees it. A key and its heir are one vote, and
// a rule that names a key follows its rotations.
type vote struct {
	seat  *definition
	state *state
}

func (v vote) HasRole(role string) bool { return slices.Contains(v.seat.roles, role) }

func (v vote) StandsFor(keyID string) bool {
	named := v.state.defined[keyID]
	return named != nil && named.seat == v.seat
}
