package db

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/store"
)

// maxAudits bounds the chains that a writer remembers to be sound.
const maxAudits = 100_000

// Audits holds the chains whose rows have been checked, with what is lost of each. That is nil for a sound one.
type Audits map[wire.Chain]*loss

// A loss is the mending of a chain that lacks entries. The chain's tally still counts those, so an entry that
// arrives for a gap must not be counted until it is known not to be one of them.
type loss struct {
	// lacking is the sum of the checksums of the lost entries.
	lacking int64
	// arrived tallies the entries for gaps, apart from one that is the only lost entry.
	arrived Tally
}

// A Writer stores entries in one transaction, and mends the chains that it finds damaged.
type Writer struct {
	tx          *store.Tx
	audits      Audits
	isReindexed bool
}

// NewWriter returns a writer, which must be finished before the commit.
func NewWriter(tx *store.Tx) *Writer { return &Writer{tx: tx, audits: Audits{}} }

// An entryMatch is how the stored entry at a position compares with a new one.
type entryMatch int

const (
	absent entryMatch = iota
	identical
	otherTime
	otherBytes
	// unlisted means that a node's blocks have no entry at the position.
	unlisted
)

// AddEntry stores an entry of an archive. It returns false if the entry is stored already.
func (w *Writer) AddEntry(ctx context.Context, entry wire.Entry) (bool, error) {
	match, err := w.add(ctx, entry)
	if err != nil || match == absent || match == identical {
		return err == nil && match == absent, err
	}
	how := map[entryMatch]string{
		otherBytes: "which has other ExtIDs or content", otherTime: "which has another time",
		unlisted: "a block from a node, by which the chain has no entry there",
	}[match]
	return false, fmt.Errorf("the entry at height %d, index %d of its chain %w, %s",
		entry.Position.Height(), entry.Position.Index(), store.ErrContradiction, how)
}

// add stores an entry if the result is absent.
func (w *Writer) add(ctx context.Context, entry wire.Entry) (entryMatch, error) {
	chain, row := entry.Chain, rowOf(entry)
	state, err := ReadState(ctx, w.tx.Statements, chain)
	if _, isAudited := w.audits[chain]; errors.Is(err, store.ErrDamaged) ||
		err == nil && row.position <= state.Last && !isAudited {
		state, err = w.audit(ctx, chain)
	}
	if err != nil {
		return absent, err
	}
	lost := w.audits[chain]
	if row.position <= state.Last {
		if match, err := w.compare(ctx, chain, row); err != nil || match != absent {
			return match, err
		}
		if lost == nil && row.position <= state.Fetched.Last {
			return unlisted, nil
		}
		state.Insertions++
	}
	switch {
	case lost == nil || row.position > state.Last:
		state.Tally = state.with(row)
	case lost.lacking == row.checksum:
		lost.lacking = 0
	default:
		lost.arrived = lost.arrived.with(row)
	}
	if err := row.put(ctx, w.tx, chain); err != nil {
		return absent, err
	}
	return absent, state.put(ctx, w.tx, chain)
}

// compare takes a damaged row for none, so that it is replaced.
func (w *Writer) compare(ctx context.Context, chain wire.Chain, row entryRow) (entryMatch, error) {
	switch stored, err := readRows(ctx, w.tx.Statements, chain, row.position-1, row.position); {
	case err != nil || len(stored) == 0 || !stored[0].isSound(chain):
		return absent, err
	case !bytes.Equal(stored[0].extIDs, row.extIDs) || !bytes.Equal(stored[0].content, row.content):
		return otherBytes, nil
	case stored[0].unixTime != row.unixTime:
		return otherTime, nil
	default:
		return identical, nil
	}
}

// audit checks the rows of a chain, notes what is lost, and returns a sound state.
func (w *Writer) audit(ctx context.Context, chain wire.Chain) (ChainState, error) {
	state, stateErr := ReadState(ctx, w.tx.Statements, chain)
	sound, unsound, err := tallyRows(ctx, w.tx.Statements, chain)
	isDamaged := errors.Is(errors.Join(stateErr, err), store.ErrDamaged) || unsound > 0 || sound != state.Tally
	switch {
	case isDamaged && !w.isReindexed:
		// The fault may be in an index, and to write through that would spread it.
		w.isReindexed = true
		w.tx.MarkChanged(scope)
		if err := w.tx.RebuildIndexes(ctx); err != nil {
			return state, err
		}
		return w.audit(ctx, chain)
	case err == nil && errors.Is(stateErr, store.ErrDamaged):
		state, err = rebuildState(ctx, w.tx, chain)
	case err == nil:
		err = stateErr
	}
	if len(w.audits) >= maxAudits {
		maps.DeleteFunc(w.audits, func(_ wire.Chain, lost *loss) bool { return lost == nil })
	}
	if w.audits[chain] = nil; unsound > 0 || sound != state.Tally {
		w.audits[chain] = &loss{lacking: (state.Sum - sound.Sum) & (store.ChecksumModulus - 1)}
	}
	return state, err
}

// Finish implements [method.Import]. It fails if entries have arrived for the gaps of a damaged chain, and there
// is no telling whether they are those that it lost.
func (w *Writer) Finish(ctx context.Context) error {
	for chain, lost := range w.audits {
		if lost == nil || lost.lacking != 0 && lost.arrived.Count == 0 {
			continue
		}
		state, err := ReadState(ctx, w.tx.Statements, chain)
		if err != nil {
			return err
		}
		if lost.lacking != 0 && lost.lacking != lost.arrived.Sum {
			return fmt.Errorf("%w; import an archive that has exactly what the chain %s had",
				ErrEntriesLost, chain.ID)
		}
		if state.Tally, err = dropUnsound(ctx, w.tx, chain); err != nil {
			return err
		}
		if err := state.put(ctx, w.tx, chain); err != nil {
			return err
		}
	}
	return nil
}
