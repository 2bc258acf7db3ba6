package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"net/url"
	"os"
	"runtime"
	"time"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// ErrReadOnly marks a write to a store that could only be opened for reading.
var ErrReadOnly = errors.New("the store is open for reading only, because its folder is read-only or its disk was full")

// isUnwritable reports whether an error may be the fault of a read-only or full disk.
func isUnwritable(err error) bool {
	cause, ok := errors.AsType[*sqlite.Error](err)
	if !ok {
		return errors.Is(err, ErrReadOnly)
	}
	code := cause.Code() & 0xFF
	return code == sqlite3.SQLITE_READONLY || code == sqlite3.SQLITE_CANTOPEN || code == sqlite3.SQLITE_FULL ||
		code == sqlite3.SQLITE_IOERR
}

// openReadOnly opens a store beside which SQLite cannot make the file of shared memory that even a reader needs.
// Without that file no writer knows of us, so [openFile.check] fails as soon as one has been at work.
func openReadOnly(dir string) (*Store, error) {
	file, err := identify(dir)
	if err != nil {
		return nil, err
	}
	file.isReadOnly = true
	options := url.Values{"mode": {"ro"}, "immutable": {"1"}}
	if file.log, err = statLog(file.path); err != nil {
		return nil, err
	} else if file.log != nil {
		// An immutable database ignores its log, which after a kill holds the newest commits. In exclusive mode
		// SQLite reads the log without shared memory (https://sqlite.org/wal.html#noshm). A read-only file cannot
		// be locked exclusively, so this takes the file system layer that locks nothing.
		options = url.Values{"mode": {"ro"}, "vfs": {unlockedVFS()}, "_pragma": {"locking_mode(EXCLUSIVE)"}}
	}
	pool := withConnections(sql.OpenDB(logKeeper{sqliteURL(file.path, options)}), readers())
	s := newStore(sqliteDialect(), pool, pool)
	s.file = file
	s.dialect.begin = refuseWrite
	return s, nil
}

// statLog returns nil if the write-ahead log is absent or empty.
func statLog(path string) (os.FileInfo, error) {
	info, err := os.Stat(path + "-wal")
	if errors.Is(err, os.ErrNotExist) || err == nil && info.Size() == 0 {
		return nil, nil //nolint:nilnil // A store need not have a log.
	}
	return info, err
}

// checkUnchanged fails if a store that is read without locks has been written to since it was opened.
func (f openFile) checkUnchanged(now os.FileInfo) error {
	isSame := func(a, b os.FileInfo) bool {
		return a == nil && b == nil || a != nil && b != nil && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
	}
	if log, err := statLog(f.path); err != nil || !isSame(f.info, now) || !isSame(f.log, log) {
		return errors.New("another process has written to the store since it was opened for reading only; " +
			"restart the program")
	}
	return nil
}

// A logKeeper makes connections that leave the write-ahead log alone when they close. They take no locks, so each
// would think that it is the last, and delete a log that another process has begun to use.
type logKeeper struct{ url string }

func (logKeeper) Driver() driver.Driver { return new(sqlite.Driver) }

func (k logKeeper) Connect(context.Context) (driver.Conn, error) {
	conn, err := k.Driver().Open(k.url)
	if err != nil {
		return nil, err
	}
	control, ok := conn.(sqlite.FileControl)
	if !ok {
		return nil, errors.Join(fmt.Errorf("a %T cannot keep its log", conn), conn.Close())
	}
	if _, err := control.FileControlPersistWAL("main", 1); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

func refuseWrite(context.Context, *sql.DB, time.Duration) (*sql.Tx, error) { return nil, ErrReadOnly }

func unlockedVFS() string {
	if runtime.GOOS == "windows" {
		return "win32-none"
	}
	return "unix-none"
}
