package store

import (
	"fmt"
	"slices"
	"testing"
)

func testBulkInsertsKeepEveryRowOrNone(t *testing.T, db database) {
	s, ctx := db.open(t), t.Context()
	execute(t, s, `CREATE TABLE bulk (id BIGINT PRIMARY KEY, data BYTEA NOT NULL)`)
	rows := func(first, count int) Rows {
		return Rows{Count: count, Append: func(values []any, i int) []any {
			return append(values, int64(first+i), fmt.Append(nil, "\x00\n\\", first+i))
		}}
	}
	insert := func(tx *Tx, rows Rows) error { return tx.InsertAll(ctx, "bulk", []string{"id", "data"}, rows) }
	check(t, s.Write(ctx, func(tx *Tx) error {
		check(t, insert(tx, rows(0, 0)))
		check(t, insert(tx, rows(0, 43)))
		return tx.ExecForRows(ctx, `INSERT INTO bulk (id, data) VALUES `, ` ON CONFLICT DO NOTHING`, rows(40, 507))
	}))
	if err := s.Write(ctx, func(tx *Tx) error { return insert(tx, rows(-30, 40)) }); err == nil {
		t.Error("a repeated key was accepted")
	}
	var want []string
	for i := range 547 {
		want = append(want, fmt.Sprint("\x00\n\\", i))
	}
	if got := column(t, s, `SELECT data FROM bulk ORDER BY id`); !slices.Equal(got, want) {
		t.Errorf("got %d rows, want %d: %.60q", len(got), len(want), got)
	}
}
