package sidetree

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
)

// followed resolves the DIDs of a network whose ledger is followed, by this process
// or by another on the same store.
type followed struct {
	network protocol.Network
	stored  drivers.Driver
	store   *db.Store
}

func (f followed) Resolve(ctx context.Context, id did.DID, options drivers.Options) (result did.Result, err error) {
	basis, err := f.whileObserving(ctx, options.NoCache, func() (_ did.Evidence, err error) {
		result, err = f.stored.Resolve(ctx, id, options)
		return result.Evidence, err
	})
	if err != nil {
		return did.Result{}, err
	}
	result.Evidence = basis
	return result, nil
}

// whileObserving says what a reading of the store rests on, and keeps "not found"
// from being said by an observer that is behind.
func (f followed) whileObserving(ctx context.Context, noCache bool, read func() (did.Evidence, error)) (did.Evidence, error) {
	before, err := f.store.Status(ctx, f.network)
	if err != nil {
		return did.Evidence{}, did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	basis, readErr := read()
	if readErr != nil && !errors.Is(readErr, did.ErrNotFound) {
		return did.Evidence{}, readErr
	}
	// A reorg may have come in between.
	after, err := f.store.Status(ctx, f.network)
	if err != nil {
		return did.Evidence{}, did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	isSteady := before.Reorgs == after.Reorgs
	synced := isSteady && before.Synced && after.Synced
	isCurrent := isSteady && (before.Synced || before.InGrace) && (after.Synced || after.InGrace)
	isSpeltOut := basis.Source == did.SourceIdentifier
	// Anyone can bring about a grace period, so it does not cost an uninvolved DID its fresh answer.
	isFresh := isCurrent && !isSpeltOut && basis.WaitingOperations == 0
	if !synced && (readErr != nil || noCache && !isFresh) {
		return did.Evidence{}, did.ErrUnavailable.Withf("the ledger may hold more than has been read: %s", whyBehind(after))
	}
	basis.Source, basis.Synced = did.SourceStore, &synced
	if before.Height >= 0 {
		basis.Source, basis.Height = did.SourceNode, &before.Height
	}
	// Only once the ledger is read is it the node's word that a long form has no updates.
	if isSpeltOut && !synced {
		basis.Source = did.SourceIdentifier
	}
	return basis, readErr
}

func whyBehind(o db.Status) string {
	switch problem := cmp.Or(o.LedgerProblem, o.FilesProblem); {
	case !o.IsFollowed:
		return "no server is following it on this store"
	case problem != "":
		return problem
	case o.InGrace:
		return "a file that an anchor names is newly missing, and may yet arrive"
	case o.NodeHeight < 0:
		return "the Bitcoin node has not answered yet"
	case o.Height < 0:
		return fmt.Sprintf("no block is scanned yet, and the Bitcoin node is at height %d", o.NodeHeight)
	case o.Height < o.NodeHeight:
		return fmt.Sprintf("the scan is at height %d of %d", o.Height, o.NodeHeight)
	default:
		return "files are being fetched, or the Bitcoin node is itself behind"
	}
}
