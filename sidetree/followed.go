package sidetree

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/method"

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
	evidence, err := f.whileObserving(ctx, options.NoCache, func() (_ did.Evidence, err error) {
		result, err = f.stored.Resolve(ctx, id, options)
		return result.Evidence, err
	})
	if err != nil {
		return did.Result{}, err
	}
	result.Evidence = evidence
	return result, nil
}

// whileObserving calls read and adds the observer's height and sync status to its evidence. While the observer is
// behind the ledger, "not found" becomes "unavailable", since the DID may be in a block that is not read yet.
func (f followed) whileObserving(
	ctx context.Context, noCache bool, read func() (did.Evidence, error),
) (did.Evidence, error) {
	before, err := f.store.Status(ctx, f.network)
	if err != nil {
		return did.Evidence{}, method.StoreFailure(err)
	}
	evidence, readErr := read()
	if readErr != nil && !errors.Is(readErr, did.ErrNotFound) {
		return did.Evidence{}, readErr
	}
	// The status is read again, because a reorg may have happened during the read.
	after, err := f.store.Status(ctx, f.network)
	if err != nil {
		return did.Evidence{}, method.StoreFailure(err)
	}
	noReorg := before.Reorgs == after.Reorgs
	synced := noReorg && before.Synced && after.Synced
	isCurrent := noReorg && (before.Synced || before.InGrace) && (after.Synced || after.InGrace)
	isFromLongForm := evidence.Source == did.SourceIdentifier
	// Anyone can start a grace period by anchoring a file that does not exist. A noCache request therefore still
	// succeeds during one, if the DID is published and none of its operations waits for a file.
	isFresh := isCurrent && !isFromLongForm && evidence.WaitingOperations == 0
	if !synced && (readErr != nil || noCache && !isFresh) {
		return did.Evidence{},
			did.ErrUnavailable.Withf("the ledger may hold more than has been read: %s", whyBehind(after))
	}
	evidence.Source, evidence.Synced = did.SourceStore, &synced
	if before.Height >= 0 {
		evidence.Source, evidence.Height = did.SourceNode, &before.Height
	}
	// Until the whole ledger is read, the answer for an unpublished long form rests on the identifier alone.
	if isFromLongForm && !synced {
		evidence.Source = did.SourceIdentifier
	}
	return evidence, readErr
}

// problemInGrace describes a network during a grace period; see [db.Grace].
const problemInGrace = "a file that an anchor names is newly missing, and may yet arrive"

// whyBehind explains why a network is not synced.
func whyBehind(o db.Status) string {
	switch problem := cmp.Or(o.LedgerProblem, o.FilesProblem); {
	case !o.IsFollowed:
		return "no server is following it on this store"
	case problem != "":
		return problem
	case o.InGrace:
		return problemInGrace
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
