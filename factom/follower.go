package factom

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/semaphore"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/method/nodecall"
)

const (
	// maxFetches bounds the chains being fetched at once from one node.
	maxFetches = 64
	// fetchTimeout ends a fetch, for which nobody may be waiting any more. The next request continues it.
	fetchTimeout = 2 * time.Minute
	// refetchInterval is how often a chain that stays damaged is fetched again.
	refetchInterval = 10 * time.Minute
)

const nodeHasLess = "the node knows less of the chain than the store does; check that it is on the right network"

// A follower brings the store up to date from one node, for one chain at a time and only when that chain is
// asked for. It caches the node's answers, but never the state of the store, which an import or another
// process can change.
type follower struct {
	node     *factomd.Client
	store    db.Chains
	log      *slog.Logger
	now      func() time.Time
	headWait time.Duration
	isFrozen bool
	health   *nodecall.Health

	recentHeads *otter.Cache[evidence.Hash, *nodeHead]
	outages     *otter.Cache[evidence.Hash, time.Time]
	refetches   *otter.Cache[evidence.Hash, time.Time]
	headSlots   *semaphore.Weighted
	heads       concurrent.Flight[*nodeHead]
	fetches     concurrent.Flight[evidence.Hash]
	fetchSlots  *semaphore.Weighted

	// background is the context of the fetches, which go on after the request that started them has ended.
	background context.Context //nolint:containedctx // It belongs to the follower, and not to a request.
	stop       context.CancelFunc
}

func newFollower(node *factomd.Client, store db.Chains, isFrozen bool, log *slog.Logger) *follower {
	background, stop := context.WithCancel(context.Background())
	return &follower{
		node: node, store: store, log: log, now: time.Now, headWait: maxHeadWait,
		isFrozen: isFrozen, health: nodecall.NewHealth(log),
		background: background, stop: stop, fetchSlots: semaphore.NewWeighted(maxFetches),
		recentHeads: otter.Must(&otter.Options[evidence.Hash, *nodeHead]{MaximumSize: maxRememberedChains}),
		headSlots:   semaphore.NewWeighted(maxHeadQuestions),
		refetches:   otter.Must(&otter.Options[evidence.Hash, time.Time]{MaximumSize: maxRememberedChains}),
		outages:     otter.Must(&otter.Options[evidence.Hash, time.Time]{MaximumSize: maxRememberedChains}),
	}
}

func (f *follower) close() {
	f.stop()
	// Taking every slot waits until the running fetches have returned.
	_ = f.fetchSlots.Acquire(context.Background(), maxFetches) // Only an ended context makes it fail.
	f.fetchSlots.Release(maxFetches)
	f.node.Close()
}

// A syncStatus says how the stored chain compares with the node's.
type syncStatus struct {
	source did.Source
	// height is the block height of the newest stored entry.
	height int64
	// whyUnsynced says why the chain may have more entries, and is empty if it is synced.
	whyUnsynced string
}

func (s syncStatus) evidence() did.Evidence {
	return did.Evidence{Source: s.source, Height: &s.height, Synced: new(s.whyUnsynced == "")}
}

func statusOf(state db.ChainState, whyUnsynced string) syncStatus {
	s := syncStatus{did.SourceStore, state.Last.Height(), whyUnsynced}
	if state.Last == state.Fetched.Last {
		s.source = did.SourceNode
	}
	return s
}

// catchUp fetches the new entries of a chain, and succeeds if the stored chain may be served. With noCache the
// chain must be synced.
func (f *follower) catchUp(ctx context.Context, chain wire.Chain, noCache bool) (syncStatus, error) {
	s, err := f.compare(ctx, chain, noCache)
	if err == nil && noCache && s.whyUnsynced != "" {
		err = did.ErrUnavailable.Withf("there is no fresh answer: %s", s.whyUnsynced)
	}
	return s, err
}

// compare asks the node for the chain's head and fetches up to it. If the node fails or lacks the chain, a
// chain that is stored completely is served as unsynced.
func (f *follower) compare(ctx context.Context, chain wire.Chain, noCache bool) (syncStatus, error) {
	state, err := f.store.State(ctx, chain)
	if err != nil {
		return syncStatus{}, method.StoreFailure(err)
	}
	canFallBack := state.IsComplete() && !noCache
	head, err := f.head(ctx, chain.ID, noCache, canFallBack)
	switch {
	case err != nil && canFallBack:
		return statusOf(state, cmp.Or(f.health.Problem(), "the node does not answer")), nil
	case err != nil:
		return syncStatus{}, nodeFailure(err, "the node cannot be asked")
	case head.missing == nil:
		return f.follow(ctx, chain, head, state)
	case state.IsComplete():
		return statusOf(state, cmp.Or(head.whyBehind, nodeHasLess)), nil
	case head.whyBehind != "" || state.Reported != evidence.Nowhere:
		return syncStatus{}, did.ErrUnavailable.Withf("the node does not have the chain: %s",
			cmp.Or(head.whyBehind, nodeHasLess))
	default:
		return syncStatus{}, did.ErrNotFound.Withf("%v", head.missing)
	}
}

