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

// Statements runs SQL on the pool of readers, on a snapshot, or in a write transaction. It prepares each query once.
type Statements struct {
	on interface {
		PrepareContext(ctx context.Context, query string) (*sql.Stmt, error)
		ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
		QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	}
	dialect  dialect
	timer    metrics.Timer
	prepared sync.Map // From query to *sql.Stmt.
	// queryLock is set on a snapshot, whose one connection takes one query at a time.
	queryLock *sync.Mutex
}

func (s *Statements) prepare(ctx context.Context, query string) (*sql.Stmt, error) {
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

func (s *Statements) execute(ctx context.Context, query string, args []any) (sql.Result, error) {
	if s.dialect.driverPrepares {
		return s.on.ExecContext(ctx, query, args...)
	}
	statement, err := s.prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	return statement.ExecContext(ctx, args...)
}

func (s *Statements) query(ctx context.Context, query string, args []any) (*sql.Rows, error) {
	if s.dialect.driverPrepares {
		return s.on.QueryContext(ctx, query, args...)
	}
	statement, err := s.prepare(ctx, query)
	if err != nil {
		return nil, err
	}
	return statement.QueryContext(ctx, args...)
}

func (s *Statements) close() (err error) {
	for _, cached := range s.prepared.Range {
		statement, _ := cached.(*sql.Stmt)
		err = errors.Join(err, statement.Close())
	}
	return err
}

// Exec returns whether the statement changed any row.
func (s *Statements) Exec(ctx context.Context, query string, args ...any) (bool, error) {
	result, err := s.execute(ctx, query, args)
	if err != nil {
		return false, fmt.Errorf("writing to the store: %w", markDamage(err))
	}
	changed, err := result.RowsAffected()
	return changed > 0, err
}

// ErrEnough is returned by the callback of [Statements.Each] to end the query early without an error.
var ErrEnough = errors.New("no more rows are wanted")

// Scanner copies the columns of the current row.
type Scanner func(columns ...any) error

// Each calls row for every row of a query. PostgreSQL cannot run another statement
// of the same transaction meanwhile.
func (s *Statements) Each(ctx context.Context, query string, args []any, row func(Scanner) error) (err error) {
	defer func(started time.Time) { s.timer.Done(started, err) }(time.Now())
	rows, err := s.query(ctx, query, args)
	if err != nil {
		return fmt.Errorf("reading the store: %w", markDamage(err))
	}
	defer func() { _ = rows.Close() }() // rows.Err reports what matters.
	// A value of another type than its column's is what a flipped bit in a row's header looks like.
	scan := func(columns ...any) error {
		if err := rows.Scan(columns...); err != nil && ctx.Err() == nil {
			return Damagedf("a row cannot be read")
		}
		return ctx.Err()
	}
	for rows.Next() {
		if err := row(scan); errors.Is(err, ErrEnough) {
			return nil
		} else if err != nil {
			return err
		}
	}
	if err := rows.Err(); err != nil {
		return fmt.Errorf("reading the store: %w", markDamage(err))
	}
	return nil
}

// One scans the row of a query that has at most one, and returns whether it has.
func (s *Statements) One(ctx context.Context, query string, args []any, columns ...any) (found bool, err error) {
	if s.queryLock != nil {
		s.queryLock.Lock()
		defer s.queryLock.Unlock()
	}
	err = s.Each(ctx, query, args, func(scan Scanner) error {
		found = true
		return scan(columns...)
	})
	return found, err
}

// NotNull keeps empty bytes from being stored as NULL.
func NotNull[Bytes string | []byte](data Bytes) []byte {
	if len(data) == 0 {
		return []byte{}
	}
	return []byte(data)
}

// AsText replaces NUL bytes and invalid UTF-8, which untrusted text may hold and PostgreSQL's TEXT rejects.
func AsText(text string) string {
	return strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", "\uFFFD"), "\uFFFD")
}

// FromUnix returns a time that was stored in seconds.
func FromUnix(seconds int64) time.Time { return time.Unix(seconds, 0).UTC() }

// Now returns an SQL expression for the time in milliseconds. All replicas share the database's clock.
func (s *Statements) Now() string { return s.dialect.now }

// Brief returns the context for a very short statement. With SQLite it cannot be cancelled, which saves time.
func (s *Statements) Brief(ctx context.Context) context.Context { return s.dialect.brief(ctx) }
