package sidetree

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/queue"
	"github.com/didresolver/didresolver/sidetree/internal/witness"
)

const (
	// reviewInterval is how often the queue is searched for operations whose DIDs have changed, and reviewSize how
	// many of them are checked again each time.
	reviewInterval = 2 * time.Second
	reviewSize     = 10_000
	// An anchor on Bitcoin may wait for its block. So an operation's anchorUntil must lie cutMargin blocks after the
	// next when its batch is cut, and intakeMargin when it arrives, since it waits for that batch too.
	cutMargin, intakeMargin = 6, 12
)

var (
	errRivalWaits = method.Refusef(registrar.ReasonOperationWaiting,
		"another operation for this DID waits to be anchored, and a batch can hold only one")
	errQueueFull = did.ErrUnavailable.Withf("the queue of operations is full; try again after the next batch")
)

// An intake lets into the queue only what the rules would apply.
type intake struct {
	stored *stored
	queue  *queue.Queue
	// dropped counts the accepted operations that a review has dropped.
	dropped atomic.Int64
}

// A nextBlock is the earliest in which an operation that arrives now can be anchored.
type nextBlock struct {
	network protocol.Network
	height  int64
	rules   protocol.Rules
	// behind says why the store may lack earlier blocks, if it may.
	behind      string
	isOnBitcoin bool
	// ownLedger is the state of the store's own did:sidetree ledger.
	ownLedger db.Witness
}

func (in *intake) nextBlock(ctx context.Context, network protocol.Network) (nextBlock, error) {
	coverage, err := in.stored.store.Coverage(ctx, network)
	if err != nil {
		return nextBlock{}, method.StoreFailure(err)
	}
	next := nextBlock{network: network, height: coverage.Witness.NextHeight, ownLedger: coverage.Witness}
	if next.isOnBitcoin = in.stored.isOnBitcoin(network, coverage.Witness); next.isOnBitcoin {
		status, err := in.stored.store.Status(ctx, network)
		if err != nil {
			return nextBlock{}, method.StoreFailure(err)
		}
		if next.height = max(status.Height, status.NodeHeight) + 1; !status.Synced && !status.InGrace {
			next.behind = whyBehind(status)
		}
	}
	schedule, err := in.stored.store.RecentSchedule(ctx, network)
	if err != nil {
		return nextBlock{}, method.StoreFailure(err)
	}
	next.rules = schedule.Rules(network, next.height)
	return next, nil
}

// checkMargin fails if a request is too likely to be paid for and then mined too late.
func (next nextBlock) checkMargin(request protocol.Request, margin int64) error {
	if least := next.height + margin; next.isOnBitcoin && request.LastHeight() < least {
		return evidence.Reasonf(did.ReasonOutsideWindow,
			"its anchorUntil must be at least %d, since an anchor on Bitcoin may wait for its block", least)
	}
	return nil
}

func (d *stored) isOnBitcoin(network protocol.Network, own db.Witness) bool {
	return network != protocol.Sidetree || own.IsBarred || d.config.Networks[network].BitcoinURL != ""
}

func refusal(reason error) error { return method.Refusef(evidence.CodeOf(reason), "%v", reason) }

// A judgement is what a DID's history says of a request.
type judgement struct {
	basis db.Basis
	// refusal is nil if the request would apply, and [protocol.ErrAnchored] if it has.
	refusal error
}

// judge skips the history if the DID is taken to be new, as that of a create nearly always is. The queue finds out
// if it is not.
func (in *intake) judge(ctx context.Context, next nextBlock, request protocol.Request, isNew bool) (judgement, error) {
	id := identifier{network: next.network, suffix: request.Suffix}
	j := judgement{basis: db.Basis{Limits: next.rules.Limits, LastHeight: request.LastHeight()}}
	var after protocol.State
	var err error
	if isNew {
		after, j.refusal = request.StateAfter(id.emptyDocument(), id.emptyDocument())
	} else if j.basis.Fingerprint, err = in.stored.store.Fingerprint(ctx, id.network, id.suffix); err == nil {
		// The fingerprint is read first, so that it is never newer than the history.
		err = in.stored.withHistory(ctx, id, func(history *protocol.History) (err error) {
			after, j.refusal, err = history.Admit(ctx, request, next.height)
			return err
		})
	}
	if err != nil {
		return j, method.StoreFailure(err)
	}
	if j.refusal == nil && diddoc.CheckSize(after.Document.RenderedSize(id.canonical())) != nil {
		j.refusal = evidence.Reasonf(did.ReasonConflict, "the document would be too large to be served")
	}
	if next.isOnBitcoin && j.refusal == nil {
		j.basis.LastHeight -= cutMargin
		j.refusal = next.checkMargin(request, cutMargin)
	}
	// Under the usual limits every operation fits.
	if j.refusal == nil && next.rules.Limits != protocol.DefaultLimits() {
		_, j.refusal = next.rules.WriteBatch([]protocol.Operation{request.Operation}, "", 1, ipfs.CIDOf)
	}
	return j, nil
}

// errOutdated means that a request must be judged again, because its DID has changed meanwhile.
var errOutdated = did.ErrUnavailable.Withf("the DID's evidence keeps changing")

// check is [intake.submit] without the effect. It returns no error for a request that is queued or anchored.
func (in *intake) check(ctx context.Context, next nextBlock, request protocol.Request) error {
	return in.decide(ctx, next, request, false, func(j judgement) error { return in.explain(ctx, next, request, j) })
}

