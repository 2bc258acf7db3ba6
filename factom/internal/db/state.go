package db

import (
	"context"
	"math/rand/v2"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

// A Tally stands for the entries of a chain up to a position. Entries are only ever added, so the count and the
// position already tell which they are. The sum tells them from those of a store that was restored or damaged.
type Tally struct {
	Count int64
	// Sum is that of their checksums.
	Sum int64
	// Last is the position of the newest, or Nowhere.
	Last evidence.Position
}

// NoEntries returns the tally before a chain's first entry.
func NoEntries() Tally { return Tally{Last: evidence.Nowhere} }

func (t Tally) with(row entryRow) Tally {
	return Tally{t.Count + 1, (t.Sum + row.checksum) & (store.ChecksumModulus - 1), max(t.Last, row.position)}
}

// A ChainState says how much of a chain is stored.
type ChainState struct {
	Tally
	// Insertions counts the entries that were stored after a newer one. While it stays
	// the same, the chain only grows at its end.
	Insertions int64
	// Reported is the position of the newest entry that a node has reported, or Nowhere.
	Reported evidence.Position
	Fetched  FetchProgress
	// Fingerprint is drawn at random at each change. It is 0 for a chain that is not stored.
	Fingerprint int64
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

func emptyState() ChainState {
	return ChainState{
		Tally: NoEntries(), Reported: evidence.Nowhere, Fetched: FetchProgress{Last: evidence.Nowhere, Sequence: -1},
	}
}

var errDamagedState = store.Damagedf("the state of a Factom chain is gone, or does not match its checksum")

// State says how much of a chain is stored.
func (c Chains) State(ctx context.Context, chain wire.Chain) (ChainState, error) {
	return ReadState(ctx, c.Store.Reader(), chain)
}

// ReadState is [Chains.State] for a snapshot or a transaction.
func ReadState(ctx context.Context, from *store.Statements, chain wire.Chain) (ChainState, error) {
	s, found, err := readStateRow(ctx, from, chain)
	if found || err != nil {
		return s, err
	}
	hasEntries, err := from.One(from.Brief(ctx),
		`SELECT 1 FROM factom_entries WHERE network = $1 AND chain_id = $2 LIMIT 1`, chainKey(chain), new(int))
	if !hasEntries || err != nil {
		return s, err
	}
	// The chain may have been stored between the two queries.
	if s, found, err = readStateRow(ctx, from, chain); !found && err == nil {
		err = errDamagedState
	}
	return s, err
}

// readStateRow also returns the state with errDamagedState.
func readStateRow(ctx context.Context, from *store.Statements, chain wire.Chain) (ChainState, bool, error) {
	s := emptyState()
	var checksum int64
	found, err := from.One(from.Brief(ctx), `SELECT entry_count, entry_sum, last_place, insertions, awaited_place,
		fetched_place, fetched_sequence, fetched_entries, fingerprint, checksum
		FROM factom_chains WHERE network = $1 AND chain_id = $2`, chainKey(chain),
		&s.Count, &s.Sum, &s.Last, &s.Insertions, &s.Reported,
		&s.Fetched.Last, &s.Fetched.Sequence, &s.Fetched.Entries, &s.Fingerprint, &checksum)
	if err == nil && found && checksum != s.checksum(chain) {
		err = errDamagedState
	}
	return s, found, err
}

func (s ChainState) checksum(chain wire.Chain) int64 {
	return checksum(chain, []int64{
		s.Count, s.Sum, int64(s.Last), s.Insertions, int64(s.Reported),
		int64(s.Fetched.Last), s.Fetched.Sequence, s.Fetched.Entries, s.Fingerprint,
	})
}

// put stores the state under a new fingerprint.
func (s ChainState) put(ctx context.Context, tx *store.Tx, chain wire.Chain) error {
	tx.MarkChanged(scope)
	s.Fingerprint = rand.Int64() | 1 //nolint:gosec // It is no secret.
	_, err := tx.Exec(tx.Brief(ctx), `INSERT INTO factom_chains (network, chain_id, entry_count, entry_sum, last_place,
			insertions, awaited_place, fetched_place, fetched_sequence, fetched_entries, fingerprint, checksum)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12) ON CONFLICT (network, chain_id) DO UPDATE SET
			entry_count = $3, entry_sum = $4, last_place = $5, insertions = $6, awaited_place = $7, fetched_place = $8,
			fetched_sequence = $9, fetched_entries = $10, fingerprint = $11, checksum = $12`,
		chainKey(chain, s.Count, s.Sum, s.Last, s.Insertions, s.Reported,
			s.Fetched.Last, s.Fetched.Sequence, s.Fetched.Entries, s.Fingerprint, s.checksum(chain))...)
	return err
}

// Touch gives a chain a new fingerprint, so that no process serves a cached answer for it.
func Touch(ctx context.Context, tx *store.Tx, chain wire.Chain) error {
	state, err := ReadState(ctx, tx.Statements, chain)
	if err != nil {
		return err
	}
	return state.put(ctx, tx, chain)
}
