package store

import (
	"context"
	"fmt"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// SidetreeOperations is like [Store.SidetreeOperations].
func (s Snapshot) SidetreeOperations(ctx context.Context, network evidence.SidetreeNetwork, suffix string) ([]evidence.SidetreeOperation, error) {
	return s.frozen.SidetreeOperations(ctx, network, suffix)
}

// SidetreeFile is like [Store.SidetreeFile].
func (s Snapshot) SidetreeFile(ctx context.Context, uri string) (evidence.SidetreeFile, bool, error) {
	return s.frozen.SidetreeFile(ctx, uri)
}

// SidetreeAnchor returns the anchor that an operation came from.
func (s Snapshot) SidetreeAnchor(ctx context.Context, network evidence.SidetreeNetwork, position evidence.Position) (evidence.SidetreeAnchor, error) {
	list, err := s.frozen.reader.anchors(ctx, selectAnchors+`WHERE network = $1 AND txn = $2`, network, position)
	if err != nil {
		return evidence.SidetreeAnchor{}, err
	}
	if len(list) == 0 {
		return evidence.SidetreeAnchor{}, fmt.Errorf("the store is damaged: the anchor at height %d is gone", position.Height())
	}
	return list[0], nil
}

// EachSidetreeRecord emits all Sidetree evidence. The blocks come last, since they
// vouch for the anchors being complete.
func (s Snapshot) EachSidetreeRecord(ctx context.Context, emit func(evidence.Record) error) error {
	for _, table := range []struct {
		query string
		read  func(Scanner) (evidence.Record, error)
	}{
		{selectAnchors + `ORDER BY network, txn`, func(scan Scanner) (evidence.Record, error) { return scanAnchor(scan) }},
		{`SELECT uri, data, fault, larger_than FROM sidetree_files ORDER BY uri`, func(scan Scanner) (evidence.Record, error) {
			var file evidence.SidetreeFile
			err := scan(&file.URI, &file.Data, &file.Fault, &file.LargerThan)
			return file, err
		}},
		{`SELECT network, settings FROM sidetree_ledgers ORDER BY network`, func(scan Scanner) (evidence.Record, error) {
			var ledger evidence.SidetreeLedger
			err := scan(&ledger.Network, &ledger.Settings)
			return ledger, err
		}},
		{selectBlocks + `ORDER BY network, height`, func(scan Scanner) (evidence.Record, error) { return scanBlock(scan) }},
	} {
		err := s.frozen.reader.Each(ctx, table.query, nil, func(scan Scanner) error {
			record, err := table.read(scan)
			if err != nil {
				return err
			}
			return emit(record)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
