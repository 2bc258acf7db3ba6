package db

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	anchorColumns = `network, txn, unix_time, anchor_string, lock_writer, lock_fault, checksum`
	selectAnchors = `SELECT ` + anchorColumns + ` FROM sidetree_anchors `
)

type anchorKey struct {
	network  protocol.Network
	position evidence.Position
}

// anchors runs a query that begins with selectAnchors.
func (r Reader) anchors(ctx context.Context, query string, args ...any) (list []protocol.Anchor, err error) {
	err = r.Each(ctx, query, args, func(scan store.Scanner) error {
		a, err := scanAnchor(scan)
		list = append(list, a)
		return err
	})
	return list, err
}

func scanAnchor(scan store.Scanner) (a protocol.Anchor, err error) {
	var unixTime, checksum int64
	err = scan(&a.Network, &a.Position, &unixTime, &a.AnchorString, &a.LockWriter, &a.LockFault, &checksum)
	if a.Time = store.FromUnix(unixTime); err == nil && checksum != anchorChecksum(a) {
		err = store.Damagedf("the Sidetree anchor at height %d, index %d is altered",
			a.Position.Height(), a.Position.Index())
	}
	return a, err
}

// AddAnchor stores an anchor, or the result of checking a stored anchor's value lock, and marks its batch to be
// indexed. It returns false if the store already has that information.
func (tx *Tx) AddAnchor(ctx context.Context, anchor protocol.Anchor) (bool, error) {
	contradiction := func(format string, args ...any) error {
		return fmt.Errorf("the %s anchor at height %d, index %d %w, %s",
			anchor.Network, anchor.Position.Height(), anchor.Position.Index(),
			store.ErrContradiction, fmt.Sprintf(format, args...))
	}
	scanned, err := tx.scannedBefore(ctx, anchor.Network)
	if err != nil {
		return false, err
	}
	list, err := tx.anchors(ctx, selectAnchors+`WHERE network = $1 AND txn = $2`, anchor.Network, anchor.Position)
	if errors.Is(err, store.ErrDamaged) {
		return true, tx.putAnchor(ctx, anchor) // That mends it.
	} else if err != nil {
		return false, err
	}
	if len(list) > 0 {
		tx.repeated = append(tx.repeated, anchorKey{anchor.Network, anchor.Position})
	} else if scanned.has(anchor.Position.Height()) {
		// An anchor whose row has vanished is still known by its batch, and storing it again mends that.
		vanished, err := tx.vanishedAnchors(ctx, anchor.Network, anchor.Position, anchor.Position)
		if err != nil || len(vanished) == 0 {
			return false, cmp.Or(err, contradiction("by which that block has no such anchor"))
		}
	}
	for _, stored := range list {
		switch {
		case !isSameTransaction(stored, anchor):
			return false, contradiction("which has %.110q at %s", stored.AnchorString, stored.Time.Format(time.RFC3339))
		case anchor.LockWriter != "":
			return false, nil
		case stored.LockWriter != "":
		case (stored.LockFault == "") != (anchor.LockFault == ""):
			return false, contradiction("which has another verdict on its lock")
		default:
			return false, nil
		}
	}
	return true, tx.putAnchor(ctx, anchor)
}

func isSameTransaction(a, b protocol.Anchor) bool {
	return a.Position == b.Position && a.Time.Equal(b.Time) && a.AnchorString == b.AnchorString
}

func (tx *Tx) putAnchor(ctx context.Context, anchor protocol.Anchor) error {
	_, err := tx.Exec(ctx, `INSERT INTO sidetree_anchors (`+anchorColumns+`) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (network, txn) DO UPDATE SET unix_time = excluded.unix_time, anchor_string = excluded.anchor_string,
			lock_writer = excluded.lock_writer, lock_fault = excluded.lock_fault, checksum = excluded.checksum`,
		anchor.Network, anchor.Position, anchor.Time.Unix(), store.NotNull(anchor.AnchorString),
		store.AsText(anchor.LockWriter), store.AsText(anchor.LockFault), anchorChecksum(anchor))
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `INSERT INTO sidetree_batches (network, txn, unread, fault) VALUES ($1, $2, TRUE, '')
		ON CONFLICT (network, txn) DO UPDATE SET unread = TRUE`, anchor.Network, anchor.Position)
	return err
}

// dropAnchors deletes the anchors in a range of positions, with their batches and operations. Their files stay,
// since another anchor may name them.
func (tx *Tx) dropAnchors(ctx context.Context, network protocol.Network, first, last evidence.Position) error {
	tx.shared.MarkChanged(Scope)
	lacksBatch, err := tx.One(ctx, `SELECT 1 FROM sidetree_anchors a WHERE network = $1 AND txn BETWEEN $2 AND $3
		AND NOT EXISTS (SELECT 1 FROM sidetree_batches b WHERE b.network = a.network AND b.txn = a.txn) LIMIT 1`,
		[]any{network, first, last}, new(int))
	if err != nil || lacksBatch {
		return cmp.Or(err, errDamagedBatch)
	}
	if err := tx.dropDerived(ctx, network, first, last); err != nil {
		return err
	}
	for _, table := range []string{"sidetree_batches", "sidetree_anchors"} {
		query := `DELETE FROM ` + table + ` WHERE network = $1 AND txn BETWEEN $2 AND $3`
		if _, err := tx.Exec(ctx, query, network, first, last); err != nil {
			return err
		}
	}
	return tx.writeHeads(ctx)
}
