package sidetree

import (
	"context"
	"errors"
	"slices"

	"github.com/didresolver/didresolver/internal/method/evidence"

	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/did"
)

// exportDID writes the batches that hold an operation of a DID. Each is written whole, since an invalid operation
// of another DID can invalidate the file that they share.
func exportDID(ctx context.Context, from db.Reader, asked did.DID, to *method.Export) error {
	id, err := parseIdentifier(asked)
	if err != nil {
		return err
	}
	var positions []evidence.Position
	err = from.EachOperation(ctx, id.network, id.suffix, func(op protocol.Operation) {
		positions = append(positions, op.Position)
	})
	if err != nil {
		return err
	}
	slices.Sort(positions)
	emitted := map[string]bool{}
	for _, position := range slices.Compact(positions) {
		anchor, failure := from.Anchor(ctx, id.network, position)
		if failure != nil {
			return failure
		}
		failure = to.Write(db.AnchorLine(anchor))
		rulesOf(id.network).ReadBatch(anchor, func(uri string, _ int) (protocol.File, bool) {
			file, found, err := from.File(ctx, uri)
			if found && !emitted[uri] && failure == nil {
				emitted[uri], err = true, errors.Join(err, to.Write(db.FileLine(file)))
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
