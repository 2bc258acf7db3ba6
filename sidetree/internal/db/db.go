// Package db keeps Sidetree's evidence in the store, with the operations that are derived from it and the
// state of each observer. It also reads and writes Sidetree's lines of an archive.
package db

import (
	"context"
	"embed"
	"io/fs"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// Scope names Sidetree's rows in the tables that all methods share.
const Scope store.Scope = "sidetree"

//go:embed *.sql
var migrations embed.FS

// Migrations returns the scripts that make this method's tables. One that has been released is never edited.
func Migrations() fs.FS { return migrations }

// A Reader runs the queries, on whatever is committed, on a snapshot, or in a write transaction.
type Reader struct {
	*store.Statements
}

// A Store is safe for concurrent use.
type Store struct {
	Reader
	shared *store.Store
	watch  *store.Watch[watched]
}

// New returns Sidetree's part of a store.
func New(shared *store.Store) *Store {
	s := &Store{Reader: Reader{shared.Reader()}, shared: shared}
	s.watch = store.NewWatch(shared, s.readWatched)
	return s
}

// IsEmbedded is [store.Store.IsEmbedded].
func (s *Store) IsEmbedded() bool { return s.shared.IsEmbedded() }

// Read runs use on a snapshot.
func (s *Store) Read(ctx context.Context, use func(Reader) error) error {
	return s.shared.Read(ctx, func(from store.Snapshot) error { return use(Reader{from.Reader()}) })
}

// Write runs change in a transaction that excludes all other writers.
func (s *Store) Write(ctx context.Context, change func(*Tx) error) error {
	return s.shared.Write(ctx, func(tx *store.Tx) error { return change(NewTx(tx)) })
}

// WriteSlowly is [Store.Write] for a change that may go a long time without a statement.
func (s *Store) WriteSlowly(ctx context.Context, change func(*Tx) error) error {
	return s.shared.WriteSlowly(ctx, func(tx *store.Tx) error { return change(NewTx(tx)) })
}

// WriteBehind is [store.Store.WriteBehind].
func (s *Store) WriteBehind(size int, change func(context.Context, *store.Tx) error) {
	s.shared.WriteBehind(size, change)
}

// A Tx is a write transaction. It is not safe for concurrent use.
type Tx struct {
	Reader
	shared           *store.Tx
	scannedAtStart   map[protocol.Network]heightRange
	operationsGained int64
	// nextID is the id for the next operation, or 0 if it has not been read yet.
	nextID int64
	// missesFiles is nil until [Tx.mayMissFiles] has asked the store.
	missesFiles *bool
	// pendingHeads holds what is to be added to each DID's sum of checksums.
	pendingHeads map[int64]int64
	// repeated lists the anchors that were added although the store had them.
	repeated []anchorKey
	// firstWitnessBlock is the lowest height at which a block of the store's own ledger was added, or 0.
	firstWitnessBlock int64
	// usedThrough is the last height whose protocol version cannot change. See [Tx.noteUsedThrough].
	usedThrough *int64
}

// Shared returns the transaction that all methods share.
func (tx *Tx) Shared() *store.Tx { return tx.shared }

// NewTx returns Sidetree's part of a transaction.
func NewTx(shared *store.Tx) *Tx {
	return &Tx{
		Reader: Reader{shared.Statements}, shared: shared,
		scannedAtStart: map[protocol.Network]heightRange{}, pendingHeads: map[int64]int64{},
	}
}
