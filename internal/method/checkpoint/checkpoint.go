// Package checkpoint keeps what a method has found by verifying a long history, as derived data.
//
// A checkpoint may be gone at any time, and one that is damaged or was written by other rules reads as absent. The
// method must put into its data or its name which evidence it stands for, and check that before it uses it.
package checkpoint

import (
	"context"
	"embed"
	"errors"
	"io/fs"

	"github.com/didresolver/didresolver/internal/store"
)

//go:embed *.sql
var migrations embed.FS

// Migrations returns the script that makes the table.
func Migrations() fs.FS { return migrations }

// A Table is one method's checkpoints.
type Table struct {
	Scope store.Scope
	// Rules is raised whenever the same evidence would give other checkpoints.
	Rules int64
}

func (t Table) checksum(id, name string, data []byte) int64 {
	return store.Checksum([]byte(t.Scope), []byte(id), []byte(name), store.Number(t.Rules), data)
}

// Get returns a checkpoint of a DID, or nil.
func (t Table) Get(ctx context.Context, from *store.Statements, id, name string) (data []byte, err error) {
	var checksum int64
	_, err = from.One(from.Brief(ctx),
		`SELECT checksum, data FROM checkpoints WHERE scope = $1 AND did = $2 AND name = $3`,
		[]any{t.Scope, id, name}, &checksum, &data)
	if errors.Is(err, store.ErrDamaged) || err == nil && checksum != t.checksum(id, name, data) {
		return nil, nil
	}
	return data, err
}

// Put adds or replaces a checkpoint.
func (t Table) Put(ctx context.Context, tx *store.Tx, id, name string, data []byte) error {
	_, err := tx.Exec(ctx,
		`INSERT INTO checkpoints (scope, did, name, rules, checksum, data) VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (scope, did, name) DO UPDATE SET rules = excluded.rules,
		checksum = excluded.checksum, data = excluded.data`,
		t.Scope, id, name, t.Rules, t.checksum(id, name, data), store.NotNull(data))
	return err
}

// Names lists the checkpoints of a DID that these rules wrote, damaged ones included.
func (t Table) Names(ctx context.Context, from *store.Statements, id string) (names []string, err error) {
	err = from.Each(ctx, `SELECT name FROM checkpoints WHERE scope = $1 AND did = $2 AND rules = $3 ORDER BY name`,
		[]any{t.Scope, id, t.Rules}, func(scan store.Scanner) error {
			names = append(names, "")
			return scan(&names[len(names)-1])
		})
	return names, err
}

// Delete removes one checkpoint.
func (t Table) Delete(ctx context.Context, tx *store.Tx, id, name string) error {
	_, err := tx.Exec(ctx, `DELETE FROM checkpoints WHERE scope = $1 AND did = $2 AND name = $3`, t.Scope, id, name)
	return err
}

// DeleteAll removes every checkpoint of a DID.
func (t Table) DeleteAll(ctx context.Context, tx *store.Tx, id string) error {
	_, err := tx.Exec(ctx, `DELETE FROM checkpoints WHERE scope = $1 AND did = $2`, t.Scope, id)
	return err
}

// EachDID calls visit, which may use the store, with each DID that has a checkpoint.
func (t Table) EachDID(ctx context.Context, from *store.Statements, visit func(id string) error) error {
	for id := ""; ; {
		found, err := from.One(ctx, `SELECT did FROM checkpoints WHERE scope = $1 AND did > $2 ORDER BY did LIMIT 1`,
			[]any{t.Scope, id}, &id)
		if err != nil || !found {
			return err
		}
		if err := visit(id); err != nil {
			return err
		}
	}
}
