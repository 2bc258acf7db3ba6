package protocol

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/concurrent"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

// A History is all that follows from one DID's operations.
type History struct {
	// Versions is in anchor order, and empty if the DID is not published.
	Versions []Version
	// Created is the time of the create that counts.
	Created time.Time
	// Current is the state of the last version.
	Current State
	// Verdicts has one entry for each operation, in the same order.
	Verdicts []OperationVerdict
}

// A Version is the result of all the operations up to one that changed it.
type Version struct {
	Position evidence.Position
	Time     time.Time

	// base is the create or the last recover or deactivate, and updates follow it.
	base    *candidate
	updates []*candidate
	// empty is the document that base patches.
	empty document.State
}

// A State is a document with the commitments that guard it.
type State struct {
	Document    document.State
	Deactivated bool
	// Either commitment is empty if no key can spend it.
	RecoveryCommitment string
	UpdateCommitment   string
}

// Replay runs a DID's operations, which must be in anchor order. A create and each recover
// patch the empty document that is given, which knows the DID.
//
// The specification compiles a DID in three passes: the earliest create, the chain
// of recovers, and then the chain of updates. Feeding those chains one operation at
// a time gives the result of that compilation for every prefix of the history, since
// an operation that comes later never displaces one that has passed.
func (r Rules) Replay(empty document.State, operations []Operation) History {
	h := History{Verdicts: make([]OperationVerdict, len(operations))}
	p := replayer{recoveryPool: pool{}, updatePool: pool{}, spentEarlier: map[string]*candidate{}}
	candidates := make([]*candidate, len(operations))
	concurrent.Each(len(operations), func(i int) bool {
		verdict := &h.Verdicts[i]
		if verdict.Operation = operations[i]; r.isLost(verdict.Operation) {
			verdict.lose()
		} else if c, err := r.newCandidate(verdict); err != nil {
			verdict.ignore(err)
		} else {
			candidates[i] = c
		}
		return true
	})
	candidates = slices.DeleteFunc(candidates, func(c *candidate) bool { return c == nil })
	verifyAhead(candidates)
	for _, c := range candidates {
		op := &c.verdict.Operation
		if p.version = len(h.Versions); !p.add(c) {
			continue
		}
		if len(h.Versions) == 0 {
			h.Created = op.Time
		}
		h.Versions = append(h.Versions, Version{op.Position, op.Time, p.base, p.applied, empty})
	}
	if len(h.Versions) > 0 {
		h.Current = h.Versions[len(h.Versions)-1].build(Version{}, State{}, (*OperationVerdict).apply)
	}
	for _, c := range candidates {
		if c.verdict.Status == "" {
			c.verdict.ignore(p.whyUnused(c))
		}
	}
	return h
}

// replayer holds the compilation of the operations added so far.
type replayer struct {
	recoveryPool, updatePool pool
	recoveries, updates      *chain // Both nil before the create.

	base    *candidate
	applied []*candidate
	// version is the index of the one that the next change makes.
	version int
	// spentEarlier holds the update commitments that were taken before the last recover.
	spentEarlier map[string]*candidate
}

// add reports whether the operation changed the result.
func (p *replayer) add(c *candidate) (changed bool) {
	switch {
	case c.kind() == Update:
		p.updatePool[c.spends] = append(p.updatePool[c.spends], c)
	case c.kind() != Create:
		p.recoveryPool[c.spends] = append(p.recoveryPool[c.spends], c)
	case p.base == nil:
		p.recoveries = newChain(p.recoveryPool, c.recoveryCommitment)
		p.restartFrom(c)
		changed = true
	}
	if p.base == nil {
		return false
	}
	for next := p.recoveries.advance(); next != nil; next = p.recoveries.advance() {
		p.restartFrom(next)
		changed = true
	}
	for next := p.updates.advance(); next != nil; next = p.updates.advance() {
		next.verdict.supersede(p.version)
		p.applied = append(p.applied, next)
		changed = true
	}
	return changed
}

func (p *replayer) restartFrom(base *candidate) {
	base.verdict.supersede(p.version)
	for _, update := range p.applied {
		p.spentEarlier[update.spends] = update
	}
	p.base, p.applied = base, nil
	p.updates = newChain(p.updatePool, base.updateCommitment())
}

// whyUnused explains a candidate whose turn never came.
func (p *replayer) whyUnused(c *candidate) error {
	if p.base == nil {
		return evidence.Reasonf(did.ReasonNotCreated, "no create of the DID is published")
	}
	winner := p.recoveries.spent[c.spends]
	if c.kind() == Update {
		winner = cmp.Or(p.updates.spent[c.spends], p.spentEarlier[c.spends])
	}
	switch {
	case c.kind() == Create:
		return evidence.Reasonf(did.ReasonAlreadyCreated, "the DID was created earlier")
	case winner != nil && bytes.Equal(winner.verdict.Operation.Proof, c.verdict.Operation.Proof):
		return evidence.Reasonf(did.ReasonReplayed, "it repeats the %s at height %d", winner.kind(), winner.verdict.Operation.Position.Height())
	case winner != nil:
		return evidence.Reasonf(did.ReasonLostFork, "it lost the fork to the %s at height %d, which used the same key",
			winner.kind(), winner.verdict.Operation.Position.Height())
	case p.base.kind() == Deactivate:
		return evidence.Reasonf(did.ReasonDeactivated, "the DID is deactivated")
	default:
		return evidence.Reasonf(did.ReasonWrongKey, "the key that it reveals is not the one committed to")
	}
}

// Updated reports whether anything but the create went into this version.
func (v Version) Updated() bool {
	return v.base.kind() != Create || len(v.updates) > 0
}

// State computes the state of this version.
func (v Version) State() State {
	return v.build(Version{}, State{}, func(*OperationVerdict, error) {})
}

// States is like [Version.State], for a caller that asks for many in ascending order.
func (h History) States() func(version int) State {
	var last Version
	var state State
	return func(version int) State {
		state, last = h.Versions[version].build(last, state, func(*OperationVerdict, error) {}), h.Versions[version]
		return state
	}
}

// build applies the patches, and tells applied of each operation and what fell short
// in it. It goes on from the state of an earlier version where it can.
func (v Version) build(earlier Version, state State, applied func(verdict *OperationVerdict, shortfall error)) State {
	var operations []*candidate
	if earlier.base == v.base && len(earlier.updates) <= len(v.updates) {
		operations = v.updates[len(earlier.updates):]
	} else {
		state = State{Document: v.empty, RecoveryCommitment: v.base.recoveryCommitment}
		state.Deactivated = v.base.kind() == Deactivate
		operations = append([]*candidate{v.base}, v.updates...)
	}
	for _, c := range operations {
		var shortfall error
		if c.delta != nil {
			var err error
			if state.Document, err = c.delta.applyTo(state.Document); err != nil {
				shortfall = evidence.Reasonf(did.ReasonPatchesUndone, "its patches were undone: %v", err)
			}
		} else if !state.Deactivated {
			shortfall = evidence.Reasonf(did.ReasonDeltaLost, "it leaves an empty document: %s", c.noDelta)
		}
		state.UpdateCommitment = c.updateCommitment()
		applied(c.verdict, shortfall)
	}
	return state
}
