package factom

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/semaphore"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/flight"
)

const (
	// headMaxAge is how long a node's word on a chain is taken without asking again.
	headMaxAge = time.Minute
	// outageMaxAge is how long a held chain is served without trying a node that has failed.
	outageMaxAge = 5 * time.Second
	// caughtUpMaxAge is one block: a node that has caught up cannot fall behind sooner.
	caughtUpMaxAge = 10 * time.Minute
	// headTimeout bounds the question for a head, and headPatience the wait for its
	// answer when there is a held chain to serve without it.
	headTimeout  = 30 * time.Second
	headPatience = 3 * time.Second

	maxRememberedChains = 100_000
	// maxFetches bounds the chains being fetched at once from one node.
	maxFetches = 64
)

// A follower brings the store up to date with one node, a chain at a time and
// only when that chain is asked for.
type follower struct {
	node  *factomd.Client
	store chainStore
	log   *slog.Logger

	recent     *otter.Cache[evidence.Hash, standing]
	caughtUpAt atomic.Pointer[time.Time]
	heads      flight.Group[nodeHead]
	fetches    flight.Group[evidence.Hash]
	fetchSlots *semaphore.Weighted

	// life outlasts every request, so that a fetch does.
	life context.Context //nolint:containedctx // It is the follower's own, and no caller's.
	end  context.CancelFunc
}

// A standing is how the stored chain compares with the node's.
type standing struct {
	source did.Source
	// height is that of the newest entry held.
	height int64
	synced bool
	// absent is set if neither has the chain.
	absent bool
	until  time.Time
}

func newFollower(node *factomd.Client, store chainStore, log *slog.Logger) *follower {
	life, end := context.WithCancel(context.Background())
	return &follower{
		node: node, store: store, log: log, life: life, end: end, fetchSlots: semaphore.NewWeighted(maxFetches),
		recent: otter.Must(&otter.Options[evidence.Hash, standing]{MaximumSize: maxRememberedChains}),
	}
}

func (f *follower) close() {
	f.end()
	_ = f.fetchSlots.Acquire(context.Background(), maxFetches) // Only an ended context makes it fail.
	f.fetchSlots.Release(maxFetches)
	f.node.Close()
}

// catchUp succeeds if the stored chain may be served, and says on what basis.
func (f *follower) catchUp(ctx context.Context, chain evidence.FactomChain, afresh bool) (standing, error) {
	s, ok := f.recent.GetIfPresent(chain.ID)
	if ok && s.absent {
		// An import may have brought it since.
		held, err := f.store.FactomHolding(ctx, chain)
		ok = err == nil && held.Last == evidence.Nowhere
	}
	if !ok || afresh || time.Now().After(s.until) {
		var err error
		if s, err = f.compare(ctx, chain, afresh); err != nil {
			return s, err
		}
		f.recent.Set(chain.ID, s)
	}
	switch {
	case s.absent:
		return s, did.ErrNotFound.Withf("the node knows no such chain")
	case afresh && !s.synced:
		return s, did.ErrUnavailable.Withf("the node has not caught up, so there is no fresh answer")
	}
	return s, nil
}

func (f *follower) compare(ctx context.Context, chain evidence.FactomChain, afresh bool) (standing, error) {
	held, err := f.store.FactomHolding(ctx, chain)
	if err != nil {
		return standing{}, storeFailure(err)
	}
	canFallBack := held.IsWhole() && !afresh
	stale := func(maxAge time.Duration) standing {
		return standing{source: sourceOf(held), height: held.Last.Height(), until: time.Now().Add(maxAge)}
	}
	head, err := f.askHead(ctx, chain, canFallBack)
	switch {
	case err != nil && canFallBack:
		f.log.WarnContext(ctx, "serving a stored chain without its node", "cause", err)
		return stale(outageMaxAge), nil
	case err != nil:
		return standing{}, nodeFailure(err, "the node cannot be asked")
	case head.none == nil:
		return f.follow(ctx, chain, head)
	case held.IsWhole():
		return stale(headMaxAge), nil
	case head.nodeIsBehind || held.Awaited != evidence.Nowhere:
		return standing{}, did.ErrUnavailable.Withf("the node has not caught up, and does not have the chain")
	case errors.Is(head.none, factomd.ErrPending):
		return standing{}, did.ErrNotFound.Withf("%v", head.none)
	default:
		return standing{absent: true, until: time.Now().Add(headMaxAge)}, nil
	}
}

