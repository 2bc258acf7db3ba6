package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/didresolver/didresolver/internal/metrics"
)

// statements prepares each query once, on a pool or in a transaction.
type statements struct {
	on interface {
		PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
		ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
		QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	}
	dialect  dialect
	timer    metrics.Timer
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

func (s *statements) execute(ctx context.Context, query string, args []any) (sql.Result, error) {
	if s.dialect.driverPrepares {
		return s.on.ExecContext(ctx, query, args...)
	}
	statement, err := s.prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	return statement.ExecContext(ctx, args...)
}

func (s *statements) query(ctx context.Context, query string, args []any) (*sql.Rows, error) {
	if s.dialect.driverPrepares {
		return s.on.QueryContext(ctx, query, args...)
	}
	statement, err := s.prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	return statement.QueryContext(ctx, args...)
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
	result, err := s.execute(ctx, query, args)
	if err != nil {
		return false, fmt.Errorf("writing to the store: %w", err)
	}
	changed, err := result.RowsAffected()
	return changed > 0, err
}

// errEnough ends a query early, and is no failure.
var errEnough = errors.New("no more rows are wanted")

// scanner copies the columns of the current row.
type scanner func(columns ...any) error

// each calls row for every row of a query. PostgreSQL cannot run another statement
// of the same transaction meanwhile.
func (s *statements) each(ctx context.Context, query string, args []any, row func(scanner) error) (err error) {
	defer func(started time.Time) { s.timer.Done(started, err) }(time.Now())
	rows, err := s.query(ctx, query, args)
	if err != nil {
		return fmt.Errorf("reading the store: %w", err)
	}
	defer func() { _ = rows.Close() }() // rows.Err reports what matters.
	for rows.Next() {
		if err := row(rows.Scan); errors.Is(err, errEnough) {
			return nil
		} else if err != nil {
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

// asText makes a sentence that may quote a stranger fit for PostgreSQL's TEXT.
func asText(text string) string {
	return strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\uFFFD"), "\uFFFD")
}
