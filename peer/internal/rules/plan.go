package rules

import (
	"context"
	"crypto/sha256"
	"maps"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// An OwnKey is a live key that the DID itself controls.
type OwnKey struct {
	ID                   string
	Roles, Relationships []string
	// Public is the zero key if it cannot sign.
	Public keys.Public
}

// OwnKeys returns them by id.
func (l *Log) OwnKeys(ctx context.Context, fetch Fetch) (own []OwnKey, err error) {
	m := l.Begin(ctx, 0, fetch)
	for _, d := range slices.SortedFunc(maps.Values(l.state.defined), definitionsByID) {
		if d.isOwn && !d.isDeleted {
			own = append(own, OwnKey{d.id, d.roles, d.relationships, m.signingKey(d)})
		}
	}
	return own, m.stopped()
}

// KindOf returns the kind of a key, even if it cannot sign. That is "" for an id that is no readable key.
func (l *Log) KindOf(id string, fetch Fetch) (keys.Kind, error) {
	d := l.state.defined[id]
	if d == nil {
		return "", nil
	}
	whole, err := d.addedBy.wholeFragment(fetch)
	if err != nil {
		return "", err
	}
	i := slices.IndexFunc(whole.adds, func(it *item) bool { return it.id == id })
	if i < 0 {
		return "", ErrInconsistent
	}
	key, _ := keys.FromMethod(whole.adds[i].written) // On failure it has no kind.
	return key.Kind(), nil
}

// DeletesAgain returns a key that a fragment deletes although it is deleted already, or "".
func (l *Log) DeletesAgain(text []byte) string {
	f, err := parseFragment(text, false)
	if err != nil {
		return "" // It is a genesis, or it will be refused.
	}
	for _, id := range f.deletes {
		if d := l.state.defined[id]; d != nil && d.kind == keyAdmin && d.isDeleted {
			return id
		}
	}
	return ""
}

// IsTaken reports whether an id has ever been defined.
func (l *Log) IsTaken(id string) bool { return l.state.defined[id] != nil }

// HasKey reports whether the document has a key now.
func (l *Log) HasKey(id string) bool { return l.state.isLive(id, keyAdmin) }

// HasService reports whether the document has a service now.
func (l *Log) HasService(id string) bool { return l.state.isLive(id, serviceAdmin) }

func (s *state) isLive(id string, kind privilege) bool {
	d := s.defined[id]
	return d != nil && d.kind == kind && !d.isDeleted
}

// HasKeyAdmin reports whether all the keys that can sign would together hold key_admin.
func (l *Log) HasKeyAdmin(ctx context.Context, fetch Fetch) (bool, error) {
	m, all := l.Begin(ctx, 0, fetch), &candidate{}
	for _, d := range l.state.defined {
		if !d.isDeleted && m.signingKey(d).Kind() != "" {
			all.signers = append(all.signers, d)
		}
	}
	slices.SortFunc(all.signers, definitionsByID)
	held, _ := m.holds(all, keyAdmin) // A rule that is too hard to evaluate grants nothing.
	return held, m.stopped()
}

// ChooseSigners returns the decision that a delta would get in the next batch if all the willing keys signed it
// too. If it would be admitted, the decision's Signers are those of them that it cannot do without. The keys must
// be among [Log.OwnKeys], and the log is not changed.
func (l *Log) ChooseSigners(
	ctx context.Context, delta wire.Delta, willing []string, fetch Fetch,
) (DeltaDecision, error) {
	m, hash := l.Begin(ctx, 0, fetch), sha256.Sum256(delta.Fragment)
	if l.byHash[hash] != nil {
		return DeltaDecision{Status: Refused, Code: did.ReasonReplayed, Reason: "it is admitted already"}, nil
	}
	c := m.add(hash, delta, 0)
	if c.Status != Waiting {
		return c.decision(), nil
	}
	m.checkSignatures(c, l.state)
	signed := c.signers
	suffice := func(ids []string) bool {
		c.signers = slices.Clone(signed)
		for _, id := range ids {
			c.signers = append(c.signers, l.state.defined[id])
		}
		c.Status, c.reason = m.judge(c)
		return c.Status == Admitted
	}
	if !suffice(willing) {
		return c.decision(), m.stopped()
	}
	for i := range slices.Backward(willing) {
		if fewer := slices.Delete(slices.Clone(willing), i, i+1); suffice(fewer) {
			willing = fewer
		}
	}
	return DeltaDecision{Status: Admitted, Signers: willing}, m.stopped()
}
