package factom

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/signers"
	"github.com/didresolver/didresolver/registrar"
)

const (
	// sendLease is how long a command that was killed while it sent an entry can hold up another change of the DID.
	sendLease = 10 * time.Second
	leasePoll = 50 * time.Millisecond
	// commitLife is how long a commit is sent again as it was. A network takes none that is over an hour old.
	commitLife = 50 * time.Minute
	// maxAttempts bounds how often a change is made anew because another came between.
	maxAttempts = 20
)

var errOvertaken = did.ErrUnavailable.Withf("other commands keep changing the DID; try again")

// Update implements [method.Registrar].
func (p plugin) Update(
	ctx context.Context, id did.DID, change registrar.Change, options registrar.Options,
) (registrar.Result, error) {
	return p.edit(ctx, id, edit{change: change, options: options})
}

// Recover implements [method.Registrar].
func (plugin) Recover(context.Context, did.DID, registrar.Change, registrar.Options) (registrar.Result, error) {
	return registrar.Result{}, did.ErrFeatureNotSupported.Withf(
		"a did:factom has no recovery: replace its keys with an update that a management key of priority 0 signs")
}

// Deactivate implements [method.Registrar].
func (p plugin) Deactivate(ctx context.Context, id did.DID, options registrar.Options) (registrar.Result, error) {
	return p.edit(ctx, id, edit{deactivates: true, options: options})
}

// An edit is one attempt at an update or a deactivation.
type edit struct {
	plugin
	chain       wire.Chain
	change      registrar.Change
	deactivates bool
	options     registrar.Options
	pay         payer

	held *signers.Set
	// history has the chain's entries, those that wait for a block, and then the unsent ones.
	history    *rules.History
	hasPending bool
	unsent     []wire.Entry
	// signer names the management key that signed the change.
	signer string
}

func (p plugin) edit(ctx context.Context, id did.DID, e edit) (result registrar.Result, err error) {
	e.plugin = p
	if e.chain, err = ChainOf(id); err != nil {
		return result, err
	}
	if e.pay, err = p.payerFor(e.chain.Network, e.options); err != nil {
		return result, err
	}
	for range maxAttempts {
		if result, err = new(e).run(ctx); !errors.Is(err, errOvertaken) {
			break
		}
	}
	return result, err
}

// request tells whether two commands ask for the same.
func (e *edit) request() []byte {
	change := e.change
	change.Patch = nil
	text, _ := json.Marshal(change) // Only a patch could make that fail.
	hash := sha256.Sum256(append(text, e.change.Patch...))
	return hash[:]
}

func (e *edit) run(ctx context.Context) (result registrar.Result, err error) {
	// The outbox is read before the chain, so that any entry which this attempt misses has changed its serial.
	out, err := e.awaitOutbox(ctx)
	if err != nil {
		return result, err
	}
	if e.held, err = signers.Load(ctx, didOf(e.chain), e.options); err != nil {
		return result, err
	}
	if err := e.readChain(ctx); err != nil {
		return result, err
	}
	if isResumed, err := e.resume(ctx, out); err != nil {
		return result, err
	} else if isResumed {
		e.options.Progress("Finishing the entry that an earlier command began.")
		if len(e.unsent) == 0 || !wire.IsFirst(out.Entry) {
			e.unsent = append(e.unsent, out.Entry)
		}
		return e.send(ctx, out)
	}
	if e.history.Deactivated {
		return result, registrar.ErrDeactivated
	}
	signed, err := e.compose(ctx)
	switch e.unsent = append(e.unsent, signed...); {
	case err != nil:
		return result, err
	case e.options.DryRun:
		return dryRun(ctx, didOf(e.chain), e.unsent, e.held, e.options)
	case len(e.unsent) > 0:
		return e.send(ctx, db.Outgoing{Serial: out.Serial})
	}
	e.options.Progress("The DID is so already, and nothing is paid.")
	if result = (registrar.Result{DID: didOf(e.chain), Request: requestOf(nil)}); e.hasPending {
		result.Pending = awaitingBlock
	}
	return result, nil
}

