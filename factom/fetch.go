package factom

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

const (
	// A commit is made when this many blocks, bytes of blocks, or entries have been fetched.
	blocksPerCommit    = 64
	blockSizePerCommit = 256 << 10
	entriesPerCommit   = 64
	// parallelEntries leaves half of the calls to a node free for other chains.
	parallelEntries = factomd.MaxCalls / 2
	// lastCommitTimeout is how long a cancelled fetch may take to commit what it has.
	lastCommitTimeout = 2 * time.Second
)

var errFork = errors.New("the node's chain does not continue the blocks that are stored; check its network")

// A fetch copies a chain from a node in two passes. It first fetches the entry blocks, newest first, since
// each names only its predecessor. It then fetches the entries, oldest first. Both passes commit as they go,
// so that memory is bounded and an interrupted fetch can be continued.
type fetch struct {
	node   *factomd.Client
	store  db.Chains
	chain  wire.Chain
	audits db.Audits
	// current is the block whose entries are being fetched. It is kept, since a large one takes many commits.
	current wire.Block
	began   time.Time
}

// upTo fetches the chain up to the block that has a KeyMR.
func (f *fetch) upTo(ctx context.Context, keyMR evidence.Hash) error {
	state, err := f.store.State(ctx, f.chain)
	if err != nil {
		return method.StoreFailure(err)
	}
	head, err := f.walkBack(ctx, keyMR, state)
	for err == nil {
		if state, err = f.store.State(ctx, f.chain); err != nil {
			return method.StoreFailure(err)
		}
		if state.Fetched.Last >= head.End() {
			return f.checkStored(ctx, head)
		}
		err = f.extend(ctx, state.Fetched, head.Sequence)
	}
	return err
}

// stored returns the position of the last entry of a head block, or Nowhere if the block is not stored. It
// also reports whether a fetch up to that block would have nothing to do.
func (f *fetch) stored(ctx context.Context, keyMR evidence.Hash) (end evidence.Position, isDone bool, err error) {
	state, err := f.store.State(ctx, f.chain)
	if err != nil {
		return evidence.Nowhere, false, method.StoreFailure(err)
	}
	block, found, err := f.storedBlock(ctx, keyMR)
	if err != nil || !found {
		return evidence.Nowhere, false, err
	}
	return block.End(), isFetched(state, block), nil
}

// isFetched reports whether a fetch up to a stored block would change nothing in the store.
func isFetched(state db.ChainState, head wire.Block) bool {
	return head.Sequence < state.Fetched.Sequence ||
		head.End() == state.Fetched.Last && state.Fetched.Last == state.Reported
}

// checkStored fails if the head is not among the stored blocks. That happens if another process has meanwhile
// stored the blocks of a node that has a different chain.
func (f *fetch) checkStored(ctx context.Context, head wire.Block) error {
	_, found, err := f.storedBlock(ctx, head.KeyMR)
	if err == nil && !found {
		return errFork
	}
	return err
}

// walkBack stores the blocks from the head back to the newest one whose entries have been fetched.
func (f *fetch) walkBack(ctx context.Context, keyMR evidence.Hash, state db.ChainState) (head wire.Block, err error) {
	head, fetched, err := f.block(ctx, keyMR)
	switch {
	case err != nil:
		return head, err
	case fetched != nil && head.Sequence <= state.Fetched.Sequence:
		return head, f.forkOrDamage(ctx, head)
	case fetched == nil && isFetched(state, head):
		return head, nil
	}
	var unsaved []wire.RawBlock
	unsavedSize := 0
	save := func() error {
		blocks := unsaved
		unsaved, unsavedSize = nil, 0
		return commitWithGrace(ctx, func(ctx context.Context) error {
			return f.store.PutBlocks(ctx, f.chain, head.End(), blocks)
		})
	}
	for block := head; err == nil; {
		if fetched != nil {
			unsaved, unsavedSize = append(unsaved, *fetched), unsavedSize+len(fetched.Raw)
		}
		if head.Sequence >= maxChainEntries {
			err = errTooLong
		}
		if err != nil || block.Sequence == 0 || block.Sequence <= state.Fetched.Sequence {
			break
		}
		if len(unsaved) == blocksPerCommit || unsavedSize >= blockSizePerCommit {
			if err := save(); err != nil {
				return head, err
			}
		}
		block, fetched, err = f.predecessor(ctx, block, state.Fetched)
	}
	return head, errors.Join(err, save())
}

func (f *fetch) predecessor(
	ctx context.Context, next wire.Block, done db.FetchProgress,
) (wire.Block, *wire.RawBlock, error) {
	block, fetched, err := f.block(ctx, next.PrevKeyMR)
	switch {
	case err != nil:
	case block.Sequence != next.Sequence-1 || block.Height >= next.Height:
		err = errors.New("the chain's blocks are not in sequence")
	case fetched != nil && block.Sequence <= done.Sequence:
		err = f.forkOrDamage(ctx, block)
	}
	return block, fetched, err
}

