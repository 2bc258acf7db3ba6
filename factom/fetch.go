package factom

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

const (
	// One commit takes this many blocks, this many bytes of them, or this many entries.
	blocksPerCommit    = 64
	blockSizePerCommit = 4 << 20
	entriesPerCommit   = 256
	// parallelEntries leaves room at the node for other chains.
	parallelEntries = factomd.MaxCalls / 2
	// lastCommitTimeout is what a fetch that was ended gets to keep what it has.
	lastCommitTimeout = 2 * time.Second
)

var errFork = errors.New("the node's chain does not continue the blocks that are stored; check its network")

// A fetch copies a chain from a node in two passes: its blocks, which can only be
// found newest first, and then its entries, oldest first. Both commit as they go,
// and hold one commit's worth in memory.
type fetch struct {
	node  *factomd.Client
	store db.Chains
	chain wire.Chain
}

func (f fetch) upTo(ctx context.Context, keyMR evidence.Hash) error {
	held, err := f.store.State(ctx, f.chain)
	if err != nil {
		return storeFailure(err)
	}
	head, err := f.walkBack(ctx, keyMR, held)
	for err == nil {
		if held, err = f.store.State(ctx, f.chain); err != nil {
			return storeFailure(err)
		}
		if held.Fetched.Last >= head.End() {
			return f.checkStored(ctx, head)
		}
		err = f.extend(ctx, held.Fetched, head.Sequence)
	}
	return err
}

// stored returns the end of a head's block, or Nowhere if that is not stored, and
// whether a fetch up to it would have nothing to do.
func (f fetch) stored(ctx context.Context, keyMR evidence.Hash) (end evidence.Position, isSettled bool, err error) {
	held, err := f.store.State(ctx, f.chain)
	if err != nil {
		return evidence.Nowhere, false, storeFailure(err)
	}
	block, found, err := f.storedBlock(ctx, keyMR)
	if err != nil || !found {
		return evidence.Nowhere, false, err
	}
	return block.End(), settles(held, block), nil
}

// settles reports whether a head, which is a stored block, tells nothing new.
func settles(held db.ChainState, head wire.Block) bool {
	return head.Sequence < held.Fetched.Sequence || head.End() == held.Fetched.Last && held.Fetched.Last == held.Reported
}

// checkStored catches another process's having stored another node's blocks meanwhile.
func (f fetch) checkStored(ctx context.Context, head wire.Block) error {
	_, found, err := f.store.Block(ctx, f.chain, head.KeyMR)
	if err != nil {
		return storeFailure(err)
	}
	if !found {
		return errFork
	}
	return nil
}

// walkBack stores the blocks from the head down to the last one whose entries are held.
func (f fetch) walkBack(ctx context.Context, keyMR evidence.Hash, held db.ChainState) (head wire.Block, err error) {
	head, fetched, err := f.block(ctx, keyMR)
	switch {
	case err != nil:
		return head, err
	case fetched != nil && head.Sequence <= held.Fetched.Sequence:
		return head, errFork
	case fetched == nil && settles(held, head):
		return head, nil
	}
	var unsaved []wire.RawBlock
	unsavedSize := 0
	save := func() error {
		blocks := unsaved
		unsaved, unsavedSize = nil, 0
		return keep(ctx, func(ctx context.Context) error { return f.store.PutBlocks(ctx, f.chain, head.End(), blocks) })
	}
	for block := head; err == nil; {
		if fetched != nil {
			unsaved, unsavedSize = append(unsaved, *fetched), unsavedSize+len(fetched.Raw)
		}
		if head.Sequence >= maxChainEntries {
			err = errTooLong
		}
		if err != nil || block.Sequence == 0 || block.Sequence <= held.Fetched.Sequence {
			break
		}
		if len(unsaved) == blocksPerCommit || unsavedSize >= blockSizePerCommit {
			if err := save(); err != nil {
				return head, err
			}
		}
		block, fetched, err = f.predecessor(ctx, block, held.Fetched)
	}
	return head, errors.Join(err, save())
}

func (f fetch) predecessor(ctx context.Context, next wire.Block, done db.FetchProgress) (wire.Block, *wire.RawBlock, error) {
	block, fetched, err := f.block(ctx, next.PrevKeyMR)
	switch {
	case err != nil:
	case block.Sequence != next.Sequence-1 || block.Height >= next.Height:
		err = errors.New("the chain's blocks are not in sequence")
	case fetched != nil && block.Sequence <= done.Sequence:
		err = errFork
	}
	return block, fetched, err
}

