//go:build integration

package storetest

import (
	"testing"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/postgrestest"
)

// PostgreSQL returns the database at a URL.
func PostgreSQL(url string) Database {
	return func(t *testing.T) *store.Store {
		t.Helper()
		s, err := store.OpenPostgres(t.Context(), url, Migrations()...)
		return opened(t, s, err)
	}
}

func onServers(t *testing.T, tests []Test) {
	server := postgrestest.Start(t)
	runAll(t, "PostgreSQL", tests, func(t *testing.T) Database { return PostgreSQL(server.NewDatabase(t)) })
	pooler := server.StartPooler(t)
	runAll(t, "PgBouncer", tests, func(t *testing.T) Database { return PostgreSQL(pooler.NewDatabase(t)) })
}
