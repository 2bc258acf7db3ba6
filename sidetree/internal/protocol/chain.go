package protocol

import (
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A pool files candidates under the commitment that they spend, in anchor order.
type pool map[string][]*candidate

// A chain follows commitments through a pool: those of the recovery keys, or
// those of the update keys since the last recover.
type chain struct {
	pool pool
	// commitment is the one to be spent next, or empty if there can be no next.
	commitment string
	// spent holds the operation that took each commitment.
	spent map[string]*candidate
	// tried counts the candidates for commitment that have failed. They would again.
	tried int
}

func newChain(p pool, commitment string) *chain {
	return &chain{pool: p, commitment: commitment, spent: map[string]*candidate{}}
}

// advance takes the earliest candidate that passes, if there is one.
func (ch *chain) advance() *candidate {
	for _, c := range ch.pool[ch.commitment][ch.tried:] {
		ch.tried++
		// Without this rule a cycle of commitments would be followed for ever.
		if next := c.leaves(); next == ch.commitment || ch.spent[next] != nil {
			c.verdict.ignore(evidence.Reasonf(did.ReasonKeyReused, "it commits to a key that has been used already"))
			continue
		}
		if err := c.verify(); err != nil {
			c.verdict.ignore(err)
			continue
		}
		ch.spent[ch.commitment] = c
		ch.commitment, ch.tried = c.leaves(), 0
		return c
	}
	return nil
}
