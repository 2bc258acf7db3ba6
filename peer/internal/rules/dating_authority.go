package rules

import (
	"container/heap"
	"iter"
	"slices"
	"time"

	"github.com/didresolver/didresolver/peer/internal/sgl"
)

// An authority is what decides from when an admitted delta was authorized. Any grant that names one of subjects may
// authorize it, once the rule and the keys that it names are defined.
type authority struct {
	signers  []*definition
	subjects []subject
	// rotated is set for a rotation that the old key signed. It needs no grant while no limit is in force.
	rotated *definition
}

// hasAuthority judges by what is dated no later than at. On its first failure it
// arranges for the delta to be tried whenever that could come out otherwise.
func (d *dating) hasAuthority(u *undated, at time.Time) bool {
	a := d.authorityOf(u)
	isDefined := func(id string) bool {
		definedAt, ok := d.state.definedAt(id)
		return ok && !definedAt.After(at)
	}
	for rule := range d.state.rules.grants(a.subjects, u.Batch) {
		if isDefined(rule.id) && d.mayMeet(rule, a.signers, isDefined) && d.couldEverMeet(rule, a) {
			return true
		}
	}
	isFree := a.rotated != nil
	for limit := range d.limitsOn(u, a) {
		deletedAt, ok := d.state.deletedAt(limit.id)
		// A versionId selects all earlier batches, whatever their times. So a delta may be dated before a limit was
		// defined only if an earlier batch also deletes that limit.
		if (!ok || deletedAt.After(at)) && (isDefined(limit.id) || !limit.isDeletedBefore(u.Batch)) {
			isFree = false
			break
		}
	}
	if !isFree && !u.hasFailed {
		u.hasFailed = true
		d.retryOnChange(u, a, at)
	}
	return isFree
}

func (d *dating) retryOnChange(u *undated, a authority, now time.Time) {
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
	for rule := range d.state.rules.grants(a.subjects, u.Batch) {
		if !d.couldEverMeet(rule, a) {
			continue
		}
		for _, id := range append(rule.condition.Keys(), rule.id) {
			await(id, d.state.definedAt)
		}
	}
	for limit := range d.limitsOn(u, a) {
		await(limit.id, d.state.deletedAt)
	}
}

func (d *dating) authorityOf(u *undated) (a authority) {
	s := d.state
	for _, id := range u.Signers {
		a.signers = append(a.signers, s.defined[id])
	}
	a.subjects = subjectsOf(s.privilegesFor(u.fragment)[0], a.signers...)
	if old := s.replacedKey(u.fragment); old != nil && slices.Contains(a.signers, old) {
		a.rotated, a.subjects = old, append(a.subjects, subjectsOf(rotate, a.signers...)...)
	}
	return a
}

// limitsOn yields the rules that limited a rotation when its batch began, or had ever done so.
func (d *dating) limitsOn(u *undated, a authority) iter.Seq[*definition] {
	// These keys were certainly defined when the delta was judged.
	wasDefined := func(id string) bool {
		addedBy := d.state.defined[id].addedBy
		return addedBy.Batch < u.Batch || addedBy.ordinal <= a.rotated.addedBy.ordinal
	}
	return func(yield func(*definition) bool) {
		if a.rotated == nil {
			return
		}
		for _, rule := range d.state.rules.rotateGrants {
			if !rule.wasThereBefore(u.Batch) {
				break
			} else if !yield(rule) {
				return
			}
		}
		for rule := range d.state.rules.revocations(a.rotated) {
			if rule.wasThereBefore(u.Batch) && d.mayMeet(rule, []*definition{a.rotated}, wasDefined) && !yield(rule) {
				return
			}
		}
	}
}

// couldEverMeet evaluates a rule with all the keys of the batch.
func (d *dating) couldEverMeet(rule *definition, a authority) bool {
	return d.mayMeet(rule, a.signers, func(string) bool { return true })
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
