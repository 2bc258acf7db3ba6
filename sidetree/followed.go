package sidetree

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

// followed resolves the DIDs of a network whose ledger is followed, by this process
// or by another on the same store.
type followed struct {
	network evidence.SidetreeNetwork
	stored  drivers.Driver
	store   *store.Store
}

func (f followed) Resolve(ctx context.Context, id did.DID, options drivers.Options) (result did.Result, err error) {
	basis, err := f.whileObserving(ctx, options.NoCache, func() (_ did.Source, err error) {
		result, err = f.stored.Resolve(ctx, id, options)
		return result.Evidence.Source, err
	})
	if err != nil {
		return did.Result{}, err
	}
	result.Evidence = basis
	return result, nil
}

// whileObserving says what a reading of the store rests on, and keeps "not found"
// from being said by an observer that is behind.
func (f followed) whileObserving(ctx context.Context, mustBeSynced bool, read func() (did.Source, error)) (did.Evidence, error) {
	before, err := f.store.Observation(ctx, f.network)
	if err != nil {
		return did.Evidence{}, did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	source, readErr := read()
	if readErr != nil && !errors.Is(readErr, did.ErrNotFound) {
		return did.Evidence{}, readErr
	}
	// A reorg may have come in between.
	after, err := f.store.Observation(ctx, f.network)
	if err != nil {
		return did.Evidence{}, did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	synced := before.Synced && after.Synced && before.Reorgs == after.Reorgs
	if !synced && (readErr != nil || mustBeSynced) {
		return did.Evidence{}, did.ErrUnavailable.Withf("the ledger may hold more than has been read: %s", whyBehind(after))
	}
	basis := did.Evidence{Source: did.SourceStore, Synced: &synced}
	if before.Height >= 0 {
		basis.Source, basis.Height = did.SourceNode, &before.Height
	}
	// Only once the ledger is read is it the node's word that a long form has no updates.
	if source == did.SourceIdentifier && !synced {
		basis.Source = did.SourceIdentifier
	}
	return basis, readErr
}

func whyBehind(o store.Observation) string {
	switch problem := cmp.Or(o.LedgerProblem, o.FilesProblem); {
	case !o.IsFollowed:
		return "no server is following it on this store"
	case problem != "":
		return problem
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
