package store

import (
	"context"
	"database/sql/driver"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// Rows are the rows of a bulk insert.
type Rows struct {
	Count int
	// Append adds the values of row i to a list.
	Append func(values []any, i int) []any
}

// InsertAll adds rows to a table in the fastest way that the database has. After an error some of them may be in
// the table, so the transaction must not be committed.
func (tx *Tx) InsertAll(ctx context.Context, table string, columns []string, rows Rows) error {
	if tx.dialect.isEmbedded {
		return tx.ExecForRows(ctx, "INSERT INTO "+table+" ("+strings.Join(columns, ", ")+") VALUES ", "", rows)
	}
	if rows.Count == 0 {
		return nil
	}
	_, err := tx.Exec(ctx, "COPY", copyRequest{table, columns, rows})
	return err
}

// ExecForRows runs a statement that has a list of rows between its head and its tail, for as many rows at a time as
// suits the database.
func (tx *Tx) ExecForRows(ctx context.Context, head, tail string, rows Rows) error {
	var values []any
	query, querySize := "", 0
	for start := 0; start < rows.Count; {
		size := min(tx.dialect.rowsPerInsert, rows.Count-start)
		values = values[:0]
		for i := range size {
			values = rows.Append(values, start+i)
		}
		if size != querySize {
			query, querySize = head+tx.placeholders(size, len(values)/size)+tail, size
		}
		if _, err := tx.Exec(tx.Brief(ctx), query, values...); err != nil {
			return err
		}
		start += size
	}
	return nil
}

func (tx *Tx) placeholders(rows, columns int) string {
	var text []byte
	for i := range rows * columns {
		switch {
		case i == 0:
			text = append(text, '(')
		case i%columns == 0:
			text = append(text, "), ("...)
		default:
			text = append(text, ", "...)
		}
		// SQLite's driver looks each numbered parameter up by its name, which is slower.
		if tx.dialect.isEmbedded {
			text = append(text, '?')
		} else {
			text = strconv.AppendInt(append(text, '$'), int64(i+1), 10)
		}
	}
	return string(text) + ")"
}

// A copyRequest, as the only argument of a statement, has a [copyingConn] run COPY instead.
type copyRequest struct {
	table   string
	columns []string
	rows    Rows
}

// A copyingConn gives a transaction of database/sql access to PostgreSQL's COPY.
type copyingConn struct{ *stdlib.Conn }

func (c copyingConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if len(args) != 1 {
		return c.Conn.ExecContext(ctx, query, args)
	}
	request, isCopy := args[0].Value.(copyRequest)
	if !isCopy {
		return c.Conn.ExecContext(ctx, query, args)
	}
	var values []any
	count, err := c.Conn.Conn().CopyFrom(ctx, pgx.Identifier{request.table}, request.columns,
		pgx.CopyFromSlice(request.rows.Count, func(i int) ([]any, error) {
			values = request.rows.Append(values[:0], i)
			return values, nil
		}))
	if err != nil {
		return nil, fmt.Errorf("copying rows into %s: %w", request.table, err)
	}
	return driver.RowsAffected(count), nil
}
