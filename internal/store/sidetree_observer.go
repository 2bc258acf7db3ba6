package store

import (
	"context"
	"errors"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// ErrLostTurn marks the write of an observer that another has taken over from.
var ErrLostTurn = errors.New("another process follows the ledger")

// A Turn is one process's right to follow a network's ledger.
type Turn struct {
	Network evidence.SidetreeNetwork
	// Holder tells the process from all others.
	Holder string
	// Lease is how long the turn lasts after each report.
	Lease time.Duration
	Grace Grace
}

// TakeTurn succeeds if nobody has the turn, or its lease has run out.
func (s *Store) TakeTurn(ctx context.Context, turn Turn) (taken bool, err error) {
	// Looking first keeps those who wait from queueing for the write lock.
	var holder string
	if busy, err := s.reader.One(ctx, `SELECT holder FROM sidetree_observers
		WHERE network = $1 AND lease_until >= `+s.dialect.now, []any{turn.Network}, &holder); err != nil || busy && holder != turn.Holder {
		return false, err
	}
	err = s.Write(ctx, func(tx *Tx) (err error) {
		taken, err = tx.Exec(ctx, `INSERT INTO sidetree_observers (network, holder, lease_until) VALUES ($1, $2, `+s.dialect.now+` + $3)
			ON CONFLICT (network) DO UPDATE
			SET holder = excluded.holder, lease_until = excluded.lease_until, synced = FALSE, ledger_problem = '', files_problem = ''
			WHERE sidetree_observers.holder = excluded.holder OR sidetree_observers.lease_until < `+s.dialect.now,
			turn.Network, turn.Holder, turn.Lease.Milliseconds())
		return err
	})
	return taken && err == nil, err
}

// EndTurn lets the next process take over at once.
func (s *Store) EndTurn(ctx context.Context, turn Turn) error {
	return s.Write(ctx, func(tx *Tx) error {
		_, err := tx.Exec(ctx, `UPDATE sidetree_observers SET holder = '', lease_until = 0 WHERE network = $1 AND holder = $2`,
			turn.Network, turn.Holder)
		return err
	})
}

// A Report is what an observer knows of its nodes. Anyone may see the problems.
type Report struct {
	// NodeHeight is -1 until the node has answered.
	NodeHeight int64
	// NodeIsCurrent is set if the node's last block is the chain's, and the node has
	// every stored block up to it.
	NodeIsCurrent               bool
	LedgerProblem, FilesProblem string
}

// WriteInTurn is [Store.Write] for an observer. What change did commits together
// with the report that it returns, and only if the turn is still the observer's.
func (s *Store) WriteInTurn(ctx context.Context, turn Turn, change func(*Tx) (Report, error)) error {
	return s.Write(ctx, func(tx *Tx) error {
		report, err := change(tx)
		if err != nil {
			return err
		}
		// A batch whose files were not even asked for may hold anything.
		held, err := tx.Exec(ctx, `UPDATE sidetree_observers SET lease_until = `+s.dialect.now+` + $3, node_height = $4,
				synced = $5 AND $4 = COALESCE((SELECT MAX(height) FROM sidetree_blocks WHERE network = $1), -1)
					AND NOT EXISTS (SELECT 1 FROM sidetree_batches WHERE waiting AND network = $1 AND retry_at = 0),
				in_grace = `+s.dialect.now+` < grace_since + $9
					AND EXISTS (SELECT 1 FROM sidetree_batches WHERE waiting AND network = $1 AND failed_since >= grace_since),
				ledger_problem = $6, files_problem = $7, operations = operations + $8
			WHERE network = $1 AND holder = $2`, turn.Network, turn.Holder, turn.Lease.Milliseconds(), report.NodeHeight,
			report.NodeIsCurrent && report.LedgerProblem == "" && report.FilesProblem == "",
			AsText(report.LedgerProblem), AsText(report.FilesProblem), max(tx.operationsGained, 0), turn.Grace.Length.Milliseconds())
		if err == nil && !held {
			return ErrLostTurn
		}
		return err
	})
}

// An Observation is the state of a network, as any process sees it.
type Observation struct {
	// Height is that of the last block scanned, and NodeHeight the node's. Either can be -1.
	Height, NodeHeight int64
	// IsFollowed is set while a process has the turn. Synced is never set without it.
	IsFollowed, Synced bool
	// InGrace is set if all that keeps it from being synced is the grace period of a missing file.
	InGrace                     bool
	LedgerProblem, FilesProblem string
	Reorgs, Operations          int64
}

// Observation is as fresh as [Store.Revision], and never newer than that.
func (s *Store) Observation(ctx context.Context, network evidence.SidetreeNetwork) (Observation, error) {
	state, err := s.observations.Get(ctx)
	if err != nil {
		return Observation{}, err
	}
	return state.observations[network], nil
}

func (s *Store) readObservations(ctx context.Context) (map[evidence.SidetreeNetwork]Observation, error) {
	all := map[evidence.SidetreeNetwork]Observation{}
	for _, network := range evidence.SidetreeNetworks() {
		all[network] = Observation{Height: -1, NodeHeight: -1}
	}
	return all, s.reader.Each(ctx, `SELECT n.network, COALESCE((SELECT MAX(height) FROM sidetree_blocks b WHERE b.network = n.network), -1),
			COALESCE(node_height, -1), COALESCE(lease_until, 0) >= `+s.dialect.now+`, COALESCE(synced, FALSE), COALESCE(in_grace, FALSE),
			COALESCE(ledger_problem, ''), COALESCE(files_problem, ''), COALESCE(reorgs, 0), COALESCE(operations, 0)
		FROM (SELECT network FROM sidetree_ledgers UNION SELECT network FROM sidetree_observers) n
		LEFT JOIN sidetree_observers o ON o.network = n.network`, nil, func(scan Scanner) error {
		var network evidence.SidetreeNetwork
		var o Observation
		err := scan(&network, &o.Height, &o.NodeHeight, &o.IsFollowed, &o.Synced, &o.InGrace,
			&o.LedgerProblem, &o.FilesProblem, &o.Reorgs, &o.Operations)
		isCurrent := o.Synced && o.IsFollowed
		o.Synced, o.InGrace = isCurrent && !o.InGrace, isCurrent && o.InGrace
		all[network] = o
		return err
	})
}

// A SidetreeHolding is how much the store has of a network.
type SidetreeHolding struct {
	// IsEmpty is set if it has neither an anchor nor a block.
	IsEmpty bool
	// MissingFiles counts those that are named and not held, whether or not they were asked for.
	MissingFiles int64
}

// SidetreeHolding is as fresh as [Store.Revision].
func (s *Store) SidetreeHolding(ctx context.Context, network evidence.SidetreeNetwork) (SidetreeHolding, error) {
	state, err := s.observations.Get(ctx)
	if err != nil {
		return SidetreeHolding{}, err
	}
	holding := state.holdings[network]
	holding.IsEmpty = holding.IsEmpty && state.observations[network].Height < 0
	return holding, nil
}

func (s *Store) readHoldings(ctx context.Context) (map[evidence.SidetreeNetwork]SidetreeHolding, error) {
	all := map[evidence.SidetreeNetwork]SidetreeHolding{}
	for _, network := range evidence.SidetreeNetworks() {
		var h SidetreeHolding
		_, err := s.reader.One(ctx, `SELECT NOT EXISTS (SELECT 1 FROM sidetree_anchors WHERE network = $1),
			(SELECT COUNT(DISTINCT uri) FROM sidetree_missing_files WHERE network = $1)`, []any{network}, &h.IsEmpty, &h.MissingFiles)
		if err != nil {
			return nil, err
		}
		all[network] = h
	}
	return all, nil
}

// LastSidetreeBlock returns the zero block if there is none.
func (tx *Tx) LastSidetreeBlock(ctx context.Context, network evidence.SidetreeNetwork) (evidence.SidetreeBlock, error) {
	scanned, err := tx.scanned(ctx, network)
	if err != nil {
		return evidence.SidetreeBlock{}, err
	}
	blocks, err := tx.sidetreeBlocks(ctx, network, scanned.last, scanned.last)
	if len(blocks) == 0 {
		return evidence.SidetreeBlock{}, err
	}
	return blocks[0], err
}

type watchedSidetree struct {
	observations map[evidence.SidetreeNetwork]Observation
	revision     int64
	holdings     map[evidence.SidetreeNetwork]SidetreeHolding
}

// readSidetree reads the revision after the observations, so that no cached answer is older than what is claimed for it.
func (s *Store) readSidetree(ctx context.Context, previous watchedSidetree) (state watchedSidetree, err error) {
	if state.observations, err = s.readObservations(ctx); err != nil {
		return state, err
	}
	revisions, err := s.readRevisions(ctx, nil)
	if state.revision, state.holdings = revisions[Sidetree], previous.holdings; err == nil && (previous.holdings == nil || previous.revision != state.revision) {
		state.holdings, err = s.readHoldings(ctx)
	}
	return state, err
}

// SidetreeRevision is like [Store.Revision], and never older than an [Observation] that was read before it.
func (s *Store) SidetreeRevision(ctx context.Context) (int64, error) {
	state, err := s.observations.Get(ctx)
	return state.revision, err
}
