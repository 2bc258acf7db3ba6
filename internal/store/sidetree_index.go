package store

import (
	"context"

	"github.com/didresolver/didresolver/internal/evidence"
)

// NextUnreadSidetreeAnchor returns an anchor whose batch is new or has gained a file.
func (tx *Tx) NextUnreadSidetreeAnchor(ctx context.Context) (anchor evidence.SidetreeAnchor, found bool, err error) {
	var unixTime int64
	found, err = tx.one(ctx, `SELECT network, txn, unix_time, anchor_string FROM sidetree_anchors
		WHERE (network, txn) = (SELECT network, txn FROM sidetree_batches WHERE unread ORDER BY network, txn LIMIT 1)`,
		nil, &anchor.Network, &anchor.Position, &unixTime, &anchor.AnchorString)
	anchor.Time = fromUnix(unixTime)
	return anchor, found, err
}

// PutSidetreeBatch replaces all that was derived from an anchor.
func (tx *Tx) PutSidetreeBatch(ctx context.Context, anchor evidence.SidetreeAnchor, batch evidence.SidetreeBatch) error {
	tx.changed[Sidetree] = true
	for _, forget := range []string{
		`DELETE FROM sidetree_operations WHERE network = $1 AND txn = $2`,
		`DELETE FROM sidetree_missing_files WHERE network = $1 AND txn = $2`,
	} {
		if _, err := tx.exec(ctx, forget, anchor.Network, anchor.Position); err != nil {
			return err
		}
	}
	for ordinal, op := range batch.Operations {
		_, err := tx.exec(ctx, `INSERT INTO sidetree_operations (network, txn, ordinal, suffix, type, unix_time,
				reveal_value, proof, delta, loss_reason, loss_whole, loss_waiting)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)`,
			anchor.Network, op.Position, ordinal, op.Suffix, op.Type, op.Time.Unix(),
			op.RevealValue, op.Proof, op.Delta, op.Loss.Reason, op.Loss.Whole, op.Loss.Waiting)
		if err != nil {
			return err
		}
	}
	for _, uri := range batch.Missing {
		_, err := tx.exec(ctx, `INSERT INTO sidetree_missing_files (network, txn, uri) VALUES ($1, $2, $3)
			ON CONFLICT DO NOTHING`, anchor.Network, anchor.Position, notNull(uri))
		if err != nil {
			return err
		}
	}
	_, err := tx.exec(ctx, `UPDATE sidetree_batches SET unread = FALSE, fault = $3 WHERE network = $1 AND txn = $2`,
		anchor.Network, anchor.Position, batch.Fault)
	return err
}

// SidetreeOperations returns the operations that name a DID, in anchor order.
func (s *Store) SidetreeOperations(
	ctx context.Context, network evidence.SidetreeNetwork, suffix string,
) (operations []evidence.SidetreeOperation, err error) {
	err = s.reader.each(ctx, `SELECT txn, type, unix_time, reveal_value, proof, delta, loss_reason, loss_whole, loss_waiting
		FROM sidetree_operations WHERE suffix = $1 AND network = $2 ORDER BY txn, ordinal`,
		[]any{suffix, network}, func(scan scanner) error {
			op := evidence.SidetreeOperation{Suffix: suffix}
			var unixTime int64
			err := scan(&op.Position, &op.Type, &unixTime, &op.RevealValue, &op.Proof, &op.Delta,
				&op.Loss.Reason, &op.Loss.Whole, &op.Loss.Waiting)
			op.Time = fromUnix(unixTime)
			operations = append(operations, op)
			return err
		})
	return operations, err
}

const selectDerivation = `SELECT version FROM derivations WHERE scope = $1`

// SidetreeIndexVersion returns the version of the rules that the operations were
// derived with, or 0 for a new store.
func (s *Store) SidetreeIndexVersion(ctx context.Context) (version int, err error) {
	_, err = s.reader.one(ctx, selectDerivation, []any{Sidetree}, &version)
	return version, err
}

// UseSidetreeIndexVersion marks every batch as unread, unless the operations were
// derived with this version of the rules.
func (tx *Tx) UseSidetreeIndexVersion(ctx context.Context, version int) error {
	var stored int
	if _, err := tx.one(ctx, selectDerivation, []any{Sidetree}, &stored); err != nil || stored == version {
		return err
	}
	_, err := tx.exec(ctx, `INSERT INTO sidetree_batches (network, txn, unread, fault)
		SELECT network, txn, TRUE, '' FROM sidetree_anchors WHERE TRUE
		ON CONFLICT (network, txn) DO UPDATE SET unread = TRUE`)
	if err != nil {
		return err
	}
	_, err = tx.exec(ctx, `INSERT INTO derivations (scope, version) VALUES ($1, $2)
		ON CONFLICT (scope) DO UPDATE SET version = excluded.version`, Sidetree, version)
	return err
}
