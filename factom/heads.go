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
	// headMaxAge is how long a node's word on a chain is taken without asking again.
	headMaxAge = time.Minute
	// outageMaxAge is how long a held chain is served without trying a node that has failed.
	outageMaxAge = 5 * time.Second
	// headTimeout bounds the question for a head, and headPatience the wait for its
	// answer when there is a held chain to serve without it.
	headTimeout  = time.Minute
	headPatience = 3 * time.Second

	maxRememberedChains = 100_000
)

var errRecentOutage = errors.New("the node failed a moment ago")

// A nodeHead is a node's word on where a chain ends.
type nodeHead struct {
	keyMR evidence.Hash
	// none is why the chain has no head, if it has none.
	none error
	// behind is why the node may know less than its network, if it may.
	behind  string
	askedAt time.Time
	// end is the place of the head's last entry, once the chain is stored that far.
	end atomic.Pointer[evidence.Position]
}

// head asks the node unless it has answered lately. With canFallBack it gives up
// early on a node that is slow or has just failed.
func (f *follower) head(ctx context.Context, chainID evidence.Hash, afresh, canFallBack bool) (*nodeHead, error) {
	if head, ok := f.recentHeads.GetIfPresent(chainID); ok && !afresh && f.now().Sub(head.askedAt) < headMaxAge {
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
	patience := f.patience
	if deadline, ok := ctx.Deadline(); ok {
		patience = min(patience, time.Until(deadline)/2)
	}
	impatient, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	head, err := f.heads.Do(impatient, chainID.String(), ask)
	// A caller that has left says nothing about the node.
	if err != nil && ctx.Err() == nil {
		f.outages.Set(chainID, f.now())
		f.log.WarnContext(ctx, "serving a stored chain without its node", "cause", err)
	}
	return head, err
}

// askAndRemember keeps an answer that came too late for those who waited. Otherwise
// a node that is always slow could never bring a stored chain a revocation.
func (f *follower) askAndRemember(chainID evidence.Hash) (*nodeHead, error) {
	ctx, cancel := context.WithTimeout(f.life, headTimeout)
	defer cancel()
	head, err := f.ask(ctx, chainID)
	f.noteHealth(ctx, head.behind, err)
	// What the node said earlier must not outlast its failure.
	if err != nil || errors.Is(head.none, factomd.ErrPending) {
		f.recentHeads.Invalidate(chainID)
	} else {
		f.recentHeads.Set(chainID, head)
	}
	return head, err
}

func (f *follower) ask(ctx context.Context, chainID evidence.Hash) (head *nodeHead, err error) {
	head = &nodeHead{askedAt: f.now()}
	// In this order, so that a node that catches up in between is not believed too early.
	if head.behind, err = f.whyBehind(ctx); err != nil {
		return head, err
	}
	head.keyMR, err = f.node.Head(ctx, chainID)
	if errors.Is(err, factomd.ErrNoChain) || errors.Is(err, factomd.ErrPending) {
		head.none, err = err, nil
		// "Not found" is checked twice: the node may have started over in between.
		if head.behind == "" {
			head.behind, err = f.whyBehind(ctx)
		}
	}
	return head, err
}
