package store

import (
	"context"
	"math/rand/v2"
)

// A Scope is the evidence of one family of DID methods.
type Scope string

// Revision returns a number that changes whenever the evidence in a scope does. It is as fresh as a [Watch].
func (s *Store) Revision(ctx context.Context, scope Scope) (int64, error) {
	revisions, err := s.revisions.Get(ctx)
	return revisions[scope], err
}

func (s *Store) readRevisions(ctx context.Context, _ map[Scope]int64) (map[Scope]int64, error) {
	revisions := map[Scope]int64{}
	return revisions, s.reader.Each(ctx, `SELECT scope, revision FROM revisions`, nil, func(scan Scanner) error {
		var scope Scope
		var revision int64
		err := scan(&scope, &revision)
		revisions[scope] = revision
		return err
	})
}

// CurrentRevision is like [Store.Revision], but asks the database.
func (s *Statements) CurrentRevision(ctx context.Context, scope Scope) (revision int64, err error) {
	_, err = s.One(ctx, `SELECT revision FROM revisions WHERE scope = $1`, []any{scope}, &revision)
	return revision, err
}

// MarkChanged has the commit give a scope a new revision.
func (tx *Tx) MarkChanged(scope Scope) { tx.changed[scope] = true }

// writeRevisions gives each changed scope a random revision. A counter would repeat a number, for different
// evidence, in a database that is restored from a backup.
func (tx *Tx) writeRevisions(ctx context.Context) error {
	for scope := range tx.changed {
		revision := rand.Int64() //nolint:gosec // It is no secret.
		_, err := tx.Exec(ctx, `INSERT INTO revisions (scope, revision) VALUES ($1, $2)
			ON CONFLICT (scope) DO UPDATE SET revision = excluded.revision`, scope, revision)
		if err != nil {
			return err
		}
	}
	return nil
}
