package db

import (
	"context"
	"errors"
	"sync"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"golang.org/x/sync/errgroup"

	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	// indexWorkers keep the one writer busy. Each holds a batch in memory.
	indexWorkers = 4
	// maxLargeBatches is how many of those batches may have a file above [protocol.SmallFileSize].
	maxLargeBatches = 2
	unreadPageSize  = 512
)

const selectDerivation = `SELECT version FROM derivations WHERE scope = $1`

// IndexVersion returns the version of the rules that the operations were
// derived with, or 0 if none were.
func (r Reader) IndexVersion(ctx context.Context) (version int, err error) {
	_, err = r.One(ctx, selectDerivation, []any{Scope}, &version)
	return version, err
}

// Index derives the operations of every batch that is new, has gained a
// file, or was read by other rules. It calls done after each, one call at a time. It fails with
// [ErrVanished] if such a batch has lost a file, without which an older document would return.
func (tx *Tx) Index(ctx context.Context, indexer protocol.Indexer, done func(protocol.Batch)) error {
	if err := tx.useIndexVersion(ctx, indexer.Version); err != nil {
		return err
	}
	shared := indexing{read: indexer.Read, tx: tx, done: done, large: make(chan struct{}, maxLargeBatches)}
	for isFirst := true; ; isFirst = false {
		unread, err := tx.anchors(ctx, selectAnchors+`WHERE (network, txn) IN
			(SELECT network, txn FROM sidetree_batches WHERE unread ORDER BY network, txn LIMIT $1)
			ORDER BY network, txn`, unreadPageSize)
		if err != nil {
			return err
		} else if len(unread) == 0 {
			return tx.writeHeads(ctx)
		}
		schedules, err := tx.schedulesFor(ctx, unread)
		if err == nil && isFirst {
			err = tx.checkAllHeld(ctx, `unread`)
		}
		if err != nil {
			return err
		}
		var workers errgroup.Group
		workers.SetLimit(indexWorkers)
		for _, anchor := range unread {
			rules := schedules[anchor.Network].Rules(anchor.Network, anchor.Position.Height())
			workers.Go(func() error {
				return concurrent.Contained(func() error { return shared.index(ctx, rules, anchor) })
			})
		}
		if err := workers.Wait(); err != nil {
			return err
		}
	}
}

func (r Reader) schedulesFor(
	ctx context.Context, anchors []protocol.Anchor,
) (schedules map[protocol.Network]protocol.Schedule, err error) {
	schedules = map[protocol.Network]protocol.Schedule{}
	for _, anchor := range anchors {
		if _, isRead := schedules[anchor.Network]; !isRead && err == nil {
			schedules[anchor.Network], err = r.Schedule(ctx, anchor.Network)
		}
	}
	return schedules, err
}

// An indexing shares a transaction between workers, who parse batches without holding it.
type indexing struct {
	read  func(protocol.Rules, protocol.Anchor, protocol.FileLookup) protocol.Batch
	large chan struct{}

	mu      sync.Mutex // Guards the rest.
	tx      *Tx
	done    func(protocol.Batch)
	failure error
}

func (x *indexing) index(ctx context.Context, rules protocol.Rules, anchor protocol.Anchor) error {
	isLarge := false
	defer func() {
		if isLarge {
			<-x.large
		}
	}()
	batch := x.read(rules, anchor, func(uri string, maxSize int) (file protocol.File, found bool) {
		if maxSize > protocol.SmallFileSize && !isLarge {
			x.large <- struct{}{}
			isLarge = true
		}
		x.mu.Lock()
		defer x.mu.Unlock()
		if x.failure == nil {
			file, found, x.failure = x.tx.FileWithin(ctx, uri, maxSize)
		}
		return file, found
	})
	rows := rowsOf(anchor.Network, batch.Operations)
	x.mu.Lock()
	defer x.mu.Unlock()
	// A file that could not be read is not a file that is missing.
	if x.failure == nil {
		if x.failure = x.tx.putBatch(ctx, anchor, batch, rows); x.failure == nil {
			x.done(batch)
		}
	}
	return x.failure
}

