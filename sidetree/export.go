package sidetree

import (
	"context"
	"errors"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

type snapshot interface {
	operationStore
	SidetreeAnchor(ctx context.Context, network evidence.SidetreeNetwork, position evidence.Position) (evidence.SidetreeAnchor, error)
	SidetreeFile(ctx context.Context, uri string) (file evidence.SidetreeFile, found bool, err error)
}

// Export emits the batches that name a DID. They go whole, since one DID's
// operation can be voided by another's.
func Export(ctx context.Context, from snapshot, asked did.DID, emit func(evidence.Record) error) error {
	id, err := parseIdentifier(asked)
	if err != nil {
		return err
	}
	operations, err := from.SidetreeOperations(ctx, id.network, id.suffix)
	if err != nil {
		return err
	}
	emitted := map[string]bool{}
	for _, op := range slices.CompactFunc(operations, func(a, b evidence.SidetreeOperation) bool { return a.Position == b.Position }) {
		anchor, failure := from.SidetreeAnchor(ctx, id.network, op.Position)
		if failure != nil {
			return failure
		}
		failure = emit(anchor)
		rulesOf(id.network).ReadBatch(anchor, func(uri string, _ int) (evidence.SidetreeFile, bool) {
			file, found, err := from.SidetreeFile(ctx, uri)
			if found && !emitted[uri] && failure == nil {
				emitted[uri], err = true, errors.Join(err, emit(file))
			}
			failure = errors.Join(failure, err)
			return file, found
		})
		if failure != nil {
			return failure
		}
	}
	return nil
}
