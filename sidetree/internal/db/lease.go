package db

import (
	"context"
	"errors"
	"time"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// ErrLeaseLost is returned when an observer writes after another process has taken over its lease.
var ErrLeaseLost = errors.New("another process follows the ledger")

// A Lease is one process's right to follow a network's ledger.
type Lease struct {
	Network protocol.Network
	// Holder identifies the process.
	Holder string
	// Duration is how long the lease lasts after each report.
	Duration time.Duration
	Grace    Grace
}

// AcquireLease succeeds if nobody holds the lease, or it has run out.
func (s *Store) AcquireLease(ctx context.Context, lease Lease) (taken bool, err error) {
	// The lease is checked without the write lock first, so that standby processes do not contend for that lock.
	var holder string
	busy, err := s.One(ctx, `SELECT holder FROM sidetree_observers
		WHERE network = $1 AND lease_until >= `+s.Now(), []any{lease.Network}, &holder)
	if err != nil || busy && holder != lease.Holder {
		return false, err
	}
	err = s.Write(ctx, func(tx *Tx) (err error) {
		taken, err = tx.Exec(ctx, `INSERT INTO sidetree_observers (network, holder, lease_until)
			VALUES ($1, $2, `+s.Now()+` + $3)
			ON CONFLICT (network) DO UPDATE
			SET holder = excluded.holder, lease_until = excluded.lease_until, synced = FALSE,
				ledger_problem = '', files_problem = ''
			WHERE sidetree_observers.holder = excluded.holder OR sidetree_observers.lease_until < `+s.Now(),
			lease.Network, lease.Holder, lease.Duration.Milliseconds())
		return err
	})
	return taken && err == nil, err
}

// ReleaseLease lets the next process take over at once.
func (s *Store) ReleaseLease(ctx context.Context, lease Lease) error {
	return s.Write(ctx, func(tx *Tx) error {
		_, err := tx.Exec(ctx, `UPDATE sidetree_observers SET holder = '', lease_until = 0
			WHERE network = $1 AND holder = $2`,
			lease.Network, lease.Holder)
		return err
	})
}

// A Report is an observer's view of its Bitcoin and IPFS nodes. The problems are shown to clients, so they must
// hold no secret.
type Report struct {
	// NodeHeight is -1 until the node has answered.
	NodeHeight int64
	// NodeIsCurrent is set if the node's last block is the chain's, and the node has
	// every stored block up to it.
	NodeIsCurrent               bool
	LedgerProblem, FilesProblem string
}

// WriteUnderLease is [Store.Write] for an observer. It commits the change together with the report that change
// returns, and renews the lease. If the lease is lost it commits nothing and returns [ErrLeaseLost].
func (s *Store) WriteUnderLease(ctx context.Context, lease Lease, change func(*Tx) (Report, error)) error {
	return s.Write(ctx, func(tx *Tx) error {
		report, err := change(tx)
		if err != nil {
			return err
		}
		// A network is not synced while a batch has never been fetched, since that batch may change any DID.
		held, err := tx.Exec(ctx, `UPDATE sidetree_observers SET lease_until = `+s.Now()+` + $3, node_height = $4,
				synced = $5 AND $4 = COALESCE((SELECT MAX(height) FROM sidetree_blocks WHERE network = $1), -1)
					AND NOT EXISTS (SELECT 1 FROM sidetree_batches WHERE waiting AND network = $1 AND retry_at = 0),
				in_grace = `+s.Now()+` < grace_since + $9
					AND EXISTS (SELECT 1 FROM sidetree_batches WHERE waiting AND network = $1
					AND failed_since >= grace_since),
				ledger_problem = $6, files_problem = $7, operations = operations + $8
			WHERE network = $1 AND holder = $2`, lease.Network, lease.Holder,
			lease.Duration.Milliseconds(), report.NodeHeight,
			report.NodeIsCurrent && report.LedgerProblem == "" && report.FilesProblem == "",
			store.AsText(report.LedgerProblem), store.AsText(report.FilesProblem),
			max(tx.operationsGained, 0), lease.Grace.Length.Milliseconds())
		if err == nil && !held {
			return ErrLeaseLost
		}
		return err
	})
}