// submit returns once the request is durable, in the queue or on the ledger.
func (in *intake) submit(ctx context.Context, next nextBlock, request protocol.Request) error {
	return in.decide(ctx, next, request, request.Type == protocol.Create, func(j judgement) error {
		if !next.isOnBitcoin && next.ownLedger.Key == (witness.Key{}) {
			if err := in.stored.ledger.begin(ctx); err != nil {
				return err
			}
		}
		admission, err := in.queue.Add(ctx, db.NewSubmission(next.network, request.Operation, j.basis))
		if err != nil {
			return did.ErrUnavailable.Wrap(err, "the operation could not be stored; it is safe to send it again")
		}
		return map[db.Admission]error{
			db.RivalWaits: errRivalWaits, db.QueueFull: errQueueFull, db.Outdated: errOutdated,
		}[admission]
	})
}

// decide calls accept if the DID's history takes the request.
func (in *intake) decide(
	ctx context.Context, next nextBlock, request protocol.Request, isNew bool, accept func(judgement) error,
) error {
	for range maxAttempts + 1 {
		j, err := in.judge(ctx, next, request, isNew)
		if j.refusal == nil || evidence.CodeOf(j.refusal) == did.ReasonOutsideWindow {
			j.refusal = cmp.Or(next.checkMargin(request, intakeMargin), j.refusal)
		}
		switch isNew = false; {
		case err != nil || errors.Is(j.refusal, protocol.ErrAnchored):
		case j.refusal != nil:
			err = in.explain(ctx, next, request, j)
		default:
			err = accept(j)
		}
		if !errors.Is(err, errOutdated) {
			return err
		}
	}
	return errOutdated
}

// explain returns the error for a request, given what the queue holds.
func (in *intake) explain(ctx context.Context, next nextBlock, request protocol.Request, j judgement) error {
	waits, isSame, err := in.stored.store.Waiting(ctx, next.network, request.Operation)
	var fingerprint int64
	if err == nil { // What has just left the queue may be on the ledger now.
		fingerprint, err = in.stored.store.Fingerprint(ctx, next.network, request.Suffix)
	}
	switch {
	case err != nil:
		return method.StoreFailure(err)
	case isSame && (j.refusal == nil || next.isOnBitcoin): // After a reorg it may yet fit again.
		return nil
	case waits && !isSame:
		return errRivalWaits
	case fingerprint != j.basis.Fingerprint:
		return errOutdated
	case j.refusal == nil:
		return nil
	case next.behind != "" && request.Type != protocol.Create:
		return did.ErrUnavailable.Withf("%v, but the ledger may hold more than has been read: %s",
			j.refusal, next.behind)
	default:
		return refusal(j.refusal)
	}
}

// review checks again each queued operation whose DID or protocol version has changed, and drops those that would
// now be ignored. Until then no batch takes them.
func (in *intake) review(ctx context.Context, network protocol.Network) error {
	next, err := in.nextBlock(ctx, network)
	if err != nil || next.behind != "" {
		return err
	}
	outdated, err := in.stored.store.Outdated(ctx, network, next.rules.Limits, next.height, reviewSize)
	for _, pending := range outdated {
		// One DID that cannot be read must not hold up the others.
		if failure := in.reviewOne(ctx, next, pending); ctx.Err() != nil {
			return ctx.Err()
		} else if err == nil {
			err = failure
		}
	}
	return err
}

func (in *intake) reviewOne(ctx context.Context, next nextBlock, pending db.Pending) (err error) {
	store := in.stored.store
	if pending.Damage != nil {
		in.dropped.Add(1)
		in.stored.config.Logger.ErrorContext(ctx, "dropping a queued operation", "cause", pending.Damage)
		return store.Write(ctx, func(tx *db.Tx) error { return tx.DiscardDamaged(ctx, pending) })
	}
	var j judgement
	if request, reason := next.rules.CheckRequest(pending.Operation); reason == nil {
		j, err = in.judge(ctx, next, request, false)
	} else {
		j.refusal = reason
		j.basis.Fingerprint, err = store.Fingerprint(ctx, next.network, pending.Suffix)
	}
	// After a reorg an operation may fit again once the one before it is anchored anew, unless it is too late.
	isLate := evidence.CodeOf(j.refusal) == did.ReasonOutsideWindow && j.basis.LastHeight < next.height
	if err != nil || j.refusal != nil && pending.HasEarlier && !isLate {
		return err
	}
	isDropped := false
	err = store.Write(ctx, func(tx *db.Tx) (err error) {
		if j.refusal == nil {
			return tx.Rebase(ctx, next.network, pending, j.basis)
		}
		isDropped, err = tx.Discard(ctx, next.network, pending, j.basis.Fingerprint)
		return err
	})
	if err == nil && isDropped && !errors.Is(j.refusal, protocol.ErrAnchored) {
		in.dropped.Add(1)
		in.stored.config.Logger.WarnContext(ctx, "dropped a queued operation that the rules would now ignore",
			"type", string(pending.Type), "code", string(evidence.CodeOf(j.refusal)))
	}
	return err
}

// withHistory calls use with a DID's history, be it short or long.
func (d *stored) withHistory(ctx context.Context, id identifier, use func(*protocol.History) error) error {
	history, isShort, err := d.shortHistory(ctx, id)
	if err != nil {
		return err
	} else if isShort {
		return use(history)
	}
	return d.withLongHistory(ctx, id, func(h *longHistory) error { return use(h.History) })
}
