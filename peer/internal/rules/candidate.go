package rules

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/didresolver/didresolver/did"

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

	// unchecked holds the signatures of keys that are not defined yet, by key id.
	unchecked map[string][]wire.Signature
	counted   []wire.Signature
	signers   []*definition
	// skipped says why one signature did not count, if any did not. That
	// signature is kept, so that the history can say so too.
	skipped          error
	skippedSignature wire.Signature
}

func (c *candidate) addCopy(delta wire.Delta) {
	// The id and time of the earliest copy are kept, so that the order of the copies does not matter.
	if c.Fragment == nil || delta.When != "" && (c.When == "" || delta.When < c.When) ||
		delta.When == c.When && delta.ID > c.ID {
		c.Fragment, c.ID, c.When = delta.Fragment, delta.ID, delta.When
	}
	for _, signature := range delta.Signatures {
		c.unchecked[bareID(signature.Key)] = append(c.unchecked[bareID(signature.Key)], signature)
	}
}

// checkSignatures verifies each signature once, when its key has become known.
func (c *candidate) checkSignatures(s *state) {
	for id, signatures := range c.unchecked {
		key := s.defined[id]
		if key == nil {
			continue
		}
		delete(c.unchecked, id)
		good := slices.IndexFunc(sortedSignatures(signatures), func(signature wire.Signature) bool {
			return !key.isDeleted && key.verifies(c.Fragment, signature.Signature)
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
	slices.SortFunc(c.signers, func(a, b *definition) int { return cmp.Compare(a.id, b.id) })
}

// skip records why a signature did not count. Of several causes it keeps the same one, in whatever order they come.
func (c *candidate) skip(signature wire.Signature, cause error) {
	if c.skipped == nil || cause.Error() > c.skipped.Error() {
		c.skipped, c.skippedSignature = cause, signature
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
	entry.Signatures = slices.Clone(sortedSignatures(c.counted))
	if entry.Status != Admitted {
		if c.skipped != nil {
			entry.Signatures = append(entry.Signatures, c.skippedSignature)
		}
		var unchecked []wire.Signature
		for _, signatures := range c.unchecked {
			unchecked = append(unchecked, signatures...)
		}
		unchecked = sortedSignatures(unchecked)
		entry.Signatures = append(entry.Signatures, unchecked[:min(len(unchecked), maxUncheckedSignatures)]...)
	}
	return entry
}

func (c *candidate) signerIDs() []string {
	ids := make([]string, len(c.signers))
	for i, signer := range c.signers {
		ids[i] = signer.id
	}
	return ids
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
