package rules

import (
	"container/heap"
	"slices"
	"time"

	"github.com/didresolver/didresolver/peer/internal/sgl"
)

// An authority holds the rules that decide from when an admitted delta was authorized.
type authority struct {
	signers []*definition
	// Any one of grants authorizes the delta, once the rule and the keys that it names are defined.
	grants []*definition
	// isRotation marks a rotation that the old key signed. It needs no grant while none of limits is in force.
	isRotation bool
	limits     []*definition
}

// hasAuthority judges by what is dated no later than at. On its first failure it
// arranges for the delta to be tried whenever that could come out otherwise.
func (d *dating) hasAuthority(u *undated, at time.Time) bool {
	isFirst := u.authority == nil
	if isFirst {
		u.authority = d.authorityOf(u)
	}
	a := u.authority
	isDefined := func(id string) bool {
		definedAt, ok := d.state.definedAt(id)
		return ok && !definedAt.After(at)
	}
	isInForce := func(limit *definition) bool {
		deletedAt, ok := d.state.deletedAt(limit.id)
		// A versionId selects all earlier batches, whatever their times. So a delta may be dated before a limit was
		// defined only if an earlier batch also deletes that limit.
		return (!ok || deletedAt.After(at)) && (isDefined(limit.id) || !d.isDeletedBefore(limit, u))
	}
	isUsable := func(rule *definition) bool { return isDefined(rule.id) && d.mayMeet(rule, a.signers, isDefined) }
	if a.isRotation && !slices.ContainsFunc(a.limits, isInForce) || slices.ContainsFunc(a.grants, isUsable) {
		return true
	}
	if isFirst {
		d.retryOnChange(u, at)
	}
	return false
}

func (d *dating) retryOnChange(u *undated, now time.Time) {
	await := func(id string, timeOf func(id string) (time.Time, bool)) {
		at, ok := timeOf(id)
		if ok && at.After(now) {
			heap.Push(&d.due, attempt{at, u})
		}
		// A limit that an earlier batch deletes may be deleted again, and sooner, by this one.
		if !ok || at.After(now) {
			d.waiting[id] = append(d.waiting[id], u)
		}
	}
	for _, rule := range u.authority.grants {
		for _, id := range append(rule.condition.Keys(), rule.id) {
			await(id, d.state.definedAt)
		}
	}
	for _, limit := range u.authority.limits {
		await(limit.id, d.state.deletedAt)
	}
}

func (d *dating) authorityOf(u *undated) *authority {
	s, a := d.state, &authority{}
	for _, id := range u.Signers {
		a.signers = append(a.signers, s.defined[id])
	}
	old, needed := s.replacedKey(u.fragment), s.privilegesFor(u.fragment)[0]
	a.isRotation = old != nil && slices.Contains(a.signers, old)
	// These keys were certainly defined when the delta was judged.
	wasDefined := func(id string) bool {
		addedBy := s.defined[id].addedBy
		return addedBy.Batch < u.Batch || addedBy.ordinal <= old.addedBy.ordinal
	}
	for _, rule := range s.rules {
		isGrant := rule.isGrantOf(needed) || a.isRotation && rule.isGrantOf(rotate)
		if isGrant && !d.isDeletedBefore(rule, u) {
			a.grants = append(a.grants, rule)
		}
		wasThereAtStart := rule.addedBy == s.genesis || rule.addedBy.Batch < u.Batch
		if a.isRotation && wasThereAtStart &&
			(rule.isGrantOf(rotate) || rule.revokesRotate && d.mayMeet(rule, []*definition{old}, wasDefined)) {
			a.limits = append(a.limits, rule)
		}
	}
	a.grants = slices.DeleteFunc(a.grants, func(rule *definition) bool {
		return !d.mayMeet(rule, a.signers, func(string) bool { return true })
	})
	return a
}

// isDeletedBefore reports whether a batch before that of the delta deletes the rule.
func (d *dating) isDeletedBefore(rule *definition, u *undated) bool {
	return len(rule.deletedBy) > 0 && rule.deletedBy[0].Batch < u.Batch
}

// mayMeet evaluates a rule as if only some keys were defined. It is true of a rule that is too hard to evaluate.
func (d *dating) mayMeet(rule *definition, signers []*definition, isDefined func(id string) bool) bool {
	if d.ctxErr() != nil {
		return false
	}
	distinct := distinctSigners(d.state, signers...)
	for i, v := range distinct {
		distinct[i] = earlierSigner{v, isDefined}
	}
	met, err := rule.condition.MetBy(distinct)
	return met || err != nil
}

// An earlierSigner does not match a condition that names a key which is not defined yet.
type earlierSigner struct {
	sgl.Signer
	isDefined func(id string) bool
}

func (v earlierSigner) StandsFor(keyID string) bool {
	return v.Signer.StandsFor(keyID) && v.isDefined(keyID)
}
