package rules

import (
	"cmp"
	"context"
	"slices"

	"github.com/didresolver/didresolver/did"
)

// Effect returns what a version did to the one before it.
func (l *Log) Effect(v *Version) (added, removed did.Items) {
	for _, it := range slices.SortedFunc(slices.Values(v.fragment.adds), byID) {
		if !l.state.defined[it.id].wasNeverLive {
			it.addTo(&added)
		}
	}
	for _, d := range slices.SortedFunc(slices.Values(v.removed), definitionsByID) {
		d.addTo(&removed)
	}
	return added, removed
}

func byID(a, b *item) int { return cmp.Compare(a.id, b.id) }

func definitionsByID(a, b *definition) int { return byID(a.item, b.item) }

// Explain returns a pending delta, and the decision that it would get with the next batch. It changes nothing.
func (l *Log) Explain(ctx context.Context, p *Pending, fetch Fetch) (LogEntry, DeltaDecision, error) {
	m := l.Begin(ctx, 0, fetch)
	c := m.load(p)
	switch {
	case c == nil:
		return LogEntry{}, DeltaDecision{}, m.failure
	case c.Status != Waiting:
	case l.state.genesis != nil:
		c.Status, c.reason = m.judge(c)
	case m.isValidGenesis(c):
		c.Status, c.reason = Admitted, nil
	default:
		m.refuseMixtures()
	}
	return c.LogEntry, c.decision(), m.stopped()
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
