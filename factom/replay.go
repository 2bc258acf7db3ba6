package factom

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/internal/store"
)

// limits holds the bounds of a replay, which tests make smaller.
type limits struct {
	segmentEntries, chainEntries int64
	// historySize bounds [rules.History.Size], and tipSize the state that is read without [concurrent.Gate].
	historySize, tipSize int
}

func defaultLimits() limits {
	return limits{segmentEntries: 256, chainEntries: maxChainEntries, historySize: 40 << 20, tipSize: 512 << 10}
}

var (
	errOverLimit = errors.New("the chain is over a limit")
	errTooLong   = did.ErrUnavailable.Wrap(errOverLimit,
		fmt.Sprintf("the chain has more than %d entries, and is not read in part", maxChainEntries))
	errTooLarge = did.ErrUnavailable.Wrap(errOverLimit, fmt.Sprintf(
		"the chain's keys, services and used signatures take more than %d MiB", defaultLimits().historySize>>20))
)

// A replay judges the entries of a chain, each once, and collects the results in segments. If it is stopped, it
// or a replay with the same index goes on from there.
type replay struct {
	driver  *storedDriver
	from    *store.Statements
	chain   wire.Chain
	metrics *metrics.Set
	// save is given each checkpoint, unless it is nil.
	save func(name string, tally db.Tally, value any)

	index index
	// history and last, which is the last segment, are restored from checkpoints when there is an entry to judge.
	history *rules.History
	last    *segment
}

func (d *storedDriver) newReplay(from *store.Statements, chain wire.Chain) *replay {
	return &replay{driver: d, from: from, chain: chain}
}

func (r *replay) size() int {
	size := 1024 + 128*len(r.index.Segments)
	for _, info := range r.index.Segments {
		size += cap(info.Hashes)
	}
	if r.history != nil {
		size += r.history.Size()
	}
	if r.last != nil {
		size += 512*len(r.last.events) + len(r.last.marks)
		for _, change := range r.last.changes.Changes {
			size += change.Size()
		}
		if r.last.changes.Start != nil {
			size += r.index.Segments[len(r.index.Segments)-1].SinceStart + r.history.StateSize()
		}
	}
	return size
}

func (r *replay) answerFromScratch(ctx context.Context, state db.ChainState, q question) error {
	r.index = index{Fingerprint: state.Fingerprint}
	return q.fromScratch(r, func(visit func(*segment)) error { return r.advanceOver(ctx, state, visit) })
}

// advanceOver is like advance to the end of a chain, and fails if an entry was skipped.
func (r *replay) advanceOver(ctx context.Context, state db.ChainState, visit func(*segment)) error {
	if err := r.advance(ctx, state.Last, visit); err != nil || r.index.end() == state.Tally {
		return err
	}
	return db.ErrEntriesLost
}

// catchUp judges those entries of a chain that the replay does not cover yet.
func (r *replay) catchUp(ctx context.Context, state db.ChainState) error {
	if r.index.end() != state.Tally && r.index.Fingerprint != state.Fingerprint {
		if err := r.rewind(ctx, state); err != nil {
			return err
		}
	}
	if err := r.advance(ctx, state.Last, nil); err != nil || r.index.end() == state.Tally {
		return err
	}
	// An entry was skipped. If the store has it, it was hidden only while the segments were made.
	switch rest, err := state.Without(ctx, r.from, r.chain, evidence.Nowhere); {
	case err != nil:
		return err
	case rest != db.NoEntries():
		return db.ErrEntriesLost
	default:
		return errNoCheckpoint
	}
}

// rewind drops the segments from the first into which an entry has been inserted. It reads only the checksums of
// the entries that are then to be judged.
func (r *replay) rewind(ctx context.Context, state db.ChainState) (err error) {
	kept := len(r.index.Segments)
	for tally := state.Tally; kept > 0; kept-- {
		end := r.index.Segments[kept-1].End
		if end.Last > tally.Last {
			continue
		}
		if tally, err = tally.Without(ctx, r.from, r.chain, end.Last); err != nil {
			return err
		}
		if tally == end {
			break
		}
	}
	if kept < len(r.index.Segments) {
		r.history, r.last = nil, nil
	}
	r.index = index{state.Fingerprint, r.index.Segments[:kept]}
	return nil
}

// advance judges the entries up to a position. It shows visit, unless that is nil, each segment that it has ended.
func (r *replay) advance(ctx context.Context, upTo evidence.Position, visit func(*segment)) (err error) {
	if r.index.end().Last >= upTo {
		return nil
	}
	if r.history == nil {
		if err := r.restore(ctx); err != nil {
			return err
		}
	}
	before := r.index.end()
	for err == nil && r.index.end().Last < upTo {
		err = r.judgePage(ctx, upTo, visit)
	}
	if r.index.end() != before {
		r.endSegment(visit)
		r.saveAs(indexName, r.index)
		if err == nil && r.save != nil && r.history.StateSize() <= r.driver.limits.tipSize {
			r.saveAs(tipName, r.history.State())
		}
	}
	return err
}

func (r *replay) judgePage(ctx context.Context, upTo evidence.Position, visit func(*segment)) error {
	if err := r.mayGoOn(ctx); err != nil {
		return err
	}
	entries, tallies, err := db.ReadEntries(ctx, r.from, r.chain, r.index.end(), upTo)
	if err != nil {
		return err
	}
	space := r.driver.limits.segmentEntries - r.index.end().Count%r.driver.limits.segmentEntries
	if space == r.driver.limits.segmentEntries {
		r.endSegment(visit)
		r.beginSegment()
	}
	info := &r.index.Segments[len(r.index.Segments)-1]
	r.history.AddAll(entries[:min(int64(len(entries)), space)], func(i int, verdict rules.EntryVerdict) bool {
		r.last.add(info, entries[i], verdict, r.history)
		if info.End = tallies[i]; verdict.Err != nil {
			r.metrics.Ignored("factom", string(evidence.CodeOf(verdict.Err)))
		}
		return r.mayGoOn(ctx) == nil
	})
	return nil
}

// mayGoOn is asked before each entry.
func (r *replay) mayGoOn(ctx context.Context) error {
	switch limits := r.driver.limits; {
	case r.history.Ended():
	case r.index.end().Count >= limits.chainEntries:
		return errTooLong
	case r.history.Size() > limits.historySize:
		return errTooLarge
	}
	return concurrent.Expired(ctx)
}

func (r *replay) beginSegment() {
	var info segmentInfo
	if count := len(r.index.Segments); count > 0 {
		info.SinceStart = r.index.Segments[count-1].SinceStart
	}
	if r.last = new(segment); info.SinceStart >= r.history.StateSize() {
		r.last.changes.Start, info.HasStart, info.SinceStart = new(r.history.State()), true, 0
	}
	r.index.Segments = append(r.index.Segments, info)
}

func (r *replay) endSegment(visit func(*segment)) {
	if r.last == nil {
		return
	}
	if visit != nil {
		visit(r.last)
	}
	i := len(r.index.Segments) - 1
	if r.saveAs(eventsName+strconv.Itoa(i), r.last.events); r.index.Segments[i].hasChanges() {
		r.saveAs(changesName+strconv.Itoa(i), r.last.changes)
	}
	if r.index.Segments[i].HasMarks {
		r.saveAs(marksName+strconv.Itoa(i), r.last.marks)
	}
}

func (r *replay) saveAs(name string, value any) {
	if r.save != nil {
		r.save(name, r.index.end(), value)
	}
}
