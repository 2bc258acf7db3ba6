package store

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/evidence"
)

// A Snapshot is the store at one moment, whatever is written meanwhile. It is not
// safe for concurrent use, and emit must not use it.
type Snapshot struct {
	// frozen has a reader and nothing else.
	frozen *Store
}

// Read runs use on a snapshot.
func (s *Store) Read(ctx context.Context, use func(Snapshot) error) error {
	tx, err := s.pool.BeginTx(ctx, &sql.TxOptions{Isolation: s.dialect.snapshot, ReadOnly: true})
	if err != nil {
		return fmt.Errorf("reading the store: %w", err)
	}
	defer func() { _ = tx.Rollback() }() // Nothing was written.
	frozen := &Store{dialect: s.dialect, file: s.file, reader: &statements{on: tx, dialect: s.dialect}}
	if err := frozen.Check(ctx); err != nil {
		return err
	}
	return use(Snapshot{frozen})
}

// SidetreeOperations is like [Store.SidetreeOperations].
func (s Snapshot) SidetreeOperations(ctx context.Context, network evidence.SidetreeNetwork, suffix string) ([]evidence.SidetreeOperation, error) {
	return s.frozen.SidetreeOperations(ctx, network, suffix)
}

// SidetreeFile is like [Store.SidetreeFile].
func (s Snapshot) SidetreeFile(ctx context.Context, uri string) (evidence.SidetreeFile, bool, error) {
	return s.frozen.SidetreeFile(ctx, uri)
}

// PeerLog is like [Store.PeerLog].
func (s Snapshot) PeerLog(ctx context.Context, id did.DID) ([]evidence.PeerLogEntry, error) {
	return s.frozen.PeerLog(ctx, id)
}

// PeerLongForm is like [Store.PeerLongForm].
func (s Snapshot) PeerLongForm(ctx context.Context, short string) (did.DID, bool, error) {
	return s.frozen.PeerLongForm(ctx, short)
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
		read  func(scanner) (evidence.Record, error)
	}{
		{selectAnchors + `ORDER BY network, txn`, func(scan scanner) (evidence.Record, error) { return scanAnchor(scan) }},
		{`SELECT uri, data, fault, larger_than FROM sidetree_files ORDER BY uri`, func(scan scanner) (evidence.Record, error) {
			var file evidence.SidetreeFile
			err := scan(&file.URI, &file.Data, &file.Fault, &file.LargerThan)
			return file, err
		}},
		{`SELECT network, settings FROM sidetree_ledgers ORDER BY network`, func(scan scanner) (evidence.Record, error) {
			var ledger evidence.SidetreeLedger
			err := scan(&ledger.Network, &ledger.Settings)
			return ledger, err
		}},
		{selectBlocks + `ORDER BY network, height`, func(scan scanner) (evidence.Record, error) { return scanBlock(scan) }},
	} {
		err := s.frozen.reader.each(ctx, table.query, nil, func(scan scanner) error {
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

// EachFactomEntry emits a chain, unless only a part of it is held: in an archive
// that would pass for the whole.
func (s Snapshot) EachFactomEntry(ctx context.Context, chain evidence.FactomChain, emit func(evidence.Record) error) (isPartial bool, err error) {
	held, err := s.frozen.FactomHolding(ctx, chain)
	if err != nil || held.Last < held.Awaited {
		return err == nil, err
	}
	for after := evidence.Nowhere; ; {
		page, err := s.frozen.FactomEntries(ctx, chain, after, held.Last)
		if err != nil || len(page) == 0 {
			return false, err
		}
		for _, entry := range page {
			if err := emit(entry); err != nil {
				return false, err
			}
		}
		after = page[len(page)-1].Position
	}
}

const namesPerPage = 1000

// EachFactomChain calls visit, which may use the snapshot, with each chain.
func (s Snapshot) EachFactomChain(ctx context.Context, visit func(evidence.FactomChain) error) error {
	for _, network := range []evidence.FactomNetwork{evidence.FactomMainnet, evidence.FactomTestnet} {
		query := `SELECT chain_id FROM factom_chains WHERE chain_id > $1 AND network = '` + string(network) + `' ORDER BY chain_id LIMIT $2`
		err := eachName(ctx, s, query, []byte{}, func(id []byte) error {
			chain := evidence.FactomChain{Network: network}
			copy(chain.ID[:], id)
			return visit(chain)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// EachPeerDID calls visit, which may use the snapshot, with each did:peer:1 and each short form.
func (s Snapshot) EachPeerDID(ctx context.Context, visit func(did.DID) error) error {
	for _, query := range []string{
		`SELECT DISTINCT did FROM peer_deltas WHERE did > $1 ORDER BY did LIMIT $2`,
		`SELECT short_form FROM peer_long_forms WHERE short_form > $1 ORDER BY short_form LIMIT $2`,
	} {
		err := eachName(ctx, s, query, "", func(text string) error {
			id, err := did.Parse(text)
			if err != nil {
				return fmt.Errorf("the store is damaged: %v", err) //nolint:errorlint // It must not pass for a caller's bad DID.
			}
			return visit(id)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// eachName pages through a column, so that no query is open while visit runs.
func eachName[Name string | []byte](ctx context.Context, s Snapshot, query string, after Name, visit func(Name) error) error {
	for {
		var names []Name
		err := s.frozen.reader.each(ctx, query, []any{after, namesPerPage}, func(scan scanner) error {
			var name Name
			err := scan(&name)
			names = append(names, name)
			return err
		})
		if err != nil || len(names) == 0 {
			return err
		}
		for _, after = range names {
			if err := visit(after); err != nil {
				return err
			}
		}
	}
}
