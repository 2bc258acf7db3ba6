package rules

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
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

// A Batch is deltas that are judged together, along with the waiting ones that they may help.
type Batch struct {
	log *Log
	// Deletions are not applied to state during the merge, so only those of earlier batches are marked in it.
	state   *state
	number  int64
	pool    map[evidence.Hash]*candidate
	dropped []evidence.Hash
	fetch   Fetch
	ctxErr  func() error
	// put is nil unless [Batch.ReleaseTo] is called. held is what it will be given next.
	put  func(iter.Seq[LogEntry]) error
	held []*candidate
	// failure is that of a fetch or a put.
	failure error
}

// Begin starts a batch, whose number is raised above any in the log. The log must have its pending deltas.
// A rule can take very long to evaluate, so the batch gives up when ctx ends.
func (l *Log) Begin(ctx context.Context, number int64, fetch Fetch) *Batch {
	return &Batch{
		log: l, state: l.state, number: l.NextBatch(number),
		pool: map[evidence.Hash]*candidate{}, fetch: fetch, ctxErr: ctx.Err,
	}
}

// stopped returns an error once no more is to be evaluated, because the result will be discarded.
func (m *Batch) stopped() error { return cmp.Or(m.failure, m.ctxErr()) }

// Add puts a delta into the batch, and reports whether the log or the batch has it already. It fetches nothing.
func (m *Batch) Add(delta wire.Delta) (hash evidence.Hash, isRepeated bool) {
	hash = sha256.Sum256(delta.Fragment)
	if m.log.byHash[hash] != nil {
		return hash, true
	}
	isRepeated = m.pool[hash] != nil || m.log.pending[hash] != nil
	m.add(hash, delta, m.number)
	return hash, isRepeated
}

// Merge decides on each delta, and changes the log accordingly.
func (m *Batch) Merge() error { return m.mergeBy((*Batch).admitInRounds) }

func (m *Batch) mergeBy(admit func(*Batch)) error {
	for hash, p := range m.log.pending {
		if m.pool[hash] != nil || p.Status == Waiting && m.state.hasLostASigner(p) {
			m.load(p)
		}
	}
	if m.state.genesis != nil || m.admitGenesis() {
		admit(m)
	} else {
		m.refuseMixtures()
	}
	if err := m.stopped(); err != nil {
		return err
	}
	m.log.dateBatch(m.ctxErr)
	m.keepPending()
	return m.stopped()
}

// Decision returns what became of a delta that was added.
func (m *Batch) Decision(hash evidence.Hash) DeltaDecision {
	if c := m.pool[hash]; c != nil {
		return c.decision()
	}
	return DeltaDecision{Status: Admitted, Signers: m.log.byHash[hash].Signers}
}

// Changes returns the entries that are new or may have changed, and those to forget.
func (m *Batch) Changes() (put iter.Seq[LogEntry], drop []evidence.Hash) {
	return func(yield func(LogEntry) bool) {
		for _, hash := range slices.SortedFunc(maps.Keys(m.pool), compareHashes) {
			if c := m.pool[hash]; !c.isDropped && !yield(c.entry()) {
				return
			}
		}
	}, m.dropped
}

func compareHashes(a, b evidence.Hash) int { return bytes.Compare(a[:], b[:]) }

func (m *Batch) add(hash evidence.Hash, delta wire.Delta, number int64) *candidate {
	c := m.pool[hash]
	if c == nil {
		c = &candidate{reason: evidence.Reasonf(did.ReasonNotCreated, "the DID's genesis is not admitted yet")}
		c.Hash, c.Status, m.pool[hash] = hash, Waiting, c
		var err error
		if c.fragment, err = m.log.outline(delta.Fragment); err != nil {
			c.Status, c.reason = Refused, fmt.Errorf("it is malformed: %w", err)
		}
	}
	c.Batch = max(c.Batch, number)
	c.addCopy(delta)
	return c
}

// outline reads a fragment that is not admitted.
func (l *Log) outline(text []byte) (*fragment, error) {
	return parseOutline(text, l.state.genesis == nil && peerdelta.DIDOf(text) == l.id)
}

func (m *Batch) admit(c *candidate) {
	c.Status, c.reason, c.Batch, c.Ordinal = Admitted, nil, m.number, m.log.totals.Admitted
	m.log.admit(m.log.versionOf(c.entry(), c.fragment))
	m.hold(c)
}

func (m *Batch) admitGenesis() bool {
	for _, c := range m.pool {
		if m.isValidGenesis(c) {
			m.admit(c)
			m.loadAllWaiting()
			return true
		}
	}
	return false
}

// isValidGenesis accepts the signature of any key that the genesis defines, whatever its roles (Backing Storage).
// Departure: a bare genesis needs no signature, because deployed agents send none.
func (m *Batch) isValidGenesis(c *candidate) bool {
	if c.fragment == nil || !c.fragment.isGenesis {
		return false
	}
	alone := newState()
	alone.admit(&Version{Hash: c.Hash, fragment: c.fragment})
	if m.checkSignatures(c, alone); c.fragment.isBare || len(c.signers) > 0 {
		return true
	}
	c.reason = c.explainSignatures("a genesis needs the signature of a key that it defines")
	return false
}

