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
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/method/nodecall"
)

// maxFetches bounds the chains being fetched at once from one node.
const maxFetches = 64

const nodeHasLess = "the node knows less of the chain than the store does; check that it is on the right network"

// A follower brings the store up to date with one node, a chain at a time and
// only when that chain is asked for. It remembers what the node said, and never
// what the store held, which an import or another process can change.
type follower struct {
	node     *factomd.Client
	store    db.Chains
	log      *slog.Logger
	now      func() time.Time
	patience time.Duration
	isFrozen bool
	health   *nodecall.Health

	recentHeads *otter.Cache[evidence.Hash, *nodeHead]
	outages     *otter.Cache[evidence.Hash, time.Time]
	heads       concurrent.Flight[*nodeHead]
	fetches     concurrent.Flight[evidence.Hash]
	fetchSlots  *semaphore.Weighted

	// life outlasts every request, so that a fetch does.
	life context.Context //nolint:containedctx // It is the follower's own, and no caller's.
	end  context.CancelFunc
}

func newFollower(node *factomd.Client, store db.Chains, isFrozen bool, log *slog.Logger) *follower {
	life, end := context.WithCancel(context.Background())
	return &follower{
		node: node, store: store, log: log, now: time.Now, patience: headPatience,
		isFrozen: isFrozen, health: nodecall.NewHealth(log),
		life: life, end: end, fetchSlots: semaphore.NewWeighted(maxFetches),
		recentHeads: otter.Must(&otter.Options[evidence.Hash, *nodeHead]{MaximumSize: maxRememberedChains}),
		outages:     otter.Must(&otter.Options[evidence.Hash, time.Time]{MaximumSize: maxRememberedChains}),
	}
}

func (f *follower) close() {
	f.end()
	_ = f.fetchSlots.Acquire(context.Background(), maxFetches) // Only an ended context makes it fail.
	f.fetchSlots.Release(maxFetches)
	f.node.Close()
}

// A basis is how the stored chain compares with the node's.
type basis struct {
	source did.Source
	// height is that of the newest entry held.
	height int64
	// doubt is why the chain may be longer, and empty if it is synced.
	doubt string
}

func (s basis) evidence() did.Evidence {
	return did.Evidence{Source: s.source, Height: &s.height, Synced: new(s.doubt == "")}
}

func basisOf(held db.ChainState, doubt string) basis {
	s := basis{did.SourceStore, held.Last.Height(), doubt}
	if held.Last == held.Fetched.Last {
		s.source = did.SourceNode
	}
	return s
}

// catchUp succeeds if the stored chain may be served, and says on what basis.
func (f *follower) catchUp(ctx context.Context, chain wire.Chain, afresh bool) (basis, error) {
	s, err := f.compare(ctx, chain, afresh)
	if err == nil && afresh && s.doubt != "" {
		err = did.ErrUnavailable.Withf("there is no fresh answer: %s", s.doubt)
	}
	return s, err
}

func (f *follower) compare(ctx context.Context, chain wire.Chain, afresh bool) (basis, error) {
	held, err := f.store.State(ctx, chain)
	if err != nil {
		return basis{}, storeFailure(err)
	}
	canFallBack := held.IsComplete() && !afresh
	head, err := f.head(ctx, chain.ID, afresh, canFallBack)
	switch {
	case err != nil && canFallBack:
		return basisOf(held, cmp.Or(f.health.Problem(), "the node does not answer")), nil
	case err != nil:
		return basis{}, nodeFailure(err, "the node cannot be asked")
	case head.none == nil:
		return f.follow(ctx, chain, head, held)
	case held.IsComplete():
		return basisOf(held, cmp.Or(head.behind, nodeHasLess)), nil
	case head.behind != "" || held.Reported != evidence.Nowhere:
		return basis{}, did.ErrUnavailable.Withf("the node does not have the chain: %s",
			cmp.Or(head.behind, nodeHasLess))
	default:
		return basis{}, did.ErrNotFound.Withf("%v", head.none)
	}
}

// follow fetches up to a head. Once the node has named one there is no falling
// back on what is held: what could not be fetched may be a revocation.
func (f *follower) follow(
	ctx context.Context, chain wire.Chain, head *nodeHead, held db.ChainState,
) (basis, error) {
	end := head.end.Load()
	// What was read before the head may be older than the fetch that reached it.
	if end == nil || held.Fetched.Last < *end {
		reached, err := f.reach(ctx, chain, head.keyMR)
		if err != nil {
			return basis{}, err
		}
		end = &reached
		head.end.Store(end)
		if held, err = f.store.State(ctx, chain); err != nil {
			return basis{}, storeFailure(err)
		}
	}
	// If we hold more than the node, it cannot vouch that there is no more still.
	if held.Last != *end || held.Fetched.Last != *end {
		return basisOf(held, cmp.Or(head.behind, nodeHasLess)), nil
	}
	return basisOf(held, head.behind), nil
}

// reach returns the place of a block's last entry, once the chain is stored that far.
func (f *follower) reach(ctx context.Context, chain wire.Chain, keyMR evidence.Hash) (evidence.Position, error) {
	work := fetch{f.node, f.store, chain}
	// A fetch that was under way may have been for an older head.
	for fetched := false; ; {
		// Looking first keeps a chain that has nothing new from needing a fetch slot.
		end, isSettled, err := work.stored(ctx, keyMR)
		if err != nil || isSettled || fetched {
			return end, err
		}
		goal, err := f.fetches.Do(ctx, chain.ID.String(), func() (evidence.Hash, error) { return keyMR, f.run(work, keyMR) })
		switch {
		case err != nil && ctx.Err() != nil:
			return end, did.ErrUnavailable.Wrap(ctx.Err(), "the chain is still being fetched; ask again")
		case err != nil:
			return end, nodeFailure(err, "the chain could not be fetched")
		}
		fetched = goal == keyMR
	}
}

func (f *follower) run(work fetch, head evidence.Hash) error {
	if !f.fetchSlots.TryAcquire(1) {
		return did.ErrUnavailable.Withf("%d other chains are being fetched", maxFetches)
	}
	defer f.fetchSlots.Release(1)
	err := work.upTo(f.life, head)
	if err != nil && f.life.Err() == nil {
		// The head itself may have been wrong, so the next request asks again.
		f.recentHeads.Invalidate(work.chain.ID)
		// The request that began the fetch may be long gone.
		f.log.Warn("a chain could not be fetched", "cause", err)
	}
	return err
}

// nodeFailure shows the cause, which names no address. A failure of the store may, and has a detail already.
func nodeFailure(err error, detail string) error {
	if _, isKnown := errors.AsType[*did.Error](err); isKnown {
		return err
	}
	return did.ErrUnavailable.Wrap(err, fmt.Sprintf("%s: %v", detail, err))
}