// awaitOutbox waits while another command sends another change, which the node may not show yet.
func (e *edit) awaitOutbox(ctx context.Context) (out db.Outgoing, err error) {
	for hasWaited := false; !e.options.DryRun; hasWaited = true {
		if out, err = e.entries.store.Outgoing(ctx, e.chain); err != nil {
			return out, method.StoreFailure(err)
		}
		// A lease that is longer than any that is given comes from a clock that was wrong.
		left := time.Until(out.LeasedUntil)
		if left <= 0 || left > 2*sendLease || bytes.Equal(out.Request, e.request()) {
			break
		}
		if !hasWaited {
			e.options.Progress("Waiting for another command that is changing this DID.")
		}
		if err := sleep(ctx, leasePoll); err != nil {
			return out, did.ErrUnavailable.Wrap(err, "another command is changing the DID")
		}
	}
	return out, nil
}

// resume reports whether the outbox has an unfinished entry for the same request that still fits the chain. A new
// one could have other keys or another signature, and would be paid for again.
func (e *edit) resume(ctx context.Context, out db.Outgoing) (bool, error) {
	if !bytes.Equal(out.Request, e.request()) || !wire.Fits(out.Entry) {
		return false, nil
	}
	if e.history.Latest.EntryHash == wire.EntryHash(out.Entry) {
		return true, nil
	}
	ack, err := e.pay.node.Ack(ctx, out.Entry)
	if err != nil {
		return false, nodeFailure(err, "the node cannot be asked")
	}
	// An old entry that nobody paid for is dropped, since its keys may have leaked with the rest by now.
	if ack.Commit == factomd.Unknown && time.Since(out.CommitTime) > commitLife {
		return false, nil
	}
	return e.history.Add(out.Entry).Err == nil, nil
}

// send saves the keys and the last entry, and then publishes the unsent ones.
func (e *edit) send(ctx context.Context, out db.Outgoing) (result registrar.Result, err error) {
	if err := e.pay.quote(ctx, e.unsent, e.options.Progress); err != nil {
		return result, err
	}
	if err := e.held.Save(ctx, didOf(e.chain), nil); err != nil {
		return result, err
	}
	now := time.Now()
	if now.Sub(out.CommitTime).Abs() > commitLife {
		out.CommitTime = now
	}
	out.Serial, out.Request, out.LeasedUntil = out.Serial+1, e.request(), now.Add(sendLease)
	out.Entry = e.unsent[len(e.unsent)-1]
	if isStored, err := e.entries.store.PutOutgoing(ctx, out); err != nil {
		return result, did.ErrUnavailable.Wrap(err, "nothing was paid, because the store cannot be written to")
	} else if !isStored {
		return result, errOvertaken
	}
	renewals := time.NewTicker(sendLease / 4)
	defer renewals.Stop()
	out = holdLease(ctx, e.entries.store, out, renewals.C, func() {
		result, err = e.publish(ctx, e.pay, e.unsent, out.CommitTime)
	})
	if err == nil {
		out.Request = nil
	} else {
		err = fmt.Errorf("%w; repeat the command to finish it without paying twice", err)
	}
	// If this fails, the lease runs out, and the next command finds from the node how far the entry has come.
	release, cancel := context.WithTimeout(context.WithoutCancel(ctx), sendLease)
	defer cancel()
	out.Serial, out.LeasedUntil = out.Serial+1, time.Time{}
	_, _ = e.entries.store.PutOutgoing(release, out)
	if err == nil && result.Pending == "" {
		e.held.MarkPublished(ctx, result.DID)
	}
	return result, err
}

// holdLease renews the lease of a stored entry at each tick while send runs, which can take minutes. It returns the
// entry as it last stored it.
func holdLease(
	ctx context.Context, chains db.Chains, out db.Outgoing, ticks <-chan time.Time, send func(),
) db.Outgoing {
	sent := make(chan struct{})
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for {
			select {
			case <-sent:
				return
			case <-ticks:
			}
			renewed := out
			renewed.Serial, renewed.LeasedUntil = out.Serial+1, time.Now().Add(sendLease)
			// After a failure the next tick tries again. If another command has taken over, the lease is its own.
			if isStored, _ := chains.PutOutgoing(ctx, renewed); isStored {
				out = renewed
			}
		}
	})
	send()
	close(sent)
	renewing.Wait()
	return out
}
