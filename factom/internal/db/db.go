// Package db keeps Factom's entries and entry blocks in the store, and reads and writes its archive lines.
//
// The SQL columns whose names end in "place" hold an [evidence.Position].
package db

import (
	"bytes"
	"context"
	"embed"
	"encoding/binary"
	"io/fs"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/checkpoint"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

//go:embed *.sql
var migrations embed.FS

// Migrations returns the scripts that make this method's tables. One that has been released is never edited.
func Migrations() fs.FS { return migrations }

const scope store.Scope = "factom"

// Checkpoints returns the table of this method's checkpoints, as one version of the rules writes them.
func Checkpoints(rules int64) checkpoint.Table { return checkpoint.Table{Scope: scope, Rules: rules} }

// Chains gives access to the chains in a store.
type Chains struct {
	Store *store.Store
}

// Revision returns a number that changes whenever an entry is stored, or a node reports a new head.
func (c Chains) Revision(ctx context.Context) (int64, error) { return c.Store.Revision(ctx, scope) }

// chainKey returns the arguments of a statement whose first two parameters name a chain.
func chainKey(chain wire.Chain, more ...any) []any {
	return append([]any{chain.Network, chain.ID[:]}, more...)
}

// checksum covers a row's key too, so that a row which is found under another key fails it.
func checksum(chain wire.Chain, numbers []int64, values ...[]byte) int64 {
	key := append(append(make([]byte, 0, 128), chain.Network...), chain.ID[:]...)
	for _, n := range numbers {
		key = binary.AppendVarint(key, n)
	}
	return store.Checksum(append(values, key)...)
}

// EachChain calls visit with each chain that has a state or an entry. It looks in both tables, so that a row
// which has vanished from one hides no chain.
func EachChain(ctx context.Context, from *store.Statements, visit func(wire.Chain) error) error {
	for _, network := range wire.Networks() {
		for after := []byte{}; ; {
			var next []byte
			for _, table := range []string{"factom_chains", "factom_entries"} {
				var id []byte
				found, err := from.One(from.Brief(ctx), `SELECT chain_id FROM `+table+`
					WHERE network = $1 AND chain_id > $2 ORDER BY chain_id LIMIT 1`, []any{network, after}, &id)
				if err != nil {
					return err
				}
				if found && (len(id) != len(wire.Chain{}.ID) || bytes.Compare(id, after) <= 0) {
					return store.Damagedf("the index of Factom's chains is out of order")
				}
				if found && (next == nil || bytes.Compare(id, next) < 0) {
					next = id
				}
			}
			if after = next; next == nil {
				break
			}
			if err := visit(wire.Chain{Network: network, ID: evidence.Hash(next)}); err != nil {
				return err
			}
		}
	}
	return nil
}
