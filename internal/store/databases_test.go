package store

import (
	"context"
	"path"
	"reflect"
	"runtime"
	"strings"
	"testing"
)

// A database opens one store each time, as a process of its own would.
type database func(context.Context) (*Store, error)

func (db database) open(t *testing.T) *Store {
	t.Helper()
	s, err := db(t.Context())
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func newSQLite(t *testing.T) database {
	dir := t.TempDir()
	return func(ctx context.Context) (*Store, error) { return Open(ctx, dir, migrations()...) }
}

// portableTests must pass on every database, and each gets an empty one. A test is
// named after its function.
var portableTests = []func(*testing.T, database){
	testBulkInsertsKeepEveryRowOrNone,
	testDuringAWriteOthersOpenAndReadButWaitToWrite,
	testOnlyACommittedChangeChangesTheRevision,
	testStoreMigratedByANewerReleaseWhileOpen,
	testWriteBehindSurvivesFailuresAndEndsAtClose,
	testWriteBehindNeitherWaitsNorPilesUp,
}

func runPortableTests(t *testing.T, newDatabase func(*testing.T) database) {
	for _, test := range portableTests {
		name := runtime.FuncForPC(reflect.ValueOf(test).Pointer()).Name()
		t.Run(strings.TrimPrefix(path.Ext(name), ".test"), func(t *testing.T) { test(t, newDatabase(t)) })
	}
}

func TestOnSQLite(t *testing.T) { runPortableTests(t, newSQLite) }
