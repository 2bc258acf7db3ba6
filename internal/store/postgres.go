package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	postgresReaders = 10
	connectTimeout  = 5 * time.Second
	// writeLock is the advisory lock that writers queue for: "didresol" in ASCII.
	writeLock = 0x6469647265736f6c
)

// ErrDatabaseURL marks a URL that cannot be parsed. It does not quote the URL, which may hold a password.
var ErrDatabaseURL = errors.New("not a PostgreSQL URL, like postgres://user:password@host/database, " +
	"with any @ or / in the password percent-encoded")

// OpenPostgres is [Open] for a PostgreSQL database.
func OpenPostgres(ctx context.Context, url string, migrations ...fs.FS) (*Store, error) {
	config, err := parsePostgresURL(url)
	if err != nil {
		return nil, err
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	open := func(connections int) *sql.DB {
		db := sql.OpenDB(newPostgresConnector(config))
		db.SetMaxOpenConns(connections)
		db.SetMaxIdleConns(connections)
		return db
	}
	s := newStore(dialect{
		driverPrepares: true,
		now:            `CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)`,
		findSchema: `SELECT tablename FROM pg_tables WHERE tablename = 'schema_version'
			AND schemaname = current_schema()`,
		rowID:         "BIGINT PRIMARY KEY",
		rowsPerInsert: 500,
		begin:         beginPostgres,
		snapshot:      sql.LevelRepeatableRead,
	}, open(postgresReaders), open(1))
	if err := s.migrate(ctx, migrations); err != nil {
		return nil, errors.Join(fmt.Errorf("opening the PostgreSQL store: %w", err), s.Close())
	}
	return s, nil
}

// parsePostgresURL refuses what the driver would misread. It would take a part of the
// password for a host, a database or a setting, and its errors quote those.
func parsePostgresURL(url string) (*pgx.ConnConfig, error) {
	scheme, rest, _ := strings.Cut(url, "://")
	if end := strings.IndexAny(rest, "@/"); end >= 0 {
		rest, _, _ = strings.Cut(rest[end+1:], "?")
	}
	if scheme != "postgres" && scheme != "postgresql" || strings.Contains(rest, "@") {
		return nil, ErrDatabaseURL
	}
	config, err := pgx.ParseConfig(url)
	if err != nil {
		return nil, ErrDatabaseURL
	}
	return config, nil
}

func beginPostgres(ctx context.Context, writer *sql.DB, idleTimeout time.Duration) (*sql.Tx, error) {
	// At this level the statements after the lock see what its last holder wrote.
	tx, err := writer.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted})
	if err != nil {
		return nil, err
	}
	// Sequential scans are turned off. PostgreSQL picks them while a table is small and keeps the plan for the
	// whole transaction, which makes an import that fills the table take quadratic time. JIT is turned off too,
	// since an unavoidable scan now has so high an estimated cost that it would be compiled.
	_, err = tx.ExecContext(ctx, `SELECT set_config('enable_seqscan', 'off', TRUE), set_config('jit', 'off', TRUE),
		set_config('idle_in_transaction_session_timeout', $1, TRUE), pg_advisory_xact_lock($2)`,
		strconv.FormatInt(idleTimeout.Milliseconds(), 10), int64(writeLock))
	if err != nil {
		_ = tx.Rollback() // The first error is the cause.
		return nil, err
	}
	return tx, nil
}
