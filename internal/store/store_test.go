package store

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(t.Context(), dir, migrations()...)
	check(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func execute(t *testing.T, s *Store, query string) {
	t.Helper()
	_, err := s.writer.ExecContext(t.Context(), query)
	check(t, err)
}

func column(t *testing.T, s *Store, query string) (values []string) {
	t.Helper()
	check(t, s.reader.Each(t.Context(), query, nil, func(scan Scanner) error {
		values = append(values, "")
		return scan(&values[len(values)-1])
	}))
	return values
}

func TestFolderNameNeedsNoEscaping(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "my data", "50%41 #é&x=1")
	mustOpen(t, dir)
	if _, err := os.Stat(filepath.Join(dir, fileName)); err != nil {
		t.Error(err)
	}
}

func testOnlyACommittedChangeChangesTheRevision(t *testing.T, db database) {
	s, failure := db.open(t), errors.New("second thoughts")
	var before int64
	for _, test := range []struct {
		name    string
		changes bool
		err     error
		isNew   bool
	}{{"nothing", false, nil, false}, {"a change", true, nil, true}, {"a failure", true, failure, false}, {"another change", true, nil, true}} {
		err := s.Write(t.Context(), func(tx *Tx) error {
			if test.changes {
				tx.MarkChanged("some")
			}
			return test.err
		})
		if !errors.Is(err, test.err) {
			t.Fatalf("%s: got %v", test.name, err)
		}
		got, err := s.Revision(t.Context(), "some")
		if err != nil || (got != before) != test.isNew {
			t.Errorf("after %s the revision is %d, %v", test.name, got, err)
		}
		before = got
	}
}

func TestRevisionReadBeforeAWriteIsNotTrustedAfterIt(t *testing.T) {
	s, readings := mustOpen(t, t.TempDir()), 0
	w := NewWatch(s, func(ctx context.Context, previous int) (int, error) {
		if readings++; readings == 1 {
			return 1, s.Write(ctx, func(*Tx) error { return nil })
		}
		return previous + 1, nil
	})
	for _, want := range []int{1, 2} {
		if got, err := w.Get(t.Context()); got != want || err != nil {
			t.Errorf("got the reading %d, %v, want %d", got, err, want)
		}
	}
}

func testDuringAWriteOthersOpenAndReadButWaitToWrite(t *testing.T, db database) {
	waited := make(chan error, 1)
	check(t, db.open(t).Write(t.Context(), func(tx *Tx) error {
		err := putFile(t.Context(), tx, "a")
		other := db.open(t)
		if got := column(t, other, `SELECT uri FROM sidetree_files`); len(got) > 0 {
			t.Errorf("%q is seen before its commit", got)
		}
		go func() { waited <- writeAfterFileA(t.Context(), db) }()
		// The deadline only ends a wait that cannot succeed.
		impatient, cancel := context.WithTimeout(t.Context(), 150*time.Millisecond)
		defer cancel()
		if err := other.Write(impatient, func(*Tx) error { return nil }); err == nil {
			t.Error("two wrote at once")
		}
		return err
	}))
	check(t, <-waited)
}

// writeAfterFileA fails unless its transaction comes after the one that stores the file "a".
func writeAfterFileA(ctx context.Context, db database) error {
	s, err := db(ctx)
	if err != nil {
		return err
	}
	return errors.Join(s.Write(ctx, func(tx *Tx) error {
		found, err := hasFile(ctx, tx.Statements, "a")
		if err == nil && !found {
			return errors.New("the second writer did not wait for the first")
		}
		return err
	}), s.Close())
}

// putFile and hasFile stand for any write and any read of a method.
func putFile(ctx context.Context, tx *Tx, uri string) error {
	_, err := tx.Exec(ctx, `INSERT INTO sidetree_files (uri, data) VALUES ($1, $1) ON CONFLICT DO NOTHING`, []byte(uri))
	return err
}

func hasFile(ctx context.Context, from *Statements, uri string) (bool, error) {
	return from.One(ctx, `SELECT 1 FROM sidetree_files WHERE uri = $1`, []any{[]byte(uri)}, new(int))
}
