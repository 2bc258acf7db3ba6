// Package storetest opens stores for the tests of a method's SQL.
package storetest

import (
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/method/checkpoint"

	"github.com/didresolver/didresolver/internal/store"
)

// Migrations returns those of all methods, read from the source tree.
func Migrations() (all []fs.FS) {
	// A test runs in its package's folder, which is below the module's. Only a malformed pattern makes Glob fail.
	var folders []string
	for root, _ := os.Getwd(); len(folders) == 0 && root != filepath.Dir(root); root = filepath.Dir(root) {
		folders, _ = filepath.Glob(filepath.Join(root, "*", "internal", "db"))
	}
	for _, folder := range folders {
		all = append(all, os.DirFS(folder))
	}
	return append(all, checkpoint.Migrations())
}

// A Database opens one store each time that it is called, as a process of its own would.
// The store is closed when the test ends.
type Database func(t *testing.T) *store.Store

// SQLite returns an empty database.
func SQLite(t *testing.T) Database {
	dir := t.TempDir()
	return func(t *testing.T) *store.Store {
		t.Helper()
		s, err := store.Open(t.Context(), dir, Migrations()...)
		return opened(t, s, err)
	}
}

func opened(t *testing.T, s *store.Store, err error) *store.Store {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

// A Test is given an empty database.
type Test func(*testing.T, Database)

// OnEachDatabase runs tests on SQLite, each under the name of its function. With the
// integration tag it also runs them on PostgreSQL, directly and through PgBouncer.
func OnEachDatabase(t *testing.T, tests ...Test) {
	runAll(t, "SQLite", tests, SQLite)
	onServers(t, tests)
}

func runAll(t *testing.T, kind string, tests []Test, newDatabase func(*testing.T) Database) {
	for _, test := range tests {
		name := filepath.Ext(runtime.FuncForPC(reflect.ValueOf(test).Pointer()).Name())
		t.Run(kind+"/"+strings.TrimPrefix(name, ".test"), func(t *testing.T) { test(t, newDatabase(t)) })
	}
}
