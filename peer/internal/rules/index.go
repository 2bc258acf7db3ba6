package rules

import (
	"iter"
	"slices"
)

// noRotation files the rules that revoke rotate, as a privilege files those that grant it.
const noRotation privilege = "revoke-implicit rotate"

// A subject is what a rule's condition names for a privilege: a role, or else the lineage of a key.
type subject struct {
	privilege privilege
	role      string
	original  *definition
}

// subjectsOf returns all that a rule could know some signers by.
func subjectsOf(p privilege, signers ...*definition) (subjects []subject) {
	for _, signer := range signers {
		subjects = append(subjects, subject{privilege: p, original: signer.original})
		for _, role := range signer.original.roles {
			subjects = append(subjects, subject{privilege: p, role: role})
		}
	}
	return subjects
}

// A ruleIndex finds the rules that name a signer. No other can be met, so a delta need not look at all of them.
type ruleIndex struct {
	bySubject map[subject][]*definition
	// byUndefinedKey holds the rules that name an id which may yet become a key's.
	byUndefinedKey map[string][]*definition
	// rotateGrants are in the order of their batches. Each of them limits all keys.
	rotateGrants []*definition
	entries      int
	// onNaming, unless it is nil, is told of each subject that gains a rule.
	onNaming func(subject)
}

func (x *ruleIndex) addRule(rule *definition, defined map[string]*definition) {
	if rule.isGrantOf(rotate) {
		x.rotateGrants = append(x.rotateGrants, rule)
	}
	distinct := func(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
	for _, role := range distinct(rule.condition.Roles()) {
		x.file(rule, subject{role: role})
	}
	for _, id := range distinct(rule.condition.Keys()) {
		if key := defined[id]; key != nil {
			x.file(rule, subject{original: key.original})
		} else {
			x.byUndefinedKey[id], x.entries = append(x.byUndefinedKey[id], rule), x.entries+1
		}
	}
}

// define files the rules that have named an item in advance.
func (x *ruleIndex) define(d *definition) {
	for _, rule := range x.byUndefinedKey[d.id] {
		x.file(rule, subject{original: d.original})
	}
	delete(x.byUndefinedKey, d.id)
}

func (x *ruleIndex) file(rule *definition, named subject) {
	for _, p := range []privilege{keyAdmin, serviceAdmin, rulesAdmin, rotate, noRotation} {
		if p == noRotation && !rule.revokesRotate || p != noRotation && !rule.isGrantOf(p) {
			continue
		}
		named.privilege = p
		if x.bySubject[named], x.entries = append(x.bySubject[named], rule), x.entries+1; x.onNaming != nil {
			x.onNaming(named)
		}
	}
}

// grants yields the rules that name any of the subjects, and that no batch before the given one deletes. Those
// that one does are dropped for good, so the batch must never be lower than in an earlier call.
func (x *ruleIndex) grants(subjects []subject, batch int64) iter.Seq[*definition] {
	return x.search(subjects, func(rule *definition) bool { return rule.isDeletedBefore(batch) })
}

// revocations yields the rules, deleted or not, that may revoke rotate from a key.
func (x *ruleIndex) revocations(key *definition) iter.Seq[*definition] {
	return x.search(subjectsOf(noRotation, key), func(*definition) bool { return false })
}

// search takes one rule of each subject in turn, and moves the one at which its caller stops to the front. So a rule
// that was met is soon found again, however many others name the same role.
func (x *ruleIndex) search(subjects []subject, isGone func(*definition) bool) iter.Seq[*definition] {
	return func(yield func(*definition) bool) {
		seen := map[*definition]bool{}
		for i, left := 0, slices.Clone(subjects); len(left) > 0; i++ {
			left = slices.DeleteFunc(left, func(s subject) bool { return !x.has(s, i, isGone) })
			for _, s := range left {
				rules := x.bySubject[s]
				if seen[rules[i]] {
					continue
				}
				if seen[rules[i]] = true; !yield(rules[i]) {
					rules[0], rules[i] = rules[i], rules[0]
					return
				}
			}
		}
	}
}

// has reports whether a subject has a rule at an index, after dropping those there that are gone.
func (x *ruleIndex) has(s subject, i int, isGone func(*definition) bool) bool {
	rules := x.bySubject[s]
	for i < len(rules) && isGone(rules[i]) {
		rules[i], rules = rules[len(rules)-1], rules[:len(rules)-1]
		x.bySubject[s] = rules
	}
	return i < len(rules)
}

// isDeletedBefore reports whether a batch before the given one deletes the item.
func (d *definition) isDeletedBefore(batch int64) bool {
	return len(d.deletedBy) > 0 && d.deletedBy[0].Batch < batch
}

// wasThereBefore reports whether the item was defined when a batch began. The genesis always was.
func (d *definition) wasThereBefore(batch int64) bool {
	return d.addedBy.fragment.isGenesis || d.addedBy.Batch < batch
}
