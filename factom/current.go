package factom

import (
	"context"
	"errors"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method"
)

// errPublishedElsewhere is like [method.ErrPublishedElsewhere], for a method that is not written to a server.
var errPublishedElsewhere = did.ErrNotFound.Withf(
	"the DID has been published, but its chain is not found: name a node of the network that has it")

// readChain finds the state that the next entry will meet. If the network does not have the DID, that begins with
// the first entry that was saved with its keys.
func (e *edit) readChain(ctx context.Context) (err error) {
	// These are asked for first, so that an entry which gets into a block meanwhile is seen twice and not missed.
	var pending []wire.Entry
	if f := e.followers[e.chain.Network]; f != nil {
		if pending, err = f.node.PendingEntries(ctx, e.chain); err != nil {
			return nodeFailure(err, "the entries that wait for a block cannot be read")
		}
	}
	status, err := e.read(ctx, e.chain, true, func() (err error) {
		e.history, err = e.entries.replayed(ctx, e.chain)
		return err
	})
	if isNew := status == nil && errors.Is(err, did.ErrNotFound); isNew {
		e.history = rules.NewHistory(e.chain, e.entries.compat)
		if len(pending) == 0 || !wire.IsFirst(pending[0]) {
			err = e.beginWithCreation(err)
		} else {
			err = nil
		}
	} else if err == nil && !e.options.DryRun {
		e.held.MarkPublished(ctx, didOf(e.chain))
	}
	if err != nil {
		return err
	}
	for _, entry := range pending {
		e.hasPending = e.history.Add(entry).Err == nil || e.hasPending
	}
	switch {
	case e.history.NotCreated != "":
		return did.ErrNotFound.Withf("the chain's first entry makes no DID: %s", e.history.NotCreated)
	case e.history.Latest.MethodVersion == "":
		return did.ErrFeatureNotSupported.Withf("a legacy identity can only be read: create a did:factom in its place")
	}
	return nil
}

func (e *edit) beginWithCreation(notFound error) error {
	if e.held.Creation == nil {
		return notFound
	} else if e.held.IsPublished {
		return errPublishedElsewhere
	}
	first, err := readCreation(e.chain, e.held.Creation)
	if err != nil {
		return err
	}
	e.options.Progress("The network does not have the DID yet, so its saved first entry goes first.")
	e.unsent = append(e.unsent, first)
	e.history.Add(first)
	return nil
}

// replayed returns the history of a stored chain, for the caller alone to use.
func (d *storedDriver) replayed(ctx context.Context, chain wire.Chain) (*rules.History, error) {
	state, err := d.completeChain(ctx, chain)
	if err != nil {
		return nil, err
	}
	r := d.newReplay(d.store.Store.Reader(), chain)
	r.index = index{Fingerprint: state.Fingerprint}
	if err := r.advanceOver(ctx, state, nil); err != nil {
		return nil, method.StoreFailure(err)
	}
	return r.history, nil
}