// block asks the node only if the store does not have it, and then returns it for storing too.
func (f fetch) block(ctx context.Context, keyMR evidence.Hash) (wire.Block, *wire.RawBlock, error) {
	if block, found, err := f.storedBlock(ctx, keyMR); err != nil || found {
		return block, nil, err
	}
	fetched, block, err := f.node.Block(ctx, keyMR)
	if err == nil && block.ChainID != f.chain.ID {
		err = errors.New("an entry block belongs to another chain")
	}
	return block, &fetched, err
}

func (f fetch) storedBlock(ctx context.Context, keyMR evidence.Hash) (block wire.Block, found bool, err error) {
	stored, found, err := f.store.Block(ctx, f.chain, keyMR)
	if err == nil && found {
		block, err = wire.ParseBlock(stored.Raw)
	}
	if err != nil {
		return block, false, storeFailure(err)
	}
	return block, found, nil
}

// A wantedEntry is one that a block lists.
type wantedEntry struct {
	hash     evidence.Hash
	position evidence.Position
	time     time.Time
	sequence int64
}

// extend fetches the next entries, and stores those before the first that fails.
func (f fetch) extend(ctx context.Context, from db.FetchProgress, headSequence int64) error {
	wanted, err := f.nextWanted(ctx, from, headSequence)
	if err != nil {
		return err
	}
	if from.Entries+int64(len(wanted)) > maxChainEntries {
		return errTooLong
	}
	entries, failures := make([]wire.Entry, len(wanted)), make([]error, len(wanted))
	calls, failed := errgroup.WithContext(ctx)
	calls.SetLimit(parallelEntries)
	for i, w := range wanted {
		if failures[i] = failed.Err(); failures[i] != nil {
			break
		}
		// One failure starts no more calls, but does not cut off those before it.
		calls.Go(func() error {
			entries[i], failures[i] = f.entry(ctx, w, from.Entries == 0 && i == 0)
			return failures[i]
		})
	}
	fetchErr := errors.Join(calls.Wait(), ctx.Err())
	if first := slices.IndexFunc(failures, func(err error) bool { return err != nil }); first >= 0 {
		entries = entries[:first]
	}
	if len(entries) == 0 {
		return fetchErr
	}
	last := wanted[len(entries)-1]
	to := db.FetchProgress{Last: last.position, Sequence: last.sequence, Entries: from.Entries + int64(len(entries))}
	return errors.Join(fetchErr, keep(ctx, func(ctx context.Context) error {
		return f.store.Extend(ctx, f.chain, from, to, entries)
	}))
}

func (f fetch) entry(ctx context.Context, w wantedEntry, isFirst bool) (wire.Entry, error) {
	entry, err := f.node.Entry(ctx, f.chain, w.hash)
	if err == nil && isFirst && wire.ChainID(entry.ExtIDs) != f.chain.ID {
		err = errors.New("the chain id does not follow from the first entry")
	}
	entry.Position, entry.Time = w.position, w.time
	return entry, err
}

// nextWanted never returns an empty list without an error.
func (f fetch) nextWanted(ctx context.Context, from db.FetchProgress, headSequence int64) (wanted []wantedEntry, err error) {
	var previous evidence.Hash
	for sequence := max(from.Sequence, 0); sequence <= headSequence && len(wanted) < entriesPerCommit; sequence++ {
		stored, _, err := f.store.BlockAt(ctx, f.chain, sequence)
		if err != nil {
			return nil, storeFailure(err)
		}
		block, err := wire.ParseBlock(stored.Raw)
		if err != nil || sequence != from.Sequence && block.PrevKeyMR != previous {
			return nil, errFork
		}
		for i, listed := range block.Entries {
			if block.Position(i) > from.Last && len(wanted) < entriesPerCommit {
				at := stored.Time.Add(time.Duration(listed.Minute) * time.Minute)
				wanted = append(wanted, wantedEntry{listed.Hash, block.Position(i), at, sequence})
			}
		}
		previous = block.KeyMR
	}
	if len(wanted) == 0 {
		return nil, errFork
	}
	return wanted, nil
}

// keep gives a commit a moment more than ctx does, so that what was fetched
// before a shutdown is not lost.
func keep(ctx context.Context, commit func(context.Context) error) error {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastCommitTimeout, cancel) })()
	err := commit(longer)
	if err != nil && !errors.Is(err, store.ErrContradiction) {
		return did.ErrUnavailable.Wrap(err, "the store cannot be written")
	}
	return err
}
