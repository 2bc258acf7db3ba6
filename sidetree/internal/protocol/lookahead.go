package protocol

import (
	"github.com/didresolver/didresolver/internal/concurrent"
)

// verifyAhead checks, in parallel, the signatures that a replay would need if none
// failed. It decides nothing: each candidate remembers its result for the replay. At
// the first failure the guess is off, and the replay checks the rest as it needs them.
func verifyAhead(candidates []*candidate) {
	if !concurrent.IsWorthIt(len(candidates)) {
		return
	}
	type spending struct {
		isUpdate   bool
		commitment string
	}
	var base *candidate
	earliest := make(map[spending]*candidate, len(candidates))
	for _, c := range candidates {
		if key := (spending{c.kind() == Update, c.spends}); c.kind() != Create && earliest[key] == nil {
			earliest[key] = c
		} else if c.kind() == Create && base == nil {
			base = c
		}
	}
	var likely []*candidate
	// Taking each out as it is found ends a cycle of commitments.
	take := func(key spending) *candidate {
		c := earliest[key]
		if delete(earliest, key); c != nil {
			likely = append(likely, c)
		}
		return c
	}
	for ; base != nil; base = take(spending{false, base.recoveryCommitment}) {
		for c := base; c != nil; {
			c = take(spending{true, c.updateCommitment()})
		}
	}
	concurrent.Each(len(likely), func(i int) bool { return likely[i].verify() == nil })
}
