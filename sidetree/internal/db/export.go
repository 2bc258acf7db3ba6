package db

import (
	"context"
	"math"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// Anchor returns the anchor that an operation came from.
func (r Reader) Anchor(
	ctx context.Context, network protocol.Network, position evidence.Position,
) (protocol.Anchor, error) {
	list, err := r.anchors(ctx, selectAnchors+`WHERE network = $1 AND txn = $2`, network, position)
	if err != nil {
		return protocol.Anchor{}, err
	}
	if len(list) == 0 {
		return protocol.Anchor{}, store.Damagedf("the anchor at height %d is gone", position.Height())
	}
	return list[0], nil
}

// Export writes all evidence. Blocks come last: a stored block asserts that all of its anchors are stored, which a
// truncated archive must not claim.
func (r Reader) Export(ctx context.Context, write func(*jsontree.Object) error) error {
	for _, network := range protocol.Networks() {
		vanished, err := r.vanishedAnchors(ctx, network, 0, math.MaxInt64)
		if err != nil {
			return err
		} else if len(vanished) > 0 {
			return store.Damagedf("the anchor at height %d is gone", vanished[0].Height())
		}
	}
	// An import would refuse the whole archive for one faulty block.
	if _, fault, err := r.CheckWitness(ctx, 0); err != nil {
		return err
	} else if fault != "" {
		return store.Damagedf("%s", fault)
	}
	if err := r.checkAllHeld(ctx, `TRUE`); err != nil {
		return err
	}
	through, err := r.lastHeightRead(ctx)
	if err != nil {
		return err
	}
	for _, table := range []func() error{
		func() error { return r.ExportSchedule(ctx, protocol.Sidetree, through, write) },
		func() error {
			return exportRows(ctx, r, selectAnchors+`ORDER BY network, txn`, scanAnchor, AnchorLine, write)
		},
		func() error { return exportRows(ctx, r, selectFiles+`ORDER BY uri`, scanFile, FileLine, write) },
		func() error {
			return exportRows(ctx, r, selectSettings+`ORDER BY network`, scanSettings, settingsLine, write)
		},
		func() error {
			return exportRows(ctx, r, selectWitnessBlocks+`ORDER BY height`, scanWitnessBlock, witnessBlockLine, write)
		},
		func() error {
			return exportRows(ctx, r, selectBlocks+`ORDER BY network, height`, scanBlock, blockLine, write)
		},
	} {
		if err := table(); err != nil {
			return err
		}
	}
	return nil
}

func exportRows[Record any](
	ctx context.Context, from Reader, query string, read func(store.Scanner) (Record, error),
	lineOf func(Record) *jsontree.Object, write func(*jsontree.Object) error,
) error {
	return from.Each(ctx, query, nil, func(scan store.Scanner) error {
		record, err := read(scan)
		if err != nil {
			return err
		}
		return write(lineOf(record))
	})
}

const selectSettings = `SELECT network, settings FROM sidetree_ledgers `

func scanSettings(scan store.Scanner) (ledger protocol.LedgerSettings, err error) {
	err = scan(&ledger.Network, &ledger.Settings)
	return ledger, err
}
