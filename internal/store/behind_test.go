package store

import (
	"context"
	"errors"
	"slices"
	"testing"
)

func inserting(scope string, outcome error) func(context.Context, *Tx) error {
	return func(ctx context.Context, tx *Tx) error {
		_, err := tx.Exec(ctx, `INSERT INTO revisions VALUES ($1, 1)`, "behind "+scope)
		return errors.Join(err, outcome)
	}
}

func expectWritten(t *testing.T, s *Store, want ...string) {
	t.Helper()
	s.Flush(t.Context())
	got := column(t, s, `SELECT SUBSTR(scope, 8) FROM revisions WHERE scope LIKE 'behind %' ORDER BY scope`)
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func testWriteBehindSurvivesFailuresAndEndsAtClose(t *testing.T, db database) {
	s := db.open(t)
	s.WriteBehind(1, inserting("a", nil))
	s.WriteBehind(1, inserting("failed", errors.New("second thoughts")))
	s.WriteBehind(1, func(context.Context, *Tx) error { panic("a fault") })
	s.WriteBehind(1, inserting("b", nil))
	expectWritten(t, s, "a", "b")

	started := make(chan struct{})
	s.WriteBehind(1, func(ctx context.Context, _ *Tx) error { close(started); <-ctx.Done(); return ctx.Err() })
	<-started
	check(t, s.Close())
	s.WriteBehind(1, func(context.Context, *Tx) error { t.Error("a change ran after the close"); return nil })
	s.Flush(t.Context())
	expectWritten(t, db.open(t), "a", "b")
}

func testWriteBehindNeitherWaitsNorPilesUp(t *testing.T, db database) {
	s := db.open(t)
	check(t, db.open(t).Write(t.Context(), func(*Tx) error {
		s.WriteBehind(maxBehind-1, inserting("a", nil))
		s.WriteBehind(2, inserting("too much", nil))
		s.WriteBehind(1, inserting("b", nil))
		return nil
	}))
	expectWritten(t, s, "a", "b")
	s.WriteBehind(2*maxBehind, inserting("c", nil))
	expectWritten(t, s, "a", "b", "c")
}

func TestWriteBehindPausesWhenTheDiskRefuses(t *testing.T) {
	s := mustOpen(t, t.TempDir())
	execute(t, s, `PRAGMA max_page_count = 1`)
	s.WriteBehind(1, func(ctx context.Context, tx *Tx) error {
		_, err := tx.Exec(ctx, `INSERT INTO revisions VALUES (HEX(ZEROBLOB(1000000)), 1)`)
		return err
	})
	s.Flush(t.Context())
	s.WriteBehind(1, inserting("in the pause", nil))
	expectWritten(t, s)
	s.behind.refusedAt = s.behind.refusedAt.Add(-unwritablePause)
	s.WriteBehind(1, inserting("later", nil))
	expectWritten(t, s, "later")
}
