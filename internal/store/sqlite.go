package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

const (
	fileName = "didresolver.db"
	// lockRetryDelay is how often a writer asks for the lock. SQLite's own wait
	// cannot be cancelled, so it is kept short and the long wait is done here.
	lockRetryDelay = 20 * time.Millisecond
)

// Open opens the embedded store in dir, creating or migrating it with the methods' scripts. A
// store that a newer release has migrated is refused, and is not written to. One on a read-only
// or full disk is opened for reading.
func Open(ctx context.Context, dir string, migrations ...fs.FS) (*Store, error) {
	s, err := openSQLite(dir)
	if err != nil {
		return nil, err
	}
	if err = s.migrate(ctx, migrations); err == nil {
		s.file, err = identify(dir)
	}
	if isUnwritable(err) && !errors.Is(err, errNotMigrated) {
		if readOnly, openErr := openReadOnly(dir); openErr == nil {
			_ = s.Close() // It has done nothing.
			s, err = readOnly, readOnly.migrate(ctx, migrations)
			if err != nil && readOnly.file.log != nil {
				err = fmt.Errorf("with its newest changes in %s-wal: %w", fileName, err)
			}
		}
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("opening the store in %s: %w", dir, err), s.Close())
	}
	return s, nil
}

func sqliteURL(path string, options url.Values) string {
	path = "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")
	return (&url.URL{Scheme: "file", Path: path, RawQuery: options.Encode()}).String()
}

func readers() int { return max(8, 2*runtime.GOMAXPROCS(0)) }

func withConnections(db *sql.DB, connections int) *sql.DB {
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db
}

func openSQLite(dir string) (_ *Store, err error) {
	if dir, err = filepath.Abs(dir); err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		return nil, fmt.Errorf("creating the data folder: %w", err)
	}
	open := func(connections int, options url.Values) (*sql.DB, error) {
		db, err := sql.Open("sqlite", sqliteURL(filepath.Join(dir, fileName), options))
		if err != nil {
			return nil, fmt.Errorf("opening the store in %s: %w", dir, err)
		}
		return withConnections(db, connections), nil
	}
	pool, err := open(readers(), url.Values{"_pragma": {"busy_timeout(5000)", "query_only(1)"}})
	if err != nil {
		return nil, err
	}
	// The writer connects at its first use, which is after the schema's version is
	// known, so a store that is refused does not even have its journal mode set.
	writer, err := open(1, url.Values{"_txlock": {"immediate"}, "_pragma": {
		// Two pragmas share one string, because the driver sorts the strings and the page size must be set first.
		"busy_timeout(100)", "page_size(8192); PRAGMA journal_mode(WAL)", "synchronous(FULL)",
		fullCache, "journal_size_limit(67108864)",
	}})
	if err != nil {
		return nil, errors.Join(err, pool.Close())
	}
	return newStore(sqliteDialect(), pool, writer), nil
}

func sqliteDialect() dialect {
	return dialect{
		isEmbedded: true,
		now:        `CAST(unixepoch('subsec') * 1000 AS BIGINT)`,
		findSchema: `SELECT name FROM sqlite_master WHERE name = 'schema_version'`,
		rowID:      "INTEGER PRIMARY KEY",
		// A statement of several rows would journal each page that it touches, which doubles the time of an import.
		rowsPerInsert: 1,
		begin:         beginSQLite,
		snapshot:      sql.LevelDefault,
	}
}

// An openFile notices that the store was deleted or replaced. SQLite would go on
// using the old file, which no other process can see.
type openFile struct {
	path string
	info os.FileInfo
	// isReadOnly is set by [openReadOnly], and log is then the write-ahead log as it was, if there was one.
	isReadOnly bool
	log        os.FileInfo
}

func identify(dir string) (file openFile, err error) {
	if file.path, err = filepath.Abs(filepath.Join(dir, fileName)); err == nil {
		file.info, err = os.Stat(file.path)
	}
	return file, err
}

func (f openFile) check() error {
	if f.path == "" {
		return nil
	}
	now, err := os.Stat(f.path)
	if err != nil || !os.SameFile(f.info, now) {
		return errors.New("the store's file was deleted or replaced while in use; restart the program")
	}
	if f.isReadOnly {
		return f.checkUnchanged(now)
	}
	return nil
}

// beginSQLite waits out another process's transaction, which for an import can take minutes.
func beginSQLite(ctx context.Context, writer *sql.DB, _ time.Duration) (*sql.Tx, error) {
	for {
		tx, err := writer.BeginTx(ctx, nil)
		if cause, ok := errors.AsType[*sqlite.Error](err); !ok || cause.Code()&0xFF != sqlite3.SQLITE_BUSY {
			return tx, err
		}
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("another process is writing: %w", ctx.Err())
		case <-time.After(lockRetryDelay):
		}
	}
}
