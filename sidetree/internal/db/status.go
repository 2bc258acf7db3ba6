package db

import (
	"context"
	"errors"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/witness"
)

// A Status is the state of a network, as any process sees it.
type Status struct {
	// Height is that of the last block scanned, and NodeHeight the node's. Either can be -1.
	Height, NodeHeight int64
	// IsFollowed is set while a process holds the lease. Synced is never set without it.
	IsFollowed, Synced bool
	// InGrace is set if the network would be synced but for a grace period; see [Grace].
	InGrace                     bool
	LedgerProblem, FilesProblem string
	Reorgs, Operations          int64
}

// Status returns a network's status. It is never newer than a [Store.Revision] that is read after it.
func (s *Store) Status(ctx context.Context, network protocol.Network) (Status, error) {
	state, err := s.watch.Get(ctx)
	if err != nil {
		return Status{}, err
	}
	return state.statuses[network], nil
}

func (s *Store) readStatuses(ctx context.Context) (map[protocol.Network]Status, error) {
	all := map[protocol.Network]Status{}
	for _, network := range protocol.Networks() {
		all[network] = Status{Height: -1, NodeHeight: -1}
	}
	return all, s.Each(ctx, `SELECT n.network,
			COALESCE((SELECT MAX(height) FROM sidetree_blocks b WHERE b.network = n.network), -1),
			COALESCE(node_height, -1), COALESCE(lease_until, 0) >= `+s.Now()+`,
			COALESCE(synced, FALSE), COALESCE(in_grace, FALSE),
			COALESCE(ledger_problem, ''), COALESCE(files_problem, ''), COALESCE(reorgs, 0), COALESCE(operations, 0)
		FROM (SELECT network FROM sidetree_ledgers UNION SELECT network FROM sidetree_observers) n
		LEFT JOIN sidetree_observers o ON o.network = n.network`, nil, func(scan store.Scanner) error {
		var network protocol.Network
		var o Status
		err := scan(&network, &o.Height, &o.NodeHeight, &o.IsFollowed, &o.Synced, &o.InGrace,
			&o.LedgerProblem, &o.FilesProblem, &o.Reorgs, &o.Operations)
		isCurrent := o.Synced && o.IsFollowed
		o.Synced, o.InGrace = isCurrent && !o.InGrace, isCurrent && o.InGrace
		all[network] = o
		return err
	})
}

// A Coverage is how much the store has of a network.
type Coverage struct {
	// IsEmpty is set if it has no anchor, no block, and no ledger of its own.
	IsEmpty bool
	// MissingFiles counts the files that batches name and the store lacks, whether or not they were requested.
	MissingFiles int64
	// Witness is set for did:sidetree only.
	Witness Witness
}

// Coverage returns a network's coverage. It is as fresh as [Store.Revision].
func (s *Store) Coverage(ctx context.Context, network protocol.Network) (Coverage, error) {
	state, err := s.watch.Get(ctx)
	if err != nil {
		return Coverage{}, err
	}
	held := state.coverage[network]
	held.IsEmpty = held.IsEmpty && state.statuses[network].Height < 0 && held.Witness.Key == witness.Key{}
	return held, nil
}

func (s *Store) readCoverage(ctx context.Context) (map[protocol.Network]Coverage, error) {
	all := map[protocol.Network]Coverage{}
	for _, network := range protocol.Networks() {
		var h Coverage
		_, err := s.One(ctx, `SELECT NOT EXISTS (SELECT 1 FROM sidetree_anchors WHERE network = $1),
			(SELECT COUNT(DISTINCT uri) FROM sidetree_missing_files WHERE network = $1)`,
			[]any{network}, &h.IsEmpty, &h.MissingFiles)
		if err == nil && network == protocol.Sidetree {
			h.Witness, err = s.Witness(ctx)
		}
		if err != nil {
			return nil, err
		}
		all[network] = h
	}
	return all, nil
}

// watched is what every resolution needs to know of the networks.
type watched struct {
	statuses map[protocol.Network]Status
	revision int64
	coverage map[protocol.Network]Coverage
	// schedule is that of did:sidetree.
	schedule          protocol.Schedule
	isScheduleDamaged bool
}

// readWatched reads the revision after the statuses, so that a cached result is never older than the height that
// is reported with it.
func (s *Store) readWatched(ctx context.Context, previous watched) (state watched, err error) {
	if state.statuses, err = s.readStatuses(ctx); err != nil {
		return state, err
	}
	if state.revision, err = s.CurrentRevision(ctx, Scope); err != nil {
		return state, err
	}
	if previous.coverage != nil && previous.revision == state.revision {
		previous.statuses = state.statuses
		return previous, nil
	}
	// Damage to the schedule must cost only the answers that rest on it.
	state.schedule, err = s.Schedule(ctx, protocol.Sidetree)
	if state.isScheduleDamaged = errors.Is(err, store.ErrDamaged); err != nil && !state.isScheduleDamaged {
		return state, err
	}
	state.coverage, err = s.readCoverage(ctx)
	return state, err
}

// Revision returns a number that changes whenever Sidetree's evidence does. It is as fresh as a [store.Watch].
func (s *Store) Revision(ctx context.Context) (int64, error) {
	state, err := s.watch.Get(ctx)
	return state.revision, err
}