// follow fetches the chain up to a head. If that fails, the stored entries are not served, because one of
// those that could not be fetched may revoke a key.
func (f *follower) follow(
	ctx context.Context, chain wire.Chain, head *nodeHead, state db.ChainState,
) (syncStatus, error) {
	end := head.end.Load()
	// The state was read before the head, so it may be from before the fetch that set end.
	if end == nil || state.Fetched.Last < *end {
		reached, err := f.reach(ctx, chain, head.keyMR)
		if err != nil {
			return syncStatus{}, err
		}
		end = &reached
		head.end.Store(end)
		if state, err = f.store.State(ctx, chain); err != nil {
			return syncStatus{}, method.StoreFailure(err)
		}
	}
	// If the store has more entries than the node, the node cannot confirm that they are the newest.
	if state.Last != *end || state.Fetched.Last != *end {
		return statusOf(state, cmp.Or(head.whyBehind, nodeHasLess)), nil
	}
	return statusOf(state, head.whyBehind), nil
}

// reach fetches the chain up to a block, and returns the position of that block's last entry.
func (f *follower) reach(ctx context.Context, chain wire.Chain, keyMR evidence.Hash) (evidence.Position, error) {
	work := &fetch{node: f.node, store: f.store, chain: chain, audits: db.Audits{}}
	// Requests for one chain share a fetch. One that was already running may be for an older head, hence the
	// loop.
	for fetched := false; ; {
		// The store is checked first, so that a chain without new entries needs no fetch slot.
		end, isDone, err := work.stored(ctx, keyMR)
		if err != nil || isDone || fetched {
			return end, err
		}
		goal, err := f.fetches.Do(ctx, chain.ID.String(), func() (evidence.Hash, error) {
			return keyMR, f.run(work, keyMR)
		})
		switch {
		case err != nil && ctx.Err() != nil:
			return end, did.ErrUnavailable.Wrap(ctx.Err(), "the chain is still being fetched; ask again")
		case err != nil:
			return end, nodeFailure(err, "the chain could not be fetched")
		}
		fetched = goal == keyMR
	}
}

func (f *follower) run(work *fetch, head evidence.Hash) error {
	if !f.fetchSlots.TryAcquire(1) {
		return did.ErrUnavailable.Withf("%d other chains are being fetched", maxFetches)
	}
	defer f.fetchSlots.Release(1)
	ctx, cancel := context.WithTimeout(f.background, fetchTimeout)
	defer cancel()
	err := work.upTo(ctx, head)
	if err != nil && ctx.Err() != nil {
		return did.ErrUnavailable.Wrap(err, "the chain is not all fetched yet; ask again")
	}
	if err != nil {
		// The head itself may have been wrong, so the next request asks again.
		f.recentHeads.Invalidate(work.chain.ID)
		// It is logged here because the request that started the fetch may have ended.
		f.log.Warn("a chain could not be fetched", "cause", err)
	}
	return err
}

// refetch prepares a damaged chain for being fetched again, and reports whether it has.
func (f *follower) refetch(ctx context.Context, chain wire.Chain) bool {
	if at, ok := f.refetches.GetIfPresent(chain.ID); ok && f.now().Sub(at) < refetchInterval {
		return false
	}
	f.refetches.Set(chain.ID, f.now())
	err := f.store.Refetch(ctx, chain)
	f.log.WarnContext(ctx, "a stored chain is damaged, and is to be fetched again", "failure", err)
	return err == nil
}

// nodeFailure adds the cause to the detail that clients see, which is safe because the errors of package
// factomd name no address. An error of the store might, but it has a detail already and is returned as it is.
func nodeFailure(err error, detail string) error {
	if _, isKnown := errors.AsType[*did.Error](err); isKnown {
		return err
	}
	return did.ErrUnavailable.Wrap(err, fmt.Sprintf("%s: %v", detail, err))
}
