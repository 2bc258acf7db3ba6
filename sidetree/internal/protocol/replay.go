package protocol

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

// A History is all that follows from one DID's operations. It builds documents only when
// they are asked for, and is not safe for concurrent use.
type History struct {
	// Versions is in anchor order, and empty if the DID is not published.
	Versions []Version
	// Verdicts has one entry for each operation, in the same order.
	Verdicts []OperationVerdict
	// Snapshots may be set, to save work on a long history.
	Snapshots Snapshots

	rules   Rules
	load    Loader
	updates pool
	documents
}

// A Version is the result of all the operations up to one that changed it.
type Version struct {
	Position evidence.Position
	Time     time.Time
	// Updated is set if anything but the create went into it.
	Updated bool

	// base is the create or the last recover or deactivate, and last the index of the operation that made the version.
	base *candidate
	last int
}

// A Loader returns the operation that a compact summary was made from. It is safe for concurrent use.
type Loader func(ctx context.Context, summary *Summary) (Operation, error)

// Replay is [Rules.Compile] for operations that are all in memory.
func (r Rules) Replay(ctx context.Context, empty document.State, operations []Operation) (*History, error) {
	summaries := make([]Summary, len(operations))
	for i, op := range operations {
		summaries[i] = r.Summarize(op)
	}
	return r.Compile(ctx, empty, summaries, nil)
}

// Compile judges a DID's operations, which must be in anchor order, and notes in the summaries each signature that
// it checks. A create and each recover patch the empty document that is given. It fails only if load does, or ctx ends.
//
// The specification's § Operation Compilation has three passes: the earliest create, the chain of recovers, and then
// the chain of updates. Feeding those chains one operation at a time gives the result of that compilation for
// every prefix of the history, since an operation that comes later never displaces one that has passed.
func (r Rules) Compile(ctx context.Context, empty document.State, summaries []Summary, load Loader) (*History, error) {
	h := &History{Verdicts: make([]OperationVerdict, len(summaries)), rules: r, load: load, updates: pool{}}
	h.empty = empty
	var candidates []*candidate
	for i := range summaries {
		s := &summaries[i]
		h.Verdicts[i] = OperationVerdict{Operation: s, Status: s.Status, Code: s.Code, Reason: s.Reason, index: i}
		if s.Status == "" {
			candidates = append(candidates, &h.Verdicts[i])
		}
	}
	h.verifyAhead(ctx, candidates)
	var failure error
	c := compiler{
		candidates: candidates, recoveryPool: pool{}, forest: newForest(h.updates), winners: map[string]*candidate{},
	}
	c.isSigned = func(candidate *candidate) (isValid bool) {
		if failure == nil {
			isValid, failure = h.IsSigned(ctx, candidate.Operation)
		}
		if !isValid {
			candidate.ignoreForgery()
		}
		return isValid
	}
	for _, next := range candidates {
		c.version = len(h.Versions)
		if op := next.Operation; c.add(next) {
			isUpdated := c.base.Operation.Type != Create || c.updateCommitment != c.base.Operation.UpdateCommitment
			h.Versions = append(h.Versions, Version{op.Position, op.Time, isUpdated, c.base, next.index})
		}
		if err := cmp.Or(failure, concurrent.Expired(ctx)); err != nil {
			return nil, err
		}
	}
	c.conclude(h)
	return h, nil
}

// compiler holds the compilation of the operations added so far.
type compiler struct {
	candidates   []*candidate
	isSigned     func(*candidate) bool
	recoveryPool pool
	recoveries   *chain // It is nil before the create.
	forest       forest
	// tour is made when a cycle is first met. It takes the forest's place while isAroundCycle is set.
	tour          *tour
	isAroundCycle bool

	base             *candidate
	updateCommitment string
	// version is the index of the one that the next change makes.
	version int
	// winners holds the update that last took each commitment.
	winners map[string]*candidate
}

