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
	// MaxKept bounds the waiting deltas of one DID, and apart from them the refused ones.
	MaxKept = 256
	// maxUncheckedSignatures bounds those kept with a waiting delta for keys not yet known.
	maxUncheckedSignatures = 128
)

// A Verdict says what became of a delta.
type Verdict struct {
	Status Status
	// Code and Reason are empty for an admitted delta.
	Code   did.ReasonCode
	Reason string
	// Signers are the ids of the keys whose signatures count.
	Signers []string
}

// An Outcome is what a batch does to a log.
type Outcome struct {
	// Verdicts covers every delta of the log and of the batch.
	Verdicts map[evidence.Hash]Verdict
	// Put holds the entries that are new or may have changed, and Drop those to forget.
	Put  []LogEntry
	Drop []evidence.Hash
}

// Merge decides on a batch, and again on all that waited. The batch's number must
// be higher than any in the log. Rules can be written that take very long to weigh,
// so it gives up when ctx ends.
func Merge(ctx context.Context, id string, log []LogEntry, batch []wire.Delta, number int64) (Outcome, error) {
	versions, err := readAdmitted(id, log)
	if err != nil {
		return Outcome{}, err
	}
	m := &merge{state: stateOf(versions), number: number, admitted: len(versions), pool: map[evidence.Hash]*candidate{}, ended: ctx.Err}
	outcome := Outcome{Verdicts: map[evidence.Hash]Verdict{}}
	for _, entry := range log {
		if entry.Status == Admitted {
			outcome.Verdicts[entry.Hash] = Verdict{Status: entry.Status, Signers: signerIDs(entry.Delta)}
		} else {
			m.add(id, entry.Hash, entry.Delta, entry.Batch)
		}
	}
	for _, delta := range batch {
		if hash := sha256.Sum256(delta.Fragment); outcome.Verdicts[hash].Status != Admitted {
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
		return Outcome{}, err
	}
	m.conclude(&outcome)
	return outcome, nil
}

type merge struct {
	// state is not buried again, so in it the dead are those from before the batch.
	state        *state
	rulesAtStart int
	number       int64
	admitted     int
	pool         map[evidence.Hash]*candidate
	// Once ended fails no rule is weighed, and the result is thrown away.
	ended func() error
}

func (m *merge) add(id string, hash evidence.Hash, delta wire.Delta, number int64) {
	c := m.pool[hash]
	if c == nil {
		c = &candidate{unchecked: map[string][]wire.Signature{}, reason: evidence.Reasonf(did.ReasonNotCreated, "the DID's genesis is not admitted yet")}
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

// admitGenesis takes any own key's signature, whatever its roles: that only shows
// that whoever made the DID holds one of its keys.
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

// refuseMixtures spares a delta the wait for a genesis that could not help it. Most
// often such a delta is a genesis that was altered, or sent for another DID.
func (m *merge) refuseMixtures() {
	for _, c := range m.pool {
		if c.fragment == nil || c.fragment.root != nil {
			continue
		}
		if needed := m.state.privilegesFor(c.fragment); len(needed) > 1 {
			c.Status, c.reason = Refused, fmt.Errorf("it does not hash to the DID, so it is not the genesis; %w", explainMixture(needed))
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
			rulesChanged = rulesChanged || len(c.fragment.deletes) > 0 && m.state.defined[c.fragment.deletes[0]].kind == rulesAdmin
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

// readyAmong returns the ready deltas by ascending hash, and notes the others' fate.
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

// conclude bounds what is kept only now, so that a batch of any size is admitted whole.
func (m *merge) conclude(outcome *Outcome) {
	newestFirst := slices.SortedFunc(maps.Values(m.pool), func(a, b *candidate) int {
		return cmp.Or(cmp.Compare(b.Batch, a.Batch), bytes.Compare(a.Hash[:], b.Hash[:]))
	})
	kept := map[Status]int{}
	for _, c := range newestFirst {
		verdict := Verdict{Status: c.Status, Signers: c.signerIDs()}
		if c.reason != nil {
			verdict.Code, verdict.Reason = evidence.CodeOf(c.reason), c.reason.Error()
		}
		if kept[c.Status]++; c.Status == Admitted || kept[c.Status] <= MaxKept {
			outcome.Put = append(outcome.Put, c.entry())
		} else {
			outcome.Drop = append(outcome.Drop, c.Hash)
			if c.Status == Waiting {
				verdict.Status = Refused
				verdict.Reason += fmt.Sprintf("; %d deltas wait already, so it is not kept and must be sent again", MaxKept)
			}
		}
		outcome.Verdicts[c.Hash] = verdict
	}
}
