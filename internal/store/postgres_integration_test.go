//go:build integration

package store

import (
	"context"
	"testing"

	"github.com/didresolver/didresolver/internal/postgrestest"
)

func postgresAt(url string) database {
	return func(ctx context.Context) (*Store, error) { return OpenPostgres(ctx, url) }
}

func TestOnPostgreSQL(t *testing.T) {
	server := postgrestest.Start(t)
	runPortableTests(t, func(t *testing.T) database { return postgresAt(server.NewDatabase(t)) })
}