// refuseMixtures refuses the deltas that need two privileges without waiting for the genesis, which could not make
// them valid. Most often such a delta is a genesis that was altered, or sent for another DID.
func (m *Batch) refuseMixtures() {
	for _, c := range m.pool {
		if c.fragment == nil || c.fragment.isGenesis {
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
func (m *Batch) admitInRounds() {
	// The values are hashes, because a delta that waits in the store is loaded only when it is due.
	waitingFor, due := map[string][]*evidence.Hash{}, map[evidence.Hash]*candidate{}
	await := func(hash *evidence.Hash, ids []string) {
		for _, id := range ids {
			if m.state.defined[id] == nil {
				waitingFor[id] = append(waitingFor[id], hash)
			}
		}
	}
	for hash, c := range m.pool {
		if c.Status == Waiting {
			due[hash] = c
			await(&c.Hash, c.fragment.names())
			await(&c.Hash, signerIDs(wire.Delta{Signatures: c.unchecked}))
		}
	}
	// A delta that lacks only authority may get it from a change to the rules that name its signers.
	unauthorized := map[subject][]*candidate{}
	for isFirst := true; len(due) > 0 && m.stopped() == nil; isFirst = false {
		ready := m.readyAmong(due, unauthorized)
		if isFirst && len(ready) > 0 {
			for _, p := range m.notLoaded() {
				await(&p.Hash, p.names)
				await(&p.Hash, p.signers)
			}
		}
		var changed []subject
		rulesChanged := slices.ContainsFunc(ready, m.state.changesRules)
		due, changed = m.admitAll(ready, waitingFor)
		for _, s := range changed {
			for _, c := range unauthorized[s] {
				due[c.Hash] = c
			}
			delete(unauthorized, s)
		}
		if rulesChanged {
			for _, c := range m.loadAllWaiting() {
				due[c.Hash] = c
			}
		}
	}
}

// admitAll returns the deltas that waited for an id which is now defined, and the subjects whose rules have changed.
func (m *Batch) admitAll(
	ready []*candidate, waitingFor map[string][]*evidence.Hash,
) (due map[evidence.Hash]*candidate, changed []subject) {
	due = map[evidence.Hash]*candidate{}
	m.state.rules.onNaming = func(s subject) { changed = append(changed, s) }
	defer func() { m.state.rules.onNaming = nil }()
	for i, c := range ready {
		if ready[i] = nil; m.state.takesAnID(c.fragment) {
			continue // It is due again, as one that waits for that id.
		}
		m.admit(c)
		if slices.ContainsFunc(c.fragment.deletes, m.state.limitsRotation) {
			changed = append(changed, anyRotation())
		}
		for _, it := range c.fragment.adds {
			for _, hash := range waitingFor[it.id] {
				if woken := m.candidate(*hash); woken != nil {
					due[*hash] = woken
				}
			}
			delete(waitingFor, it.id)
		}
	}
	return due, changed
}

// changesRules reports whether admitting a delta that is ready may change what the rules mean.
func (s *state) changesRules(c *candidate) bool {
	f := c.fragment
	isNamed := func(it *item) bool { return it.kind == rulesAdmin || s.rules.byUndefinedKey[it.id] != nil }
	return len(f.deletes) > 0 && s.defined[f.deletes[0]].kind == rulesAdmin || slices.ContainsFunc(f.adds, isNamed)
}

func (s *state) limitsRotation(id string) bool {
	return s.defined[id].revokesRotate || s.defined[id].isGrantOf(rotate)
}

// anyRotation stands for the signers of all rotations, whom the deletion of a limit may help.
func anyRotation() subject { return subject{} }

// subjectsFor returns those for which a change of the rules may authorize a delta.
func (s *state) subjectsFor(c *candidate) (subjects []subject) {
	needed := s.privilegesFor(c.fragment)
	if s.replacedKey(c.fragment) != nil {
		subjects, needed = append(subjects, anyRotation()), append(needed, rotate, noRotation)
	}
	for _, p := range needed {
		subjects = append(subjects, subjectsOf(p, c.signers...)...)
	}
	return subjects
}

// readyAmong returns the deltas that can be admitted, by ascending hash. It sets the status and reason of the
// others.
func (m *Batch) readyAmong(
	due map[evidence.Hash]*candidate, unauthorized map[subject][]*candidate,
) (ready []*candidate) {
	for _, c := range due {
		if c.Status != Waiting || m.stopped() != nil {
			continue
		}
		status, why := m.judge(c)
		if status == Admitted {
			ready = append(ready, c)
			continue
		}
		if c.Status, c.reason = status, why; status == Waiting && len(c.signers) > 0 {
			for _, s := range m.state.subjectsFor(c) {
				unauthorized[s] = append(unauthorized[s], c)
			}
		}
	}
	slices.SortFunc(ready, func(a, b *candidate) int { return bytes.Compare(a.Hash[:], b.Hash[:]) })
	return ready
}
