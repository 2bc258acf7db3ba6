package store

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"strings"
)

// A migration that has been released is never edited; a change is a new file.
//
//go:embed migrations/*.sql
var migrationFiles embed.FS

// ErrNewer marks a store whose schema this release does not know.
var ErrNewer = errors.New("the store was written by a newer release")

// migrations returns the names of the scripts. The one at index i leads to version i+1.
func migrations() []string {
	names, _ := fs.Glob(migrationFiles, "migrations/*.sql") // Only a malformed pattern fails.
	return names
}

func (s *Store) migrate(ctx context.Context, scripts []string) error {
	// Looking first, without the write lock, lets a store open during an import.
	version, err := schemaVersion(ctx, s.reader, len(scripts))
	if err != nil || version == len(scripts) {
		return err
	}
	return s.transact(ctx, maxPause, func(tx *Tx) error {
		version, err := schemaVersion(ctx, tx.statements, len(scripts))
		if err != nil {
			return err
		}
		steps := []string{`CREATE TABLE IF NOT EXISTS schema_version (version BIGINT NOT NULL)`}
		for _, name := range scripts[version:] {
			script, err := migrationFiles.ReadFile(name)
			if err != nil {
				return fmt.Errorf("reading a migration: %w", err)
			}
			steps = append(steps, strings.ReplaceAll(string(script), "BIGINT PRIMARY KEY /* rowid */", s.dialect.rowID))
		}
		steps = append(steps, `DELETE FROM schema_version`, fmt.Sprintf(`INSERT INTO schema_version VALUES (%d)`, len(scripts)))
		for _, step := range steps {
			if _, err := tx.on.ExecContext(ctx, step); err != nil {
				return fmt.Errorf("migrating from schema version %d: %w", version, err)
			}
		}
		return nil
	})
}

// schemaVersion returns 0 for an empty store, and fails above the version known.
func schemaVersion(ctx context.Context, s *statements, known int) (int, error) {
	exists, err := s.one(ctx, s.dialect.findSchema, nil, new(string))
	if err != nil || !exists {
		return 0, err
	}
	var version int
	if _, err := s.one(ctx, `SELECT version FROM schema_version`, nil, &version); err != nil {
		return 0, err
	}
	switch {
	case version < 1:
		return 0, errors.New("the store is damaged: it has no valid schema version")
	case version > known:
		return 0, fmt.Errorf("%w: its schema version is %d and this release knows %d; upgrade didresolver",
			ErrNewer, version, known)
	}
	return version, nil
}

func checkSchema(ctx context.Context, s *statements) error {
	version, err := schemaVersion(ctx, s, len(migrations()))
	if err == nil && version == 0 {
		return errors.New("the store is damaged: it has no schema")
	}
	return err
}
