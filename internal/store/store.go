// Package store keeps evidence, and what is derived from it, in SQL.
//
// Several processes may use one store at once. SQLite and PostgreSQL take the same
// statements, apart from what a [dialect] holds.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/didresolver/didresolver/internal/metrics"
)

// ErrContradiction marks a record that differs from the one stored in its place.
var ErrContradiction = errors.New("contradicts an earlier record")

// maxIdle is how long a writer may do nothing before PostgreSQL ends its
// transaction. A replica that freezes would otherwise keep all others from writing.
const maxIdle = 15 * time.Second

// A dialect is what differs between the databases.
type dialect struct {
	// isEmbedded is set if a query cannot hang on a network.
	isEmbedded bool
	// driverPrepares is set if the driver keeps statements itself, where that is safe.
	driverPrepares bool
	// now is an expression for the time in milliseconds. Replicas' own clocks may differ.
	now string
	// findSchema returns a row if the table schema_version exists.
	findSchema string
	// rowID is the type of a table's own integer key.
	rowID string
	// rowsPerInsert is how many rows one statement of a bulk insert holds.
	rowsPerInsert int
	// begin returns a transaction that excludes all other writers. An idleTimeout of 0 means no limit.
	begin func(ctx context.Context, writer *sql.DB, idleTimeout time.Duration) (*sql.Tx, error)
	// snapshot is the isolation at which a reader sees one moment.
	snapshot sql.IsolationLevel
}

// brief returns the context for a very short statement. In SQLite, watching for a cancellation would take about as
// long as the statement itself.
func (d dialect) brief(ctx context.Context) context.Context {
	if d.isEmbedded && ctx.Err() == nil {
		return context.WithoutCancel(ctx)
	}
	return ctx
}

// A Store is safe for concurrent use.
type Store struct {
	dialect dialect
	// Reads have their own pool so that they never queue behind a write.
	reader *Statements
	writer *sql.DB
	pool   *sql.DB

	// version is the newest format that this release knows.
	version int
	file    openFile
	// writes counts this process's write transactions, each of which makes every [Watch] stale at once.
	writes     atomic.Int64
	revisions  *Watch[map[Scope]int64]
	writeTimer metrics.Timer
	behind     writeQueue
}

func newStore(d dialect, pool, writer *sql.DB) *Store {
	s := &Store{dialect: d, pool: pool, writer: writer, reader: &Statements{on: pool, dialect: d}}
	s.revisions = NewWatch(s, s.readRevisions)
	return s
}

// Measure records the store's reads and writes in set. It must be called before the store is shared.
func (s *Store) Measure(set *metrics.Set) {
	s.reader.timer, s.writeTimer = set.Store("read"), set.Store("write")
}

// Reader returns the statements that read what is committed. Each sees the store as it is when it runs.
func (s *Store) Reader() *Statements { return s.reader }

// Close releases the store.
func (s *Store) Close() error {
	s.closeQueue()
	return errors.Join(s.reader.close(), s.pool.Close(), s.writer.Close())
}

// Check fails if the store cannot be read, or if a newer release has migrated it
// since it was opened.
func (s *Store) Check(ctx context.Context) error {
	if err := s.file.check(); err != nil {
		return err
	}
	return s.checkSchema(ctx, s.reader)
}

// IsReadOnly reports whether the store could only be opened for reading.
func (s *Store) IsReadOnly() bool { return s.file.isReadOnly }

// IsEmbedded reports whether the store is a file, which only processes on one machine share.
func (s *Store) IsEmbedded() bool { return s.dialect.isEmbedded }

// A Tx is a write transaction. It is not safe for concurrent use.
type Tx struct {
	*Statements
	changed map[Scope]bool
}

// Write runs change in a transaction that excludes all other writers, in any
// process, and commits it unless change fails. A commit is durable.
func (s *Store) Write(ctx context.Context, change func(*Tx) error) error {
	return s.write(ctx, maxIdle, change)
}

// WriteSlowly is [Store.Write] without the idle timeout, for a change that may wait for its input.
func (s *Store) WriteSlowly(ctx context.Context, change func(*Tx) error) error {
	return s.write(ctx, 0, change)
}

func (s *Store) write(ctx context.Context, idleTimeout time.Duration, change func(*Tx) error) error {
	started := time.Now()
	err := s.transact(ctx, idleTimeout, func(tx *Tx) error {
		if err := errors.Join(s.file.check(), s.checkSchema(ctx, tx.Statements)); err != nil {
			return err
		}
		if err := change(tx); err != nil {
			return err
		}
		return tx.writeRevisions(ctx)
	})
	s.writes.Add(1)
	s.writeTimer.Done(started, err)
	return err
}

func (s *Store) transact(ctx context.Context, idleTimeout time.Duration, change func(*Tx) error) error {
	sqlTx, err := s.dialect.begin(ctx, s.writer, idleTimeout)
	if err != nil {
		return fmt.Errorf("waiting to write to the store: %w", err)
	}
	defer func() { _ = sqlTx.Rollback() }() // After a commit it does nothing.
	err = change(&Tx{
		Statements: &Statements{on: sqlTx, dialect: s.dialect},
		changed:    map[Scope]bool{},
	})
	if err != nil {
		return err
	}
	if err := sqlTx.Commit(); err != nil {
		return fmt.Errorf("committing to the store: %w", err)
	}
	return nil
}
