package factom

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	// headMaxAge is how long the head that a node reported is used without asking again.
	headMaxAge = time.Minute
	// outageMaxAge is how long a stored chain is served without trying a node that has failed.
	outageMaxAge = 5 * time.Second
	// headTimeout bounds the calls that ask for a head. A request waits only maxHeadWait for them if it can be
	// answered from the stored chain.
	headTimeout = time.Minute
	maxHeadWait = 3 * time.Second

	maxRememberedChains = 20_000
	// maxHeadQuestions bounds the chains whose heads are being asked for, since that outlasts a request.
	maxHeadQuestions = 1024
)

var errRecentOutage = errors.New("the node failed a moment ago")

// A nodeHead is what a node reported about the newest entry block of a chain.
type nodeHead struct {
	keyMR evidence.Hash
	// missing says why the chain has no head, and is nil if it has one.
	missing error
	// whyBehind says why the node may lag behind its network, and is empty if the node is current.
	whyBehind string
	askedAt   time.Time
	// end is the position of the head's last entry, once the chain is stored that far.
	end atomic.Pointer[evidence.Position]
}

// head returns the head of a chain, and asks the node unless a recent answer is cached. With canFallBack it
// gives up early on a node that is slow or has just failed.
func (f *follower) head(ctx context.Context, chainID evidence.Hash, noCache, canFallBack bool) (*nodeHead, error) {
	if head, ok := f.recentHeads.GetIfPresent(chainID); ok && !noCache && f.now().Sub(head.askedAt) < headMaxAge {
		return head, nil
	}
	ask := func() (*nodeHead, error) { return f.askAndRemember(chainID) }
	if !canFallBack {
		head, err := f.heads.Do(ctx, chainID.String(), ask)
		if err != nil && ctx.Err() != nil {
			err = did.ErrUnavailable.Wrap(ctx.Err(),
				cmp.Or(f.health.Problem(), "the node does not answer in time; check its load"))
		}
		return head, err
	}
	if at, ok := f.outages.GetIfPresent(chainID); ok && f.now().Sub(at) < outageMaxAge {
		return nil, errRecentOutage
	}
	wait := f.headWait
	if deadline, ok := ctx.Deadline(); ok {
		wait = min(wait, time.Until(deadline)/2)
	}
	waitCtx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	head, err := f.heads.Do(waitCtx, chainID.String(), ask)
	// A request that was cancelled is no sign that the node has failed.
	if err != nil && ctx.Err() == nil {
		f.outages.Set(chainID, f.now())
		f.log.WarnContext(ctx, "serving a stored chain without its node", "cause", err)
	}
	return head, err
}

// askAndRemember caches the answer even if no request is waiting for it any more. Otherwise a node that is
// always slow could never bring a stored chain up to date, and a revocation would be missed.
func (f *follower) askAndRemember(chainID evidence.Hash) (*nodeHead, error) {
	if !f.headSlots.TryAcquire(1) {
		return nil, did.ErrUnavailable.Withf("the node is being asked for %d other chains", maxHeadQuestions)
	}
	defer f.headSlots.Release(1)
	ctx, cancel := context.WithTimeout(f.background, headTimeout)
	defer cancel()
	head, err := f.ask(ctx, chainID)
	f.noteHealth(ctx, head.whyBehind, err)
	// After a failure the earlier answer is dropped, so that it is not served as synced. A chain that is
	// pending will soon have a head, so that answer is not cached either.
	if err != nil || errors.Is(head.missing, factomd.ErrPending) {
		f.recentHeads.Invalidate(chainID)
	} else {
		f.recentHeads.Set(chainID, head)
	}
	return head, err
}

func (f *follower) ask(ctx context.Context, chainID evidence.Hash) (head *nodeHead, err error) {
	head = &nodeHead{askedAt: f.now()}
	// The node's progress is checked first. If it were checked afterwards, a node that caught up between the
	// two calls would pass for current with an old head.
	if head.whyBehind, err = f.whyBehind(ctx); err != nil {
		return head, err
	}
	head.keyMR, err = f.node.Head(ctx, chainID)
	if errors.Is(err, factomd.ErrNoChain) || errors.Is(err, factomd.ErrPending) {
		head.missing, err = err, nil
		// Before "not found" is believed, check again: the node may have begun to sync anew in between.
		if head.whyBehind == "" {
			head.whyBehind, err = f.whyBehind(ctx)
		}
	}
	return head, err
}
