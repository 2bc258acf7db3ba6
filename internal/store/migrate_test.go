package store

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
)

// migrations returns the scripts of all methods in their order, each in a folder of its own.
func migrations() (scripts []fs.FS) {
	paths, _ := filepath.Glob("../../*/internal/db/*.sql")
	shared, _ := filepath.Glob("../method/*/*.sql")
	paths = append(paths, shared...)
	slices.SortFunc(paths, func(a, b string) int { return strings.Compare(filepath.Base(a), filepath.Base(b)) })
	for _, path := range paths {
		script, _ := os.ReadFile(path)
		scripts = append(scripts, fstest.MapFS{filepath.Base(path): {Data: script}})
	}
	return scripts
}

// withFailingMigration adds a script that makes a table twice.
func withFailingMigration() []fs.FS {
	return append(migrations(), fstest.MapFS{"9999_twice.sql": {Data: []byte(strings.Repeat("CREATE TABLE twice (a TEXT);", 2))}})
}

// openAt returns a store as the release with only the first scripts would leave it.
func openAt(t *testing.T, dir string, version int) *Store {
	t.Helper()
	s, err := openSQLite(dir)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	if version > 0 {
		check(t, s.migrate(t.Context(), migrations()[:version]))
	}
	return s
}

func schemaOf(t *testing.T, s *Store) []string {
	t.Helper()
	return append(column(t, s, `SELECT sql FROM sqlite_master WHERE sql IS NOT NULL ORDER BY name`),
		column(t, s, `SELECT version FROM schema_version`)...)
}

func TestEveryOlderSchemaMigratesWithItsEvidence(t *testing.T) {
	want := schemaOf(t, mustOpen(t, t.TempDir()))
	for from := 1; from <= len(migrations()); from++ {
		dir := t.TempDir()
		for version := 1; version <= from; version++ {
			old := openAt(t, dir, version)
			if version == 1 {
				execute(t, old, `INSERT INTO sidetree_files (uri, data) VALUES (CAST('a' AS BLOB), CAST('kept' AS BLOB))`)
			}
			check(t, old.Close())
		}
		s := mustOpen(t, dir)
		if got := schemaOf(t, s); !slices.Equal(got, want) {
			t.Errorf("from version %d the schema is\n%q, want\n%q", from, got, want)
		}
		if got := column(t, s, `SELECT data FROM sidetree_files`); !slices.Equal(got, []string{"kept"}) {
			t.Errorf("from version %d the files are %q", from, got)
		}
	}
}

func TestFailedMigrationLeavesNothingBehind(t *testing.T) {
	s := openAt(t, t.TempDir(), 0)
	if err := s.migrate(t.Context(), withFailingMigration()); err == nil {
		t.Fatal("tables were created twice")
	}
	if got := column(t, s, `SELECT name FROM sqlite_master`); len(got) > 0 {
		t.Errorf("the store holds %q", got)
	}
}

func TestRefusedStoreIsUntouched(t *testing.T) {
	const raiseVersion = `UPDATE schema_version SET version = version + 1`
	for name, test := range map[string]struct{ change, message string }{
		"newer":                       {raiseVersion, "upgrade"},
		"newer, with another journal": {raiseVersion + `; PRAGMA journal_mode = DELETE`, "upgrade"},
		"without a version":           {`DELETE FROM schema_version`, "damaged"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := mustOpen(t, dir)
			check(t, s.pool.Close()) // The journal's mode can change only on the last connection.
			execute(t, s, test.change)
			check(t, s.Close())
			before, err := os.ReadFile(filepath.Join(dir, fileName))
			check(t, err)

			_, err = Open(t.Context(), dir, migrations()...)
			if err == nil || !strings.Contains(err.Error(), test.message) || errors.Is(err, ErrNewer) != (test.message == "upgrade") {
				t.Errorf("got %v", err)
			}
			after, err := os.ReadFile(filepath.Join(dir, fileName))
			check(t, err)
			if files, err := os.ReadDir(dir); err != nil || len(files) != 1 || !bytes.Equal(before, after) {
				t.Errorf("the folder has changed: %v, %v", files, err)
			}
		})
	}
}

func testStoreMigratedByANewerReleaseWhileOpen(t *testing.T, db database) {
	s := db.open(t)
	execute(t, s, `UPDATE schema_version SET version = version + 1`)
	_, revisionErr := s.Revision(t.Context(), "some")
	for use, err := range map[string]error{
		"Check":    s.Check(t.Context()),
		"Revision": revisionErr,
		"Write":    s.Write(t.Context(), func(*Tx) error { return nil }),
	} {
		if !errors.Is(err, ErrNewer) {
			t.Errorf("%s: got %v", use, err)
		}
	}
}

func TestManyOpenOneNewFolderAtOnce(t *testing.T) {
	for range 5 {
		dir := filepath.Join(t.TempDir(), "new")
		var openers sync.WaitGroup
		for range 6 {
			openers.Go(func() {
				s, err := Open(t.Context(), dir, migrations()...)
				if err == nil {
					err = errors.Join(s.Check(t.Context()), s.Close())
				}
				if err != nil {
					t.Error(err)
				}
			})
		}
		openers.Wait()
	}
}