// forkOrDamage says why a block of the node was not found among those whose entries have been fetched.
func (f *fetch) forkOrDamage(ctx context.Context, block wire.Block) error {
	stored, found, err := f.store.BlockAt(ctx, f.chain, block.Sequence)
	if err == nil && found && stored.KeyMR != block.KeyMR {
		return errFork
	}
	if err == nil && found {
		// Another process may have stored it since it was looked for.
		if _, found, err = f.store.Block(ctx, f.chain, block.KeyMR); found && err == nil {
			return errFork
		}
	}
	return method.StoreFailure(cmp.Or(err, db.ErrBlockLost))
}

// block returns a block from the store, or else from the node. Only in the second case does it also return the
// raw block, which the caller must store.
func (f *fetch) block(ctx context.Context, keyMR evidence.Hash) (wire.Block, *wire.RawBlock, error) {
	if block, found, err := f.storedBlock(ctx, keyMR); err != nil || found {
		return block, nil, err
	}
	fetched, block, err := f.node.Block(ctx, keyMR)
	if err == nil && block.ChainID != f.chain.ID {
		err = errors.New("an entry block belongs to another chain")
	}
	return block, &fetched, err
}

func (f *fetch) storedBlock(ctx context.Context, keyMR evidence.Hash) (block wire.Block, found bool, err error) {
	stored, found, err := f.store.Block(ctx, f.chain, keyMR)
	if err == nil && found {
		block, err = wire.ParseBlock(stored.Raw)
	}
	if err != nil {
		return block, false, method.StoreFailure(err)
	}
	return block, found, nil
}

// A wantedEntry is an entry that a block lists and that is yet to be fetched.
type wantedEntry struct {
	hash     evidence.Hash
	position evidence.Position
	time     time.Time
	sequence int64
}

// extend fetches the next entries, and stores those before the first that fails.
func (f *fetch) extend(ctx context.Context, from db.FetchProgress, headSequence int64) error {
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
		// After a failure no more calls are started. Those that are running may finish, so that their entries
		// are kept.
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
	return errors.Join(fetchErr, commitWithGrace(ctx, func(ctx context.Context) error {
		return f.store.Extend(ctx, f.chain, from, to, entries, f.audits)
	}))
}

func (f *fetch) entry(ctx context.Context, w wantedEntry, isFirst bool) (wire.Entry, error) {
	entry, err := f.node.Entry(ctx, f.chain, w.hash)
	if err == nil && isFirst && wire.ChainID(entry.ExtIDs) != f.chain.ID {
		err = errors.New("the chain id does not follow from the first entry")
	}
	entry.Position, entry.Time = w.position, w.time
	return entry, err
}

// nextWanted lists the entries for the next commit, and checks that their blocks are linked. It returns at
// least one entry, or an error.
func (f *fetch) nextWanted(
	ctx context.Context, from db.FetchProgress, headSequence int64,
) (wanted []wantedEntry, err error) {
	var previous evidence.Hash
	for sequence := max(from.Sequence, 0); sequence <= headSequence && len(wanted) < entriesPerCommit; sequence++ {
		if err := f.load(ctx, sequence); err != nil {
			return nil, err
		}
		block := f.current
		if sequence != from.Sequence && block.PrevKeyMR != previous {
			return nil, errFork
		}
		i := 0
		if block.Position(0) <= from.Last {
			i = int(from.Last-block.Position(0)) + 1
		}
		for ; i < len(block.Entries) && len(wanted) < entriesPerCommit; i++ {
			at := f.began.Add(time.Duration(block.Entries[i].Minute) * time.Minute)
			wanted = append(wanted, wantedEntry{block.Entries[i].Hash, block.Position(i), at, sequence})
		}
		previous = block.KeyMR
	}
	if len(wanted) == 0 {
		return nil, errFork
	}
	return wanted, nil
}

// load makes a stored block the current one.
func (f *fetch) load(ctx context.Context, sequence int64) error {
	if f.current.Entries != nil && f.current.Sequence == sequence {
		return nil
	}
	stored, found, err := f.store.BlockAt(ctx, f.chain, sequence)
	if err != nil || !found {
		return method.StoreFailure(cmp.Or(err, db.ErrBlockLost))
	}
	if f.current, err = wire.ParseBlock(stored.Raw); err != nil {
		return errFork
	}
	f.began = stored.Time
	return nil
}

// commitWithGrace lets a commit go on for lastCommitTimeout after ctx has ended, so that what was fetched
// before a shutdown is not lost.
func commitWithGrace(ctx context.Context, commit func(context.Context) error) error {
	longer, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastCommitTimeout, cancel) })()
	err := commit(longer)
	if errors.Is(err, store.ErrDamaged) {
		return method.StoreFailure(err)
	}
	if err != nil && !errors.Is(err, store.ErrContradiction) {
		return did.ErrUnavailable.Wrap(err, "the store cannot be written")
	}
	return err
}
