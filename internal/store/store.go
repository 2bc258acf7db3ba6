// Package store keeps evidence, and what is derived from it, in SQL.
//
// Several processes may use one store at once. Apart from sqlite.go, every
// statement is written so that PostgreSQL takes it unchanged.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
)

// ErrContradiction marks a record that differs from the one stored in its place.
var ErrContradiction = errors.New("contradicts an earlier record")

// A Store is safe for concurrent use.
type Store struct {
	// Reads have their own pool so that they never queue behind a write.
	reader *statements
	writer *sql.DB
	pool   *sql.DB

	file      openFile
	revisions revisionWatch
}

// Open opens the embedded store in dir, creating or migrating it as needed. A
// store that a newer release has migrated is refused, and is not written to.
func Open(ctx context.Context, dir string) (*Store, error) {
	pool, writer, err := openSQLite(dir)
	if err != nil {
		return nil, err
	}
	s := &Store{pool: pool, writer: writer, reader: &statements{on: pool}}
	if err = s.migrate(ctx, migrations()); err == nil {
		s.file, err = identify(dir)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening the store in %s: %w", dir, err), s.Close())
	}
	return s, nil
}

// Close releases the store.
func (s *Store) Close() error {
	return errors.Join(s.reader.close(), s.pool.Close(), s.writer.Close())
}

// Check fails if the store cannot be read, or if a newer release has migrated it
// since it was opened.
func (s *Store) Check(ctx context.Context) error {
	if err := s.file.check(); err != nil {
		return err
	}
	return checkSchema(ctx, s.reader)
}

// A Tx is a write transaction. It is not safe for concurrent use.
type Tx struct {
	*statements
	changed map[Scope]bool
}

// Write runs change in a transaction that excludes all other writers, in any
// process, and commits it unless change fails. A commit is durable.
func (s *Store) Write(ctx context.Context, change func(*Tx) error) error {
	err := s.transact(ctx, func(tx *Tx) error {
		if err := errors.Join(s.file.check(), checkSchema(ctx, tx.statements)); err != nil {
			return err
		}
		if err := change(tx); err != nil {
			return err
		}
		return tx.countRevisions(ctx)
	})
	s.revisions.expire()
	return err
}

func (s *Store) transact(ctx context.Context, change func(*Tx) error) error {
	var sqlTx *sql.Tx
	err := retryWhileLocked(ctx, func() (err error) {
		sqlTx, err = s.writer.BeginTx(ctx, nil)
		return err
	})
	if err != nil {
		return fmt.Errorf("waiting to write to the store: %w", err)
	}
	defer func() { _ = sqlTx.Rollback() }() // After a commit it does nothing.
	if err := change(&Tx{&statements{on: sqlTx}, map[Scope]bool{}}); err != nil {
		return err
	}
	if err := sqlTx.Commit(); err != nil {
		return fmt.Errorf("committing to the store: %w", err)
	}
	return nil
}

// statements prepares each query once, on a pool or in a transaction.
type statements struct {
	on interface {
		PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
	}
	prepared sync.Map // From query to *sql.Stmt.
}

func (s *statements) prepare(ctx context.Context, query string) (*sql.Stmt, error) {
	cached, ok := s.prepared.Load(query)
	if !ok {
		statement, err := s.on.PrepareContext(ctx, query)
		if err != nil {
			return nil, err
		}
		if cached, ok = s.prepared.LoadOrStore(query, statement); ok {
			_ = statement.Close() // Another goroutine was faster.
		}
	}
	statement, _ := cached.(*sql.Stmt)
	return statement, nil
}

func (s *statements) close() (err error) {
	for _, cached := range s.prepared.Range {
		statement, _ := cached.(*sql.Stmt)
		err = errors.Join(err, statement.Close())
	}
	return err
}

// exec returns whether the statement changed any row.
func (s *statements) exec(ctx context.Context, query string, args ...any) (bool, error) {
	statement, err := s.prepare(ctx, query)
	if err != nil {
		return false, fmt.Errorf("writing to the store: %w", err)
	}
	result, err := statement.ExecContext(ctx, args...)
	if err != nil {
		return false, fmt.Errorf("writing to the store: %w", err)
	}
	changed, err := result.RowsAffected()
	return changed > 0, err
}

// scanner copies the columns of the current row.
type scanner func(columns ...any) error

// each calls row for every row of a query.
func (s *statements) each(ctx context.Context, query string, args []any, row func(scanner) error) error {
	statement, err := s.prepare(ctx, query)
	if err != nil {
		return fmt.Errorf("reading the store: %w", err)
	}
	rows, err := statement.QueryContext(ctx, args...)
	if err != nil {
		return fmt.Errorf("reading the store: %w", err)
	}
	defer func() { _ = rows.Close() }() // rows.Err reports what matters.
	for rows.Next() {
		if err := row(rows.Scan); err != nil {
			return err
		}
	}
	if err := rows.Err(); err != nil {
		return fmt.Errorf("reading the store: %w", err)
	}
	return nil
}

// one scans the row of a query that has at most one, and returns whether it has.
func (s *statements) one(ctx context.Context, query string, args []any, columns ...any) (found bool, err error) {
	err = s.each(ctx, query, args, func(scan scanner) error {
		found = true
		return scan(columns...)
	})
	return found, err
}

// notNull keeps empty bytes from being stored as NULL.
func notNull[Bytes string | []byte](data Bytes) []byte {
	if len(data) == 0 {
		return []byte{}
	}
	return []byte(data)
}
