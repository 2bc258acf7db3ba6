// Package db keeps Factom's entries and entry blocks in the store, and reads and writes its archive lines.
//
// The SQL columns whose names end in "place" hold an [evidence.Position].
package db

import (
	"context"
	"embed"
	"io/fs"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

//go:embed *.sql
var migrations embed.FS

// Migrations returns the scripts that make this method's tables. One that has been released is never edited.
func Migrations() fs.FS { return migrations }

const scope store.Scope = "factom"

// Chains gives access to the chains in a store.
type Chains struct {
	Store *store.Store
}

// Revision returns a number that changes whenever an entry is stored, or a node reports a new head.
func (c Chains) Revision(ctx context.Context) (int64, error) { return c.Store.Revision(ctx, scope) }

// A ChainState says how much of a chain is stored.
type ChainState struct {
	// Last is the position of the newest stored entry, or Nowhere.
	Last evidence.Position
	// Insertions counts the entries that were stored after a newer one. While it stays
	// the same, the chain only grows at its end.
	Insertions int64
	// Reported is the position of the newest entry that a node has reported, or Nowhere.
	Reported evidence.Position
	Fetched  FetchProgress
}

// IsComplete reports whether the chain is stored up to the newest entry that is known to exist.
func (s ChainState) IsComplete() bool { return s.Last != evidence.Nowhere && s.Last >= s.Reported }

// A FetchProgress says how far, from its first entry on, a chain has been checked against a node's blocks.
type FetchProgress struct {
	// Last is the position of the newest entry that was checked, and Sequence is the sequence number
	// of its block. Both are -1 at the start.
	Last     evidence.Position
	Sequence int64
	Entries  int64
}

// State says how much of a chain is stored.
func (c Chains) State(ctx context.Context, chain wire.Chain) (ChainState, error) {
	return readState(ctx, c.Store.Reader(), chain)
}

func readState(ctx context.Context, from *store.Statements, chain wire.Chain) (ChainState, error) {
	s := ChainState{
		Last: evidence.Nowhere, Reported: evidence.Nowhere,
		Fetched: FetchProgress{Last: evidence.Nowhere, Sequence: -1},
	}
	_, err := from.One(ctx, `SELECT last_place, insertions, awaited_place,
		fetched_place, fetched_sequence, fetched_entries
		FROM factom_chains WHERE network = $1 AND chain_id = $2`, chainKey(chain),
		&s.Last, &s.Insertions, &s.Reported, &s.Fetched.Last, &s.Fetched.Sequence, &s.Fetched.Entries)
	return s, err
}

// chainKey returns the arguments of a statement whose first two parameters name a chain.
func chainKey(chain wire.Chain, more ...any) []any {
	return append([]any{chain.Network, chain.ID[:]}, more...)
}
