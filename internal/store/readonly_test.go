package store

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func mustOpenReadOnly(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := openReadOnly(dir)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	check(t, s.migrate(t.Context(), migrations()))
	return s
}

// killed returns a copy of a store whose last commit is only in its log.
func killed(t *testing.T) string {
	dir, copied := t.TempDir(), t.TempDir()
	check(t, mustOpen(t, dir).Close())
	execute(t, mustOpen(t, dir), `INSERT INTO revisions VALUES ('in the log', 1)`)
	for _, name := range []string{fileName, fileName + "-wal"} {
		data, err := os.ReadFile(filepath.Join(dir, name))
		check(t, err)
		check(t, os.WriteFile(filepath.Join(copied, name), data, 0o600))
	}
	return copied
}

func TestReadOnlyStoreReadsItsLogAndLeavesIt(t *testing.T) {
	dir := killed(t)
	s := mustOpenReadOnly(t, dir)
	if got := column(t, s, `SELECT scope FROM revisions`); !slices.Contains(got, "in the log") {
		t.Errorf("got %q", got)
	}
	if err := s.Write(t.Context(), func(*Tx) error { return nil }); !errors.Is(err, ErrReadOnly) {
		t.Errorf("a write gave %v", err)
	}
	check(t, s.Close())
	if files, _ := os.ReadDir(dir); len(files) != 2 {
		t.Errorf("the folder holds %v", files)
	}
	if got := column(t, mustOpen(t, dir), `SELECT scope FROM revisions`); !slices.Contains(got, "in the log") {
		t.Errorf("afterwards: got %q", got)
	}
}

func TestReadOnlyStoreNoticesAWriterAndDoesNotHarmIt(t *testing.T) {
	clean, torn := t.TempDir(), killed(t)
	check(t, mustOpen(t, clean).Close())
	check(t, os.Truncate(filepath.Join(torn, fileName+"-wal"), 100))
	for _, dir := range []string{clean, torn, killed(t)} {
		s := mustOpenReadOnly(t, dir)
		check(t, s.Check(t.Context()))
		err := s.Read(t.Context(), func(Snapshot) error {
			execute(t, mustOpen(t, dir), `INSERT INTO revisions VALUES ('later', 1)`)
			return nil
		})
		for _, err := range []error{err, s.Check(t.Context())} {
			if err == nil || !strings.Contains(err.Error(), "restart") {
				t.Errorf("got %v", err)
			}
		}
		check(t, s.Close())
		if log, err := statLog(filepath.Join(dir, fileName)); log == nil {
			t.Errorf("the writer's log is gone: %v", err)
		}
	}
}

func TestReadOnlyStoreOfAnOlderFormatSaysSo(t *testing.T) {
	dir := t.TempDir()
	old, err := Open(t.Context(), dir, migrations()[:5]...)
	check(t, err)
	check(t, old.Close())
	s, err := openReadOnly(dir)
	check(t, err)
	defer func() { _ = s.Close() }()
	if err := s.migrate(t.Context(), migrations()); err == nil ||
		!strings.Contains(err.Error(), "must be migrated from format 5") {
		t.Errorf("got %v", err)
	}
}
