package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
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

func openSQLite(dir string) (pool, writer *sql.DB, err error) {
	if dir, err = filepath.Abs(dir); err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("creating the data folder: %w", err)
	}
	path := "/" + strings.TrimPrefix(filepath.ToSlash(filepath.Join(dir, fileName)), "/")
	open := func(connections int, options url.Values) (*sql.DB, error) {
		db, err := sql.Open("sqlite", (&url.URL{Scheme: "file", Path: path, RawQuery: options.Encode()}).String())
		if err != nil {
			return nil, fmt.Errorf("opening the store in %s: %w", dir, err)
		}
		db.SetMaxOpenConns(connections)
		db.SetMaxIdleConns(connections)
		return db, nil
	}
	pool, err = open(max(8, 2*runtime.GOMAXPROCS(0)), url.Values{"_pragma": {"busy_timeout(5000)", "query_only(1)"}})
	if err != nil {
		return nil, nil, err
	}
	// The writer connects at its first use, which is after the schema's version is
	// known, so a store that is refused does not even have its journal mode set.
	writer, err = open(1, url.Values{"_txlock": {"immediate"}, "_pragma": {
		"busy_timeout(100)", "journal_mode(WAL)", "synchronous(FULL)",
		"cache_size(-16384)", "journal_size_limit(67108864)",
	}})
	if err != nil {
		return nil, nil, errors.Join(err, pool.Close())
	}
	return pool, writer, nil
}

// An openFile notices that the store was deleted or replaced. SQLite would go on
// using the old file, which no other process can see.
type openFile struct {
	path string
	info os.FileInfo
}

func identify(dir string) (file openFile, err error) {
	if file.path, err = filepath.Abs(filepath.Join(dir, fileName)); err == nil {
		file.info, err = os.Stat(file.path)
	}
	return file, err
}

func (f openFile) check() error {
	if now, err := os.Stat(f.path); err != nil || !os.SameFile(f.info, now) {
		return errors.New("the store's file was deleted or replaced while in use; restart the program")
	}
	return nil
}

// retryWhileLocked waits out another process's transaction, which for an import
// can take minutes.
func retryWhileLocked(ctx context.Context, attempt func() error) error {
	for {
		err := attempt()
		if cause, ok := errors.AsType[*sqlite.Error](err); !ok || cause.Code()&0xFF != sqlite3.SQLITE_BUSY {
			return err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("another process is writing: %w", ctx.Err())
		case <-time.After(lockRetryDelay):
		}
	}
}

func hasSchema(ctx context.Context, s *statements) (bool, error) {
	var name string
	return s.one(ctx, `SELECT name FROM sqlite_master WHERE name = 'schema_version'`, nil, &name)
}
