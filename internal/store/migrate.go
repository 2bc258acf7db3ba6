package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
)

// ErrNewer marks a store whose schema this release does not know.
var ErrNewer = errors.New("the store was written by a newer release")

var errNotMigrated = errors.New("the store must be migrated")

// A migration is the SQL that leads to a format version.
type migration struct {
	version int
	script  string
}

// readMigrations merges the methods' scripts into the one sequence that they share. Each is
// named after the format version that it leads to, like 0002_factom.sql. A nil folder has none.
func readMigrations(folders []fs.FS) (sequence []migration, err error) {
	for _, folder := range slices.DeleteFunc(slices.Clone(folders), func(f fs.FS) bool { return f == nil }) {
		names, _ := fs.Glob(folder, "*.sql") // Only a malformed pattern fails.
		for _, name := range names {
			number, _, _ := strings.Cut(name, "_")
			version, numberErr := strconv.Atoi(number)
			script, err := fs.ReadFile(folder, name)
			if err := errors.Join(numberErr, err); err != nil {
				return nil, fmt.Errorf("reading the migration %s: %w", name, err)
			}
			if slices.ContainsFunc(sequence, func(m migration) bool { return m.version == version }) {
				return nil, fmt.Errorf("the migration %s has the number of another", name)
			}
			sequence = append(sequence, migration{version, string(script)})
		}
	}
	if len(sequence) == 0 {
		return nil, errors.New("there is no migration, and so no table to store anything in")
	}
	slices.SortFunc(sequence, func(a, b migration) int { return cmp.Compare(a.version, b.version) })
	return sequence, nil
}

// migrate runs all the scripts that the store lacks in one transaction, so a kill leaves it as it was.
func (s *Store) migrate(ctx context.Context, folders []fs.FS) error {
	sequence, err := readMigrations(folders)
	if err != nil {
		return err
	}
	s.version = sequence[len(sequence)-1].version
	// The version is checked without the write lock, so that a store can open while an import holds that lock.
	version, err := schemaVersion(ctx, s.reader, s.version)
	if err != nil || version == s.version {
		return err
	}
	err = s.runScripts(ctx, sequence)
	if version > 0 && isUnwritable(err) {
		return fmt.Errorf("%w from format %d to %d, which needs a folder that can be written to and has free space; "+
			"copy the whole folder to one: %w", errNotMigrated, version, s.version, err)
	}
	return err
}

func (s *Store) runScripts(ctx context.Context, sequence []migration) error {
	return s.transact(ctx, maxIdle, func(tx *Tx) error {
		version, err := schemaVersion(ctx, tx.Statements, s.version)
		if err != nil {
			return err
		}
		var steps []string
		for _, m := range sequence {
			if m.version > version {
				steps = append(steps, strings.ReplaceAll(m.script, "BIGINT PRIMARY KEY /* rowid */", s.dialect.rowID))
			}
		}
		// The store's own tables come last, because the first released script also makes one of them.
		steps = append(steps, `CREATE TABLE IF NOT EXISTS revisions (scope TEXT PRIMARY KEY, revision BIGINT NOT NULL)`,
			`CREATE TABLE IF NOT EXISTS schema_version (version BIGINT NOT NULL)`,
			`DELETE FROM schema_version`, fmt.Sprintf(`INSERT INTO schema_version VALUES (%d)`, s.version))
		for _, step := range steps {
			if _, err := tx.on.ExecContext(ctx, step); err != nil {
				return fmt.Errorf("migrating from schema version %d: %w", version, err)
			}
		}
		return nil
	})
}

// schemaVersion returns 0 for an empty store, and [ErrNewer] if the version is above known.
func schemaVersion(ctx context.Context, s *Statements, known int) (int, error) {
	exists, err := s.One(ctx, s.dialect.findSchema, nil, new(string))
	if err != nil || !exists {
		return 0, err
	}
	var version int
	if _, err := s.One(ctx, `SELECT version FROM schema_version`, nil, &version); err != nil {
		return 0, err
	}
	switch {
	case version < 1:
		return 0, Damagedf("it has no valid schema version")
	case version > known:
		return 0, fmt.Errorf("%w: its schema version is %d and this release knows %d; upgrade didresolver",
			ErrNewer, version, known)
	}
	return version, nil
}

func (s *Store) checkSchema(ctx context.Context, on *Statements) error {
	version, err := schemaVersion(ctx, on, s.version)
	if err == nil && version == 0 {
		return Damagedf("it has no schema")
	}
	return err
}
