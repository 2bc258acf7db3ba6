package store

import (
	"context"
	"database/sql"
	"fmt"
	"sync"
)

// A Snapshot is the store at one moment, whatever is written meanwhile. Only [Statements.One] is safe for
// concurrent use, and the row callback of one query must not start another.
type Snapshot struct {
	// frozen has a reader and nothing else.
	frozen *Store
}

// Read runs use on a snapshot.
func (s *Store) Read(ctx context.Context, use func(Snapshot) error) error {
	tx, err := s.pool.BeginTx(ctx, &sql.TxOptions{Isolation: s.dialect.snapshot, ReadOnly: true})
	if err != nil {
		return fmt.Errorf("reading the store: %w", err)
	}
	defer func() { _ = tx.Rollback() }() // Nothing was written.
	reader := &Statements{on: tx, dialect: s.dialect, queryLock: new(sync.Mutex)}
	frozen := &Store{dialect: s.dialect, version: s.version, file: s.file, reader: reader}
	if err := frozen.Check(ctx); err != nil {
		return err
	}
	if err := use(Snapshot{frozen}); err != nil || !s.IsReadOnly() {
		return err
	}
	// Without locks, it was one moment only if nobody has written meanwhile.
	return s.file.check()
}

// Reader returns the statements that read the snapshot.
func (s Snapshot) Reader() *Statements { return s.frozen.reader }

const namesPerPage = 1000

// EachName pages through a column, so that no query is open while visit runs.
func EachName[Name string | []byte](
	ctx context.Context, s Snapshot, query string, after Name, visit func(Name) error,
) error {
	for {
		var names []Name
		err := s.frozen.reader.Each(ctx, query, []any{after, namesPerPage}, func(scan Scanner) error {
			var name Name
			err := scan(&name)
			names = append(names, name)
			return err
		})
		if err != nil || len(names) == 0 {
			return err
		}
		for _, after = range names {
			if err := visit(after); err != nil {
				return err
			}
		}
	}
}