// add reports whether the operation changed the result.
func (c *compiler) add(next *candidate) (changed bool) {
	switch op := next.Operation; {
	case op.Type == Update:
		c.forest.pool[op.Spends] = append(c.forest.pool[op.Spends], next)
	case op.Type != Create:
		c.recoveryPool[op.Spends] = append(c.recoveryPool[op.Spends], next)
	case c.base == nil:
		c.recoveries = newChain(c.recoveryPool, op.RecoveryCommitment)
		c.restartFrom(next)
		changed = true
	}
	if c.base == nil {
		return false
	}
	for {
		recovery := c.recoveries.advance(c.isSigned, (*candidate).ignoreReuse)
		if recovery == nil {
			break
		}
		c.restartFrom(recovery)
		changed = true
	}
	before := c.updateCommitment
	c.followUpdates()
	return changed || c.updateCommitment != before
}

func (c *compiler) restartFrom(base *candidate) {
	base.supersede(c.version)
	c.base, c.updateCommitment = base, base.Operation.UpdateCommitment
	c.isAroundCycle = c.isAroundCycle && c.tour.start == c.updateCommitment // The same start has the same way.
}

func (c *compiler) followUpdates() {
	for {
		var taken *candidate
		if c.isAroundCycle {
			taken = c.tour.advance(c.isSigned)
			c.updateCommitment = c.tour.commitment()
		} else {
			var isCycle bool
			c.updateCommitment = c.forest.end(c.updateCommitment)
			if taken, isCycle = c.forest.extend(c.updateCommitment, c.isSigned); isCycle {
				c.startTour()
				continue
			}
		}
		if taken == nil {
			return
		}
		taken.supersede(c.version)
		c.winners[taken.Operation.Spends] = taken
	}
}

func (c *compiler) startTour() {
	if c.tour == nil {
		c.tour = newTour(c.forest.pool, c.candidates)
	}
	c.tour.restart(c.base.Operation.UpdateCommitment)
	c.isAroundCycle = true
}

// conclude gives the operations in force, and those that were never reached, their verdicts.
func (c *compiler) conclude(h *History) {
	if c.base != nil {
		c.base.apply()
		for _, update := range h.updatesOf(h.Versions[len(h.Versions)-1]) {
			update.apply()
			c.winners[update.Operation.Spends] = update
		}
	}
	for _, unused := range c.candidates {
		if unused.Status == "" {
			unused.ignore(c.whyUnused(unused.Operation))
		}
	}
}

func (c *compiler) whyUnused(op *Summary) (did.ReasonCode, string) {
	if c.base == nil {
		return did.ReasonNotCreated, "no create of the DID is published"
	}
	winner := c.recoveries.spent[op.Spends]
	if op.Type == Update {
		winner = c.winners[op.Spends]
	}
	switch {
	case op.Type == Create:
		return did.ReasonAlreadyCreated, "the DID was created earlier"
	case winner != nil && winner.Operation.ProofHash == op.ProofHash:
		return did.ReasonReplayed, fmt.Sprintf("it repeats the %s at height %d",
			winner.Operation.Type, winner.Operation.Position.Height())
	case winner != nil:
		return did.ReasonLostFork, fmt.Sprintf("it lost the fork to the %s at height %d, which used the same key",
			winner.Operation.Type, winner.Operation.Position.Height())
	case c.base.Operation.Type == Deactivate:
		return did.ReasonDeactivated, "the DID is deactivated"
	default:
		return did.ReasonWrongKey, "the key that it reveals is not the one committed to"
	}
}

// Deactivated reports whether the last version is a deactivation.
func (h *History) Deactivated() bool {
	return len(h.Versions) > 0 && h.Versions[len(h.Versions)-1].base.Operation.Type == Deactivate
}

// parsed reads an operation again if its summary is compact.
func (h *History) parsed(ctx context.Context, s *Summary) (*parsedOperation, error) {
	if err := concurrent.Expired(ctx); err != nil || s.parsed != nil {
		return s.parsed, err
	}
	op, err := h.load(ctx, s)
	if err != nil {
		return nil, err
	}
	return h.rules.parseOperation(op)
}

// IsSigned verifies a signature, unless that has been done.
func (h *History) IsSigned(ctx context.Context, s *Summary) (bool, error) {
	if s.Signature == SignatureUnchecked {
		op, err := h.parsed(ctx, s)
		if err != nil {
			return false, err
		}
		if s.Signature = SignatureInvalid; h.rules.verify(op.proof) == nil {
			s.Signature = SignatureValid
		}
	}
	return s.Signature == SignatureValid, nil
}
