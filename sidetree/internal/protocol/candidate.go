package protocol

import (
	"errors"
	"sync"

	"github.com/didresolver/didresolver/did"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

var errOtherDID = errors.New("the deactivate was signed for another DID")

// A candidate is an operation that may take its place in a DID's history.
type candidate struct {
	verdict *OperationVerdict
	// spends is the commitment to the key revealed. A create spends none.
	spends string
	// recoveryCommitment is the one that a create or a recover leaves.
	recoveryCommitment string
	// delta is nil, and noDelta says why, unless it is the one that was hashed.
	delta   *delta
	noDelta string
	// verify checks the signature, once, and only if the operation's turn comes.
	verify func() error
}

func (c *candidate) kind() OperationType { return c.verdict.Operation.Type }

// updateCommitment is empty if the operation leaves none.
func (c *candidate) updateCommitment() string {
	if c.delta == nil {
		return ""
	}
	return c.delta.updateCommitment
}

// leaves returns the commitment that takes the place of the one spent.
func (c *candidate) leaves() string {
	if c.kind() == Update {
		return c.updateCommitment()
	}
	return c.recoveryCommitment
}

// isLost reports whether what its batch cost an operation keeps it from counting.
func (r Rules) isLost(op Operation) bool {
	return op.Loss.Whole || op.Type == Create && op.Delta == nil && !r.CreateWithoutDelta
}

// newCandidate makes every check that does not depend on the DID's state, but for
// the signature.
func (r Rules) newCandidate(verdict *OperationVerdict) (*candidate, error) {
	op := verdict.Operation
	c := &candidate{verdict: verdict}
	read := r.readSigned
	if op.Type == Create {
		read = r.readCreate
	}
	deltaHash, err := read(c)
	if err != nil || op.Type == Deactivate {
		return c, err
	}
	switch {
	case op.Delta == nil:
		c.noDelta = op.Loss.Reason
	case hashOf(op.Delta) != deltaHash:
		c.noDelta = "the delta does not match its hash"
	default:
		value, err := jsontree.ECMAScript.Parse(op.Delta)
		if err != nil {
			return nil, err
		}
		if c.delta, err = r.parseDelta(value); err != nil {
			return nil, err
		}
	}
	if op.Type == Update && c.delta == nil {
		return nil, evidence.Reasonf(did.ReasonDeltaMismatch, "%s", c.noDelta)
	}
	return c, nil
}

func (r Rules) readCreate(c *candidate) (deltaHash string, err error) {
	op := c.verdict.Operation
	if hashOf(op.Proof) != op.Suffix {
		return "", errors.New("the suffix data does not hash to the DID's suffix")
	}
	value, err := jsontree.ECMAScript.Parse(op.Proof)
	if err != nil {
		return "", err
	}
	data, err := r.parseSuffixData(value)
	c.recoveryCommitment = data.recoveryCommitment
	return data.deltaHash, err
}

func (r Rules) readSigned(c *candidate) (deltaHash string, err error) {
	op := c.verdict.Operation
	p, err := r.parseProof(op.Type, string(op.Proof))
	if err != nil {
		return "", err
	}
	key, height := jsontree.Canonical(p.key), float64(op.Position.Height())
	switch {
	case hashOf(key) != op.RevealValue:
		return "", evidence.Reasonf(did.ReasonWrongKey, "the reveal value is not the hash of the key that signed")
	case op.Type == Deactivate && p.didSuffix != op.Suffix:
		return "", errOtherDID
	case height < p.anchorFrom:
		return "", evidence.Reasonf(did.ReasonOutsideWindow, "it was anchored before its anchorFrom, %.0f", p.anchorFrom)
	case height > p.anchorUntil:
		return "", evidence.Reasonf(did.ReasonOutsideWindow, "it was anchored after its anchorUntil, %.0f", p.anchorUntil)
	}
	c.spends, c.recoveryCommitment = commitmentTo(key), p.recoveryCommitment
	c.verify = sync.OnceValue(func() error {
		if r.verify(p) != nil {
			return evidence.Reasonf(did.ReasonBadSignature, "the signature does not verify with the revealed key")
		}
		return nil
	})
	c.verdict.verify = c.verify
	return p.deltaHash, nil
}
