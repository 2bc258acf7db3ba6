package postgrestest

import (
	"testing"

	"github.com/jackc/pgx/v5"
)

// Query runs one statement in a session of its own. It returns the first column,
// which must be text.
func Query(t testing.TB, url, statement string) []string {
	t.Helper()
	session, err := pgx.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = session.Close(t.Context()) }() // The statement has committed.
	rows, _ := session.Query(t.Context(), statement)  // The rows hold the error too.
	column, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		t.Fatal(err)
	}
	return column
}
