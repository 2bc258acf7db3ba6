package protocol

import (
	"context"
	"sort"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

// maxBuiltSize bounds a document while it is built. It leaves room for one that
// has been too large to be served, and has shrunk again.
const maxBuiltSize = 2 * diddoc.MaxSize

// A State is a document with the commitments that guard it.
type State struct {
	Document    document.State
	Deactivated bool
	// Either commitment is empty if no key can spend it.
	RecoveryCommitment string
	UpdateCommitment   string
}

// documents is what a [History] keeps between two documents, so that one follows cheaply from the one before.
type documents struct {
	empty document.State
	// chain holds the updates after chainBase. reach[i] is the greatest index of any of them up to chain[i].
	chainBase *candidate
	chain     []*candidate
	reach     []int
	// built is the document that was last asked for.
	built *builder
	// largest is the greatest size that it has had.
	largest int
	// current is the last version's state, and undone the causes of its failed patches, by the operation's index.
	current *State
	undone  map[int]string
	// ids holds the [Mark.ID] after each number of the updates that are in force.
	ids [][16]byte
}

// A builder has applied a base and some of its updates.
type builder struct {
	*document.Builder
	base    *candidate
	updates int
	undone  []Undone
}

// updatesOf returns the updates that a version has applied to its base, in that order.
func (h *History) updatesOf(v Version) []*candidate {
	if h.chainBase != v.base {
		h.chainBase, h.chain, h.reach = v.base, nil, nil
		// The compilation has checked every signature that matters for any version.
		isSigned := func(c *candidate) bool { return c.Operation.Signature == SignatureValid }
		follow, reach := newChain(h.updates, v.base.Operation.UpdateCommitment), 0
		skip := func(*candidate) {}
		for c := follow.advance(isSigned, skip); c != nil; c = follow.advance(isSigned, skip) {
			reach = max(reach, c.index)
			h.chain, h.reach = append(h.chain, c), append(h.reach, reach)
		}
	}
	return h.chain[:sort.SearchInts(h.reach, v.last+1)]
}

// Current returns the state of the last version, which there must be.
func (h *History) Current(ctx context.Context) (State, error) {
	if h.current == nil {
		last := h.Versions[len(h.Versions)-1]
		state, err := h.stateOf(ctx, last)
		if err != nil {
			return state, err
		}
		h.current, h.undone = &state, map[int]string{}
		for _, u := range h.built.undone {
			h.undone[h.operationAt(last, u.Updates).index] = u.Cause
		}
	}
	return *h.current, nil
}

// State returns the state of a version.
func (h *History) State(ctx context.Context, version int) (State, error) {
	if version == len(h.Versions)-1 {
		return h.Current(ctx)
	}
	return h.stateOf(ctx, h.Versions[version])
}

// Commitments returns those of the last version, which there must be, for comparing with reveal values.
func (h *History) Commitments() (recovery, update string) {
	last := h.Versions[len(h.Versions)-1]
	newest := h.operationAt(last, len(h.updatesOf(last)))
	return last.base.Operation.RecoveryCommitment, newest.Operation.UpdateCommitment
}

// operationAt returns a version's base for 0, and else the update with that number.
func (h *History) operationAt(v Version, updates int) *candidate {
	if updates == 0 {
		return v.base
	}
	return h.updatesOf(v)[updates-1]
}

func (h *History) stateOf(ctx context.Context, v Version) (State, error) {
	updates := len(h.updatesOf(v))
	if err := h.build(ctx, v, updates); err != nil {
		return State{}, err
	}
	// A summary may have its commitments shortened, so they come from the operations.
	base, err := h.parsed(ctx, v.base.Operation)
	if err != nil {
		return State{}, err
	}
	last, err := h.parsed(ctx, h.operationAt(v, updates).Operation)
	if err != nil {
		return State{}, err
	}
	state := State{Document: h.built.State(), RecoveryCommitment: base.recoveryCommitment}
	if state.Deactivated = v.base.Operation.Type == Deactivate; last.delta != nil {
		state.UpdateCommitment = last.delta.updateCommitment
	}
	return state, nil
}

// build leaves in h.built the document after a number of a version's updates. It goes on from the
// document that was last built, or from a snapshot, whichever is nearer.
func (h *History) build(ctx context.Context, v Version, updates int) error {
	if h.built != nil && (h.built.base != v.base || h.built.updates > updates) {
		h.built = nil
	}
	if err := h.restoreSnapshot(ctx, v, updates); err != nil {
		return err
	}
	if h.built == nil {
		h.built = &builder{Builder: h.empty.Builder(), base: v.base, updates: -1}
	}
	return h.applyUpTo(ctx, v, updates)
}

func (h *History) applyUpTo(ctx context.Context, v Version, updates int) error {
	for b := h.built; b.updates < updates; {
		if h.largest = max(h.largest, b.Size()); b.Size() > maxBuiltSize {
			return diddoc.CheckSize(b.Size())
		}
		op, err := h.parsed(ctx, h.operationAt(v, b.updates+1).Operation)
		if err != nil {
			return err
		}
		if b.updates++; op.delta != nil {
			if cause := op.delta.applyTo(b.Builder); cause != nil {
				b.undone = append(b.undone, Undone{b.updates, cause.Error()})
			}
		}
		h.offerSnapshot()
	}
	return nil
}

// Changes returns the keys and services by which a version differs from the one before. Cost is
// about the bytes that it had to go through, which is little if versions are asked for in order.
func (h *History) Changes(ctx context.Context, version int) (added, removed did.Items, cost int, err error) {
	v := h.Versions[version]
	if version == 0 {
		h.built = &builder{Builder: h.empty.Builder()}
	} else {
		before := h.Versions[version-1]
		if err := h.build(ctx, before, len(h.updatesOf(before))); err != nil {
			return added, removed, 0, err
		}
		h.built.Changes() // What it reports belongs to earlier versions.
	}
	if b := h.built; b.base != v.base {
		cost = b.Size()
		b.Clear()
		b.base, b.updates, b.undone = v.base, -1, nil
	}
	updates := len(h.updatesOf(v))
	cost += (updates - h.built.updates) * MaxDeltaSize
	if err := h.applyUpTo(ctx, v, updates); err != nil {
		return added, removed, 0, err
	}
	added, removed = h.built.Changes()
	return added, removed, cost, nil
}

// IsCurrentBuilt reports whether [History.Current] has nothing left to do, which it also has not for an
// unpublished DID.
func (h *History) IsCurrentBuilt() bool { return h.current != nil || len(h.Versions) == 0 }

// DocumentMemory estimates the bytes that the history's documents take. A nil history has none.
func (h *History) DocumentMemory() int {
	const perByte = 12 // There may be two documents, and a tree takes several times its text.
	if h == nil {
		return 0
	}
	return perByte * h.largest
}
