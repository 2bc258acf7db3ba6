package rules

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/didresolver/didresolver/did"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

const (
	// MaxKept bounds the waiting deltas of one DID. Its refused deltas have a separate bound of the same size.
	MaxKept = 256
	// maxUncheckedSignatures bounds those kept with a waiting delta for keys not yet known.
	maxUncheckedSignatures = 128
)

// A DeltaDecision says what became of a delta.
type DeltaDecision struct {
	Status Status
	// Code and Reason are empty for an admitted delta.
	Code   did.ReasonCode
	Reason string
	// Signers are the ids of the keys whose signatures count.
	Signers []string
}

// An BatchResult is what a batch does to a log.
type BatchResult struct {
	// Decisions covers every delta of the log and of the batch.
	Decisions map[evidence.Hash]DeltaDecision
	// Put holds the entries that are new or may have changed, and Drop those to forget.
	Put  []LogEntry
	Drop []evidence.Hash
}

// Merge decides on each delta of a batch, and again on each waiting delta. The batch's number must be higher than
// any in the log. A rule can take very long to evaluate, so Merge gives up when ctx ends.
func Merge(ctx context.Context, id string, log []LogEntry, batch []wire.Delta, number int64) (BatchResult, error) {
	versions, err := readAdmitted(id, log)
	if err != nil {
		return BatchResult{}, err
	}
	m := &merge{
		state: stateOf(versions), number: number, admitted: len(versions),
		pool: map[evidence.Hash]*candidate{}, ctxErr: ctx.Err,
	}
	result := BatchResult{Decisions: map[evidence.Hash]DeltaDecision{}}
	for _, entry := range log {
		if entry.Status == Admitted {
			result.Decisions[entry.Hash] = DeltaDecision{Status: entry.Status, Signers: signerIDs(entry.Delta)}
		} else {
			m.add(id, entry.Hash, entry.Delta, entry.Batch)
		}
	}
	for _, delta := range batch {
		if hash := sha256.Sum256(delta.Fragment); result.Decisions[hash].Status != Admitted {
			m.add(id, hash, delta, number)
		}
	}
	if m.state.genesis != nil || m.admitGenesis() {
		m.rulesAtStart = len(m.state.rules)
		m.admitInRounds()
	} else {
		m.refuseMixtures()
	}
	if err := ctx.Err(); err != nil {
		return BatchResult{}, err
	}
	m.conclude(&result)
	return result, nil
}

type merge struct {
	// Deletions are not applied to state during the merge, so only those of earlier batches are marked in it.
	state        *state
	rulesAtStart int
	number       int64
	admitted     int
	pool         map[evidence.Hash]*candidate
	// Once ctxErr returns an error, no more rules are evaluated and the result is discarded.
	ctxErr func() error
}

func (m *merge) add(id string, hash evidence.Hash, delta wire.Delta, number int64) {
	c := m.pool[hash]
	if c == nil {
		c = &candidate{
			unchecked: map[string][]wire.Signature{},
			reason:    evidence.Reasonf(did.ReasonNotCreated, "the DID's genesis is not admitted yet"),
		}
		c.Hash, c.Status, m.pool[hash] = hash, Waiting, c
		var err error
		if c.fragment, err = parseFragment(delta.Fragment, wire.DIDOf(delta.Fragment) == id); err != nil {
			c.Status, c.reason = Refused, fmt.Errorf("it is malformed: %w", err)
		}
	}
	c.Batch = number
	c.addCopy(delta)
}

func (m *merge) admit(c *candidate) {
	m.state.admit(c.fragment)
	c.Status, c.reason, c.Batch, c.Ordinal = Admitted, nil, m.number, m.admitted
	m.admitted++
}

// admitGenesis accepts the signature of any key that the genesis defines, whatever its roles (Backing Storage).
// Departure: a bare genesis needs no signature, because deployed agents send none.
func (m *merge) admitGenesis() bool {
	for _, c := range m.pool {
		if c.fragment == nil || c.fragment.root == nil {
			continue
		}
		alone := newState()
		alone.admit(c.fragment)
		if c.checkSignatures(alone); c.fragment.isBare || len(c.signers) > 0 {
			m.admit(c)
			return true
		}
		c.reason = c.explainSignatures("a genesis needs the signature of a key that it defines")
	}
	return false
}

