package rules

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/sgl"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// A candidate is a delta that is not admitted, with all the signatures of its copies.
type candidate struct {
	LogEntry
	// fragment is nil if the delta is malformed.
	fragment *fragment
	reason   error

	// unchecked holds the signatures of keys that are not defined yet. It is sorted once the delta is judged.
	unchecked []wire.Signature
	counted   []wire.Signature
	signers   []*definition
	// skipped says why one signature did not count, if any did not. That
	// signature is kept, so that the history can say so too.
	skipped          error
	skippedSignature *wire.Signature
	// isDropped marks a pending delta for which there is no space.
	isDropped bool
}

func (c *candidate) addCopy(delta wire.Delta) {
	// The id and time of the earliest copy are kept, so that the order of the copies does not matter.
	if c.Fragment == nil || delta.When != "" && (c.When == "" || delta.When < c.When) ||
		delta.When == c.When && delta.ID > c.ID {
		c.Fragment, c.ID, c.When = delta.Fragment, delta.ID, delta.When
	}
	c.unchecked = append(c.unchecked, delta.Signatures...)
}

// checkSignatures verifies each signature once, when its key has become known.
func (m *Batch) checkSignatures(c *candidate, s *state) {
	rest := sortedSignatures(c.unchecked)
	c.unchecked = nil
	for len(rest) > 0 {
		id, count := bareID(rest[0].Key), 1
		for count < len(rest) && bareID(rest[count].Key) == id {
			count++
		}
		signatures, key := rest[:count], s.defined[id]
		if rest = rest[count:]; key == nil {
			c.unchecked = append(c.unchecked, signatures...)
			continue
		}
		good := slices.IndexFunc(signatures, func(signature wire.Signature) bool {
			return !key.isDeleted && m.stopped() == nil && m.signingKey(key).Verify(c.Fragment, signature.Signature)
		})
		switch {
		case key.isDeleted:
			c.skip(signatures[0], evidence.Reasonf(did.ReasonWrongKey, "the key #%s is deleted", id))
		case good < 0:
			c.skip(signatures[0], evidence.Reasonf(did.ReasonBadSignature, "the signature of #%s does not verify", id))
		default:
			c.counted, c.signers = append(c.counted, signatures[good]), append(c.signers, key)
		}
	}
	slices.SortFunc(c.signers, definitionsByID)
}

// signingKey reads all keys of the fragment that defines one, so that a fragment is not parsed for each of its keys.
func (m *Batch) signingKey(d *definition) keys.Public {
	if !d.isOwn {
		return keys.Public{}
	}
	if d.key == nil {
		whole, err := d.addedBy.wholeFragment(func(hash evidence.Hash) (LogEntry, error) {
			if c := m.pool[hash]; c != nil {
				return c.LogEntry, nil
			}
			return m.fetch(hash)
		})
		if err != nil {
			m.failure = err
			return keys.Public{}
		}
		for i, it := range d.addedBy.fragment.adds {
			it.key = new(whole.adds[i].signingKey())
		}
	}
	return *d.key
}

// skip records why a signature did not count. Of several causes it keeps the same one, in whatever order they come.
func (c *candidate) skip(signature wire.Signature, cause error) {
	if c.skipped == nil || cause.Error() > c.skipped.Error() {
		c.skipped, c.skippedSignature = cause, &signature
	}
}

// sortedSignatures sorts in place, and drops repeats.
func sortedSignatures(signatures []wire.Signature) []wire.Signature {
	compare := func(a, b wire.Signature) int {
		return cmp.Or(cmp.Compare(bareID(a.Key), bareID(b.Key)), bytes.Compare(a.Signature, b.Signature),
			cmp.Compare(a.Key, b.Key))
	}
	slices.SortFunc(signatures, compare)
	return slices.CompactFunc(signatures, func(a, b wire.Signature) bool { return compare(a, b) == 0 })
}

// entry returns what is to be stored. Signatures that counted come first, so that
// no flood of others can push them out.
func (c *candidate) entry() LogEntry {
	entry := c.LogEntry
	entry.Signatures = sortedSignatures(slices.Clone(c.counted))
	if entry.Status != Admitted {
		if c.skipped != nil {
			entry.Signatures = append(entry.Signatures, *c.skippedSignature)
		}
		unchecked := sortedSignatures(slices.Clone(c.unchecked))
		entry.Signatures = append(entry.Signatures, unchecked[:min(len(unchecked), maxUncheckedSignatures)]...)
	}
	return entry
}

func (c *candidate) decision() DeltaDecision {
	decision := DeltaDecision{Status: c.Status}
	for _, signer := range c.signers {
		decision.Signers = append(decision.Signers, signer.id)
	}
	if c.reason != nil {
		decision.Code, decision.Reason = evidence.CodeOf(c.reason), c.reason.Error()
	}
	if c.isDropped && c.Status == Waiting {
		decision.Status = Refused
		decision.Reason += fmt.Sprintf("; %d deltas wait already, so it is not kept and must be sent again", MaxKept)
	}
	return decision
}

func distinctSigners(s *state, signers ...*definition) (distinct []sgl.Signer) {
	counted := map[*definition]bool{}
	for _, signer := range signers {
		if !counted[signer.original] {
			counted[signer.original], distinct = true, append(distinct, lineage{signer.original, s})
		}
	}
	return distinct
}
