package sidetree

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/maypok86/otter/v2"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

const (
	// maxShortHistory is the most operations that are compiled anew for each answer.
	maxShortHistory = 32
	// maxOperations bounds those that name one DID, junk included, and with them the memory for its history.
	maxOperations = 200_000
	// maxParsed is how many operations are kept parsed from the check of their form until their patches are applied.
	maxParsed = 4096
	// longCacheSize bounds the long histories in memory, of which each operation takes about summarySize bytes.
	longCacheSize = 24 << 20
	summarySize   = 600
	// maxAttempts bounds how often a history is read again because its evidence changed under the reading.
	maxAttempts = 3
)

var errTooManyOperations = did.ErrUnavailable.Withf(
	"more than %d operations name the DID, and a history is not read in part", maxOperations)

// A longHistory is a DID's history at one fingerprint. Only the holder of the gate for that DID may use it.
type longHistory struct {
	*protocol.History
	id          identifier
	fingerprint int64
	summaries   []protocol.Summary
	// refs finds an operation by its checksum.
	refs map[int64]db.Ref
	// storedWork is what the stored summaries have of [longHistory.work], and isLatestStored is like it for the answer.
	storedWork     int
	isLatestStored bool
}

func newLongHistoryCache() *otter.Cache[string, *longHistory] {
	return otter.Must(&otter.Options[string, *longHistory]{
		MaximumWeight: longCacheSize,
		Weigher: func(_ string, h *longHistory) uint32 {
			//nolint:gosec // It is bounded.
			return uint32(min(summarySize*len(h.summaries)+h.DocumentMemory(), math.MaxInt32))
		},
	})
}

func (d *stored) answerFromLongHistory(
	ctx context.Context, id identifier, initial *protocol.State, options drivers.Options,
) (a answer, err error) {
	if !options.Versioned() {
		if a, found, err := d.storedAnswer(ctx, id, initial); found || err != nil {
			return a, err
		}
	}
	err = d.withLongHistory(ctx, id, func(h *longHistory) (err error) {
		a, err = answerFrom(ctx, h.History, initial, options)
		return err
	})
	return a, err
}

// withLongHistory calls use with a DID's history as it is now, and then has what was learnt on the way
// stored. That also happens if ctx ends, so that a history which takes longer than one request gets done.
func (d *stored) withLongHistory(ctx context.Context, id identifier, use func(*longHistory) error) (err error) {
	leave, err := d.gate.Enter(ctx, id.canonical())
	if err != nil {
		return err
	}
	defer leave()
	for range maxAttempts {
		var h *longHistory
		if h, err = d.currentHistory(ctx, id); err == nil {
			err = use(h)
		}
		if errors.Is(err, db.ErrChanged) {
			d.long.Invalidate(id.canonical())
			continue
		}
		if h != nil {
			d.keep(ctx, h)
		}
		return err
	}
	return did.ErrUnavailable.Wrap(err, "the DID's evidence keeps changing")
}

// currentHistory also returns a history that it could not finish, for the sake of its summaries.
func (d *stored) currentHistory(ctx context.Context, id identifier) (*longHistory, error) {
	fingerprint, err := d.store.Fingerprint(ctx, id.network, id.suffix)
	if err != nil {
		return nil, err
	}
	h, isCached := d.long.GetIfPresent(id.canonical())
	if isCached && h.fingerprint == fingerprint && h.History != nil {
		return h, nil
	}
	var known []protocol.Summary
	if isCached {
		known = h.summaries
	} else if known, err = d.storedSummaries(ctx, id); err != nil {
		return nil, err
	}
	h, err = compileLong(ctx, d.store.Reader, id, known)
	if err != nil {
		return h, err
	}
	d.countIgnored(id, h.History)
	return h, d.attachSnapshots(ctx, h)
}

// compileLong reads and judges only the operations that have no summary yet.
func compileLong(ctx context.Context, from db.Reader, id identifier, known []protocol.Summary) (*longHistory, error) {
	refs, fingerprint, isComplete, err := from.Refs(ctx, id.network, id.suffix, maxOperations)
	if err != nil {
		return nil, err
	} else if !isComplete {
		return nil, errTooManyOperations
	}
	h := &longHistory{id: id.short(), fingerprint: fingerprint, refs: make(map[int64]db.Ref, len(refs))}
	for _, ref := range refs {
		h.refs[ref.Checksum] = ref
	}
	isKnown := make(map[int64]bool, len(known))
	for _, s := range known {
		if _, isHeld := h.refs[s.Checksum]; isHeld {
			h.summaries, isKnown[s.Checksum] = append(h.summaries, s), true
		}
	}
	h.storedWork = h.work()
	unknown := slices.DeleteFunc(refs, func(r db.Ref) bool { return isKnown[r.Checksum] })
	if err := h.summarize(ctx, from, unknown); err != nil {
		return h, err
	}
	slices.SortFunc(h.summaries, func(a, b protocol.Summary) int {
		return cmp.Or(cmp.Compare(a.Position, b.Position), cmp.Compare(a.Ordinal, b.Ordinal))
	})
	load := func(ctx context.Context, s *protocol.Summary) (protocol.Operation, error) {
		_, op, err := from.Operation(ctx, h.refs[s.Checksum])
		return op, err
	}
	h.History, err = rulesOf(id.network).Compile(ctx, id.emptyDocument(), h.summaries, load)
	return h, err
}

// summarize works on all cores, but takes large operations one at a time.
func (h *longHistory) summarize(ctx context.Context, from db.Reader, refs []db.Ref) error {
	summaries, failures := make([]protocol.Summary, len(refs)), make([]error, len(refs))
	summarize := func(i int, read func(context.Context, db.Ref) (protocol.Network, protocol.Operation, error)) {
		network, op, err := read(ctx, refs[i])
		failures[i] = cmp.Or(concurrent.Expired(ctx), err)
		if failures[i] != nil || network != h.id.network || op.Suffix != h.id.suffix {
			return
		}
		summaries[i] = rulesOf(network).Summarize(op)
		if summaries[i].Checksum = refs[i].Checksum; i >= maxParsed || summaries[i].IsLarge {
			summaries[i].Compact()
		}
	}
	concurrent.Each(len(refs), func(i int) bool {
		summarize(i, from.SmallOperation)
		return failures[i] == nil || errors.Is(failures[i], db.ErrLarge)
	})
	var failure error
	for i := range refs {
		if errors.Is(failures[i], db.ErrLarge) && failure == nil {
			summarize(i, from.Operation)
		}
		if failure = cmp.Or(failure, failures[i]); summaries[i].Checksum != 0 {
			h.summaries = append(h.summaries, summaries[i])
		}
	}
	return failure
}

// work counts the summaries and the signatures that have been checked.
func (h *longHistory) work() int {
	count := len(h.summaries)
	for i := range h.summaries {
		if h.summaries[i].Signature != protocol.SignatureUnchecked {
			count++
		}
	}
	return count
}