// refuseMixtures refuses the deltas that need two privileges without waiting for the genesis, which could not make
// them valid. Most often such a delta is a genesis that was altered, or sent for another DID.
func (m *merge) refuseMixtures() {
	for _, c := range m.pool {
		if c.fragment == nil || c.fragment.root != nil {
			continue
		}
		if needed := m.state.privilegesFor(c.fragment); len(needed) > 1 {
			c.Status, c.reason = Refused, fmt.Errorf("it does not hash to the DID, so it is not the genesis; %w",
				explainMixture(needed))
		}
	}
}

// admitInRounds judges a delta again only when something that it rests on has
// changed, so that a long line of rotations does not take quadratic time.
func (m *merge) admitInRounds() {
	waitingFor, due := map[string][]*candidate{}, map[evidence.Hash]*candidate{}
	for hash, c := range m.pool {
		if c.Status != Waiting {
			continue
		}
		due[hash] = c
		ids := slices.AppendSeq(slices.Clone(c.fragment.deletes), maps.Keys(c.unchecked))
		for _, it := range c.fragment.adds {
			ids = append(ids, it.id)
		}
		for _, id := range ids {
			waitingFor[id] = append(waitingFor[id], c)
		}
	}
	// A delta that lacks only authority may get it from any change to what the rules mean.
	unauthorized, namedByRules := map[evidence.Hash]*candidate{}, map[string]bool{}
	for _, rule := range m.state.rules {
		markNamed(namedByRules, rule.item)
	}
	for len(due) > 0 {
		ready := m.readyAmong(due, unauthorized)
		due = map[evidence.Hash]*candidate{}
		rulesChanged := false
		for _, c := range ready {
			if slices.ContainsFunc(c.fragment.adds, func(it *item) bool { return m.state.defined[it.id] != nil }) {
				continue // It is due again, as one that waits for that id.
			}
			m.admit(c)
			rulesChanged = rulesChanged ||
				len(c.fragment.deletes) > 0 && m.state.defined[c.fragment.deletes[0]].kind == rulesAdmin
			for _, it := range c.fragment.adds {
				rulesChanged = rulesChanged || it.kind == rulesAdmin || namedByRules[it.id]
				markNamed(namedByRules, it)
				for _, woken := range waitingFor[it.id] {
					due[woken.Hash] = woken
				}
			}
		}
		if rulesChanged {
			maps.Copy(due, unauthorized)
		}
	}
}

func markNamed(named map[string]bool, it *item) {
	if it.kind == rulesAdmin {
		for _, id := range it.condition.Keys() {
			named[id] = true
		}
	}
}

// readyAmong returns the deltas that can be admitted, by ascending hash. It sets the status and reason of the
// others.
func (m *merge) readyAmong(due, unauthorized map[evidence.Hash]*candidate) (ready []*candidate) {
	for hash, c := range due {
		delete(unauthorized, hash)
		if c.Status != Waiting {
			continue
		}
		status, why := m.judge(c)
		if status == Admitted {
			ready = append(ready, c)
			continue
		}
		if c.Status, c.reason = status, why; status == Waiting && len(c.signers) > 0 {
			unauthorized[hash] = c
		}
	}
	slices.SortFunc(ready, func(a, b *candidate) int { return bytes.Compare(a.Hash[:], b.Hash[:]) })
	return ready
}

// conclude fills in the result. MaxKept applies only after the merge, so that a batch of any size can be admitted.
func (m *merge) conclude(result *BatchResult) {
	newestFirst := slices.SortedFunc(maps.Values(m.pool), func(a, b *candidate) int {
		return cmp.Or(cmp.Compare(b.Batch, a.Batch), bytes.Compare(a.Hash[:], b.Hash[:]))
	})
	kept := map[Status]int{}
	for _, c := range newestFirst {
		decision := DeltaDecision{Status: c.Status, Signers: c.signerIDs()}
		if c.reason != nil {
			decision.Code, decision.Reason = evidence.CodeOf(c.reason), c.reason.Error()
		}
		if kept[c.Status]++; c.Status == Admitted || kept[c.Status] <= MaxKept {
			result.Put = append(result.Put, c.entry())
		} else {
			result.Drop = append(result.Drop, c.Hash)
			if c.Status == Waiting {
				decision.Status = Refused
				decision.Reason += fmt.Sprintf(
					"; %d deltas wait already, so it is not kept and must be sent again", MaxKept)
			}
		}
		result.Decisions[c.Hash] = decision
	}
}
