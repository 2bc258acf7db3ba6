//go:build integration

package store

import (
	"context"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/testkit/postgrestest"
)

func postgresAt(url string) database {
	return func(ctx context.Context) (*Store, error) { return OpenPostgres(ctx, url, migrations()...) }
}

func TestOnPostgreSQL(t *testing.T) {
	server := postgrestest.Start(t)
	runPortableTests(t, func(t *testing.T) database { return postgresAt(server.NewDatabase(t)) })
}

func TestThroughPgBouncer(t *testing.T) {
	pooler := postgrestest.Start(t).StartPooler(t)
	runPortableTests(t, func(t *testing.T) database { return postgresAt(pooler.NewDatabase(t)) })

	t.Run("a snapshot outlasts a write", func(t *testing.T) {
		s := postgresAt(pooler.NewDatabase(t)).open(t)
		check(t, s.Read(t.Context(), func(snapshot Snapshot) error {
			err := s.Write(t.Context(), func(tx *Tx) error { return putFile(t.Context(), tx, "a") })
			check(t, err)
			found, err := hasFile(t.Context(), snapshot.Reader(), "a")
			if isStored, _ := hasFile(t.Context(), s.Reader(), "a"); found || !isStored {
				t.Errorf("the file is in the snapshot: %t, and in the store: %t", found, isStored)
			}
			return err
		}))
	})
}

func TestPostgreSQLAlone(t *testing.T) {
	server := postgrestest.Start(t)
	t.Run("a direct connection keeps its statements", func(t *testing.T) {
		s := postgresAt(server.NewDatabase(t)).open(t)
		check(t, s.Write(t.Context(), func(tx *Tx) error {
			var count int
			_, err := tx.One(t.Context(), `SELECT COUNT(*) FROM pg_prepared_statements`, nil, &count)
			if count == 0 {
				t.Error("nothing is prepared")
			}
			return err
		}))
	})
	t.Run("a frozen writer is cut off", func(t *testing.T) {
		db := postgresAt(server.NewDatabase(t))
		frozen, other := db.open(t), db.open(t)
		// The deadline only ends a test that has failed.
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		err := frozen.write(ctx, time.Second, func(tx *Tx) error {
			err := putFile(ctx, tx, "a")
			check(t, other.Write(ctx, func(*Tx) error { return nil }))
			return err
		})
		if files := column(t, other, `SELECT uri FROM sidetree_files`); err == nil || len(files) > 0 {
			t.Errorf("it stored %q, %v", files, err)
		}
		err = frozen.Write(t.Context(), func(tx *Tx) error { return putFile(t.Context(), tx, "a") })
		check(t, err)
	})
	t.Run("a writer uses the index of a table that is still small", func(t *testing.T) {
		s := postgresAt(server.NewDatabase(t)).open(t)
		err := s.Write(t.Context(), func(tx *Tx) error { return putFile(t.Context(), tx, "a") })
		check(t, err)
		execute(t, s, `ANALYZE`)
		check(t, s.Write(t.Context(), func(tx *Tx) error {
			scans := func() (count int) {
				_, err := tx.One(t.Context(), `SELECT seq_scan FROM pg_stat_xact_user_tables WHERE relname = 'sidetree_files'`, nil, &count)
				check(t, err)
				return count
			}
			before := scans()
			err := putFile(t.Context(), tx, "b")
			if scans() != before {
				t.Error("the whole table was read")
			}
			return err
		}))
	})
	t.Run("a failed migration leaves nothing behind", func(t *testing.T) {
		s := postgresAt(server.NewDatabase(t)).open(t)
		execute(t, s, `DROP SCHEMA public CASCADE; CREATE SCHEMA public`)
		if s.migrate(t.Context(), withFailingMigration()) == nil {
			t.Fatal("tables were created twice")
		}
		if got := column(t, s, `SELECT tablename FROM pg_tables WHERE schemaname = 'public'`); len(got) > 0 {
			t.Errorf("the store holds %q", got)
		}
	})
}
