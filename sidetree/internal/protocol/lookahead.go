package protocol

import (
	"context"

	"github.com/didresolver/didresolver/internal/concurrent"
)

// verifyAhead verifies in parallel the signatures that a replay will need if all of them are valid. It only saves
// time: each summary keeps its result, and the replay decides as it would without it. It stops at the first bad
// signature, after which the replay may take other candidates. BenchmarkVerifyAhead measures the gain.
func (h *History) verifyAhead(ctx context.Context, candidates []*candidate) {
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
		key := spending{c.Operation.Type == Update, c.Operation.Spends}
		if c.Operation.Type != Create && earliest[key] == nil {
			earliest[key] = c
		} else if c.Operation.Type == Create && base == nil {
			base = c
		}
	}
	var likely []*candidate
	// Each candidate is removed as it is taken, so that a cycle of commitments ends.
	take := func(key spending) *candidate {
		c := earliest[key]
		if delete(earliest, key); c != nil && c.Operation.Signature == SignatureUnchecked && !c.Operation.IsLarge {
			likely = append(likely, c)
		}
		return c
	}
	for ; base != nil; base = take(spending{false, base.Operation.RecoveryCommitment}) {
		for c := base; c != nil; {
			c = take(spending{true, c.Operation.UpdateCommitment})
		}
	}
	concurrent.Each(len(likely), func(i int) bool {
		isValid, _ := h.IsSigned(ctx, likely[i].Operation) // The compilation meets a failure again.
		return isValid
	})
}
