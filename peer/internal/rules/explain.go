package rules

import (
	"maps"
	"slices"

	"github.com/didresolver/didresolver/did"
)

// An Effect is what one version did.
type Effect struct {
	Added, Removed did.Items
}

// Effects returns the effect of each version on the state before it.
func Effects(versions []Version) []Effect {
	effects := make([]Effect, len(versions))
	s, live := newState(), map[string]*definition{}
	hasCancelled := false
	for i, v := range versions {
		s.admit(v.fragment)
		touched := slices.Clone(v.fragment.deletes)
		for _, id := range touched {
			s.defined[id].isDeleted = true
			hasCancelled = hasCancelled || s.defined[id].deletions > 1
		}
		for _, it := range v.fragment.adds {
			touched = append(touched, it.id)
		}
		// A fragment removes items that it does not name only once some key has been deleted twice.
		if hasCancelled && len(v.fragment.deletes) > 0 {
			s.applyDeletions()
			touched = slices.AppendSeq(touched, maps.Keys(live))
		}
		slices.Sort(touched)
		for _, id := range touched {
			switch d := s.defined[id]; {
			case d.isDeleted && live[id] != nil:
				delete(live, id)
				d.addTo(&effects[i].Removed)
			case !d.isDeleted && live[id] == nil:
				live[id] = d
				d.addTo(&effects[i].Added)
			}
		}
	}
	return effects
}

func (it *item) addTo(items *did.Items) {
	switch it.kind {
	case keyAdmin:
		items.Keys = append(items.Keys, it.reference())
	case serviceAdmin:
		items.Services = append(items.Services, it.reference())
	default:
		items.Rules = append(items.Rules, it.id)
	}
}
