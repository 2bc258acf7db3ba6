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
	var anchors []protocol.Anchor
	for _, position := range slices.Compact(positions) {
		anchor, err := from.Anchor(ctx, id.network, position)
		if err == nil {
			err = from.CheckHeld(ctx, anchor)
		}
		if anchors = append(anchors, anchor); err != nil {
			return err
		}
	}
	if len(anchors) == 0 {
		// The copy needs the versions even for a long form that is not published.
		return from.ExportSchedule(ctx, id.network, -1, to.Write)
	}
	if err := from.ExportSchedule(ctx, id.network, anchors[len(anchors)-1].Position.Height(), to.Write); err != nil {
		return err
	}
	emitted := map[string]bool{}
	for _, anchor := range anchors {
		if err := exportBatch(ctx, from, anchor, emitted, to); err != nil {
			return err
		}
	}
	return nil
}

// exportBatch writes an anchor, and those of its files that are not emitted yet.
func exportBatch(
	ctx context.Context, from db.Reader, anchor protocol.Anchor, emitted map[string]bool, to *method.Export,
) error {
	rules, failure := from.Rules(ctx, anchor.Network, anchor.Position.Height())
	if failure != nil {
		return failure
	}
	failure = to.Write(db.AnchorLine(anchor))
	rules.ReadBatch(anchor, func(uri string, _ int) (protocol.File, bool) {
		file, found, err := from.File(ctx, uri)
		if found && !emitted[uri] && failure == nil {
			emitted[uri], err = true, errors.Join(err, to.Write(db.FileLine(file)))
		}
		failure = errors.Join(failure, err)
		return file, found
	})
	return failure
}