// follow fetches up to a head. Once the node has named one there is no falling
// back on what is held: what could not be fetched may be a revocation.
func (f *follower) follow(ctx context.Context, chain evidence.FactomChain, head nodeHead) (standing, error) {
	// A fetch that was under way may have been for an older head.
	for reached, first := (evidence.Hash{}), true; first || reached != head.keyMR; first = false {
		var err error
		reached, err = f.fetches.Do(ctx, chain.ID.String(), func() (evidence.Hash, error) {
			return head.keyMR, f.fetch(chain, head.keyMR)
		})
		if err != nil {
			f.recent.Invalidate(chain.ID)
			if ctx.Err() != nil {
				return standing{}, did.ErrUnavailable.Wrap(ctx.Err(), "the chain is still being fetched; ask again")
			}
			return standing{}, nodeFailure(err, "the node's chain is incomplete or does not verify")
		}
	}
	held, err := f.store.FactomHolding(ctx, chain)
	if err != nil {
		return standing{}, storeFailure(err)
	}
	block, _, err := f.store.FactomBlock(ctx, chain, head.keyMR)
	if err != nil {
		return standing{}, storeFailure(err)
	}
	// If we hold more than the node, it cannot vouch that there is no more still.
	synced := !head.nodeIsBehind && block.Sequence == held.Fetched.Sequence && held.Last == held.Fetched.Last
	return standing{source: sourceOf(held), height: held.Last.Height(), synced: synced, until: time.Now().Add(headMaxAge)}, nil
}

func (f *follower) fetch(chain evidence.FactomChain, head evidence.Hash) error {
	if !f.fetchSlots.TryAcquire(1) {
		return did.ErrUnavailable.Withf("%d other chains are being fetched", maxFetches)
	}
	defer f.fetchSlots.Release(1)
	err := fetch{f.node, f.store, chain}.upTo(f.life, head)
	if err != nil && f.life.Err() == nil {
		// The request that began the fetch may be long gone.
		f.log.Warn("a chain could not be fetched", "cause", err)
	}
	return err
}

func sourceOf(held evidence.FactomHolding) did.Source {
	if held.Last == held.Fetched.Last {
		return did.SourceNode
	}
	return did.SourceStore
}

func nodeFailure(err error, detail string) error {
	if _, isKnown := errors.AsType[*did.Error](err); isKnown {
		return err
	}
	return did.ErrUnavailable.Wrap(err, detail)
}

// A nodeHead is a node's word on where a chain ends.
type nodeHead struct {
	keyMR evidence.Hash
	// none is why the chain has no head, if it has none.
	none         error
	nodeIsBehind bool
}

func (f *follower) askHead(ctx context.Context, chain evidence.FactomChain, impatient bool) (nodeHead, error) {
	if impatient {
		patience := headPatience
		if deadline, ok := ctx.Deadline(); ok {
			patience = min(patience, time.Until(deadline)/2)
		}
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience)
		defer cancel()
	}
	return f.heads.Do(ctx, chain.ID.String(), func() (head nodeHead, err error) {
		ctx, cancel := context.WithTimeout(f.life, headTimeout)
		defer cancel()
		// In this order, so that a node that catches up in between is not believed too early.
		if head.nodeIsBehind, err = f.nodeIsBehind(ctx); err != nil {
			return head, err
		}
		head.keyMR, err = f.node.Head(ctx, chain.ID)
		if errors.Is(err, factomd.ErrNoChain) || errors.Is(err, factomd.ErrPending) {
			head.none, err = err, nil
		}
		if err != nil {
			f.caughtUpAt.Store(nil) // It may come back with an empty database.
		}
		return head, err
	})
}

func (f *follower) nodeIsBehind(ctx context.Context) (bool, error) {
	if at := f.caughtUpAt.Load(); at != nil && time.Since(*at) < caughtUpMaxAge {
		return false, nil
	}
	behind, err := f.node.IsBehind(ctx)
	if err == nil && !behind {
		f.caughtUpAt.Store(new(time.Now()))
	}
	return behind, err
}