func (tx *Tx) useIndexVersion(ctx context.Context, version int) error {
	var stored int
	if _, err := tx.One(ctx, selectDerivation, []any{Scope}, &stored); err != nil || stored == version {
		return err
	}
	if err := errors.Join(tx.seal(ctx), tx.DropIndex(ctx)); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `INSERT INTO derivations (scope, version) VALUES ($1, $2)
		ON CONFLICT (scope) DO UPDATE SET version = excluded.version`, Scope, version)
	return err
}

// DropIndex throws away all that is derived from anchors and files. [Tx.Index] must follow before the commit.
func (tx *Tx) DropIndex(ctx context.Context) error {
	tx.shared.MarkChanged(Scope)
	clear(tx.pendingHeads)
	for _, query := range []string{
		`DELETE FROM sidetree_operations`, `DELETE FROM sidetree_bodies`, `DELETE FROM sidetree_heads`,
		`DELETE FROM sidetree_missing_files`,
		// The batches stay, for they also say when each is to be fetched again.
		`DELETE FROM sidetree_batches WHERE NOT EXISTS (SELECT 1 FROM sidetree_anchors a
			WHERE a.network = sidetree_batches.network AND a.txn = sidetree_batches.txn)`,
		`INSERT INTO sidetree_batches (network, txn, unread, fault) SELECT network, txn, TRUE, '' FROM sidetree_anchors
			WHERE TRUE ON CONFLICT (network, txn) DO UPDATE SET unread = TRUE, first_operation = 0, operations = 0`,
	} {
		if _, err := tx.Exec(ctx, query); err != nil {
			return err
		}
	}
	return nil
}

// putBatch replaces all that was derived from an anchor.
func (tx *Tx) putBatch(ctx context.Context, anchor protocol.Anchor, batch protocol.Batch, rows []operationRow) error {
	tx.shared.MarkChanged(Scope)
	if err := tx.dropDerived(ctx, anchor.Network, anchor.Position, anchor.Position); err != nil {
		return err
	}
	first, err := tx.appendOperations(ctx, rows)
	if err != nil {
		return err
	}
	for _, uri := range batch.Missing {
		tx.missesFiles = new(true)
		_, err := tx.Exec(ctx, `INSERT INTO sidetree_missing_files (network, txn, uri) VALUES ($1, $2, $3)
			ON CONFLICT DO NOTHING`, anchor.Network, anchor.Position, store.NotNull(uri))
		if err != nil {
			return err
		}
	}
	_, err = tx.Exec(ctx,
		`UPDATE sidetree_batches SET unread = FALSE, fault = $3, first_operation = $4, operations = $5, waiting = $6,
		held_files = $7 WHERE network = $1 AND txn = $2`,
		anchor.Network, anchor.Position, store.AsText(batch.Fault), first, len(rows),
		len(batch.Missing) > 0 || batch.AwaitsLock, encodeHeld(batch.Held))
	return err
}

// dropDerived deletes the operations and the missing files of the batches from one position to another.
func (tx *Tx) dropDerived(ctx context.Context, network protocol.Network, first, last evidence.Position) error {
	spans, err := tx.spans(ctx, network,
		`txn BETWEEN $2 AND $3 AND (operations <> 0 OR first_operation <> 0)`, first, last)
	if err != nil {
		return err
	}
	for _, s := range spans {
		if err := tx.checkSpan(ctx, s); err != nil {
			return err
		}
		if err := tx.deleteOperations(ctx, s.first, s.count); err != nil {
			return err
		}
		if first == last { // What a reorg takes was ingested all the same.
			tx.operationsGained -= s.count
		}
	}
	if misses, err := tx.mayMissFiles(ctx); err != nil || !misses {
		return err
	}
	_, err = tx.Exec(ctx, `DELETE FROM sidetree_missing_files WHERE network = $1 AND txn BETWEEN $2 AND $3`,
		network, first, last)
	return err
}
