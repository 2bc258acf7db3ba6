package db

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/didresolver/didresolver/internal/store"
)

// maxPendingHeads bounds the changes to heads that wait in memory. Writing many at once, in order, is faster.
const maxPendingHeads = 200_000

// appendOperations gives the rows consecutive ids, and returns the first.
func (tx *Tx) appendOperations(ctx context.Context, rows []operationRow) (first int64, err error) {
	if tx.nextID == 0 {
		_, err := tx.One(ctx, `SELECT COALESCE(MAX(id), 0) + 1 FROM sidetree_operations`, nil, &tx.nextID)
		if err != nil {
			return 0, err
		}
	}
	first, tx.nextID = tx.nextID, tx.nextID+int64(len(rows))
	tx.operationsGained += int64(len(rows))
	for _, row := range rows {
		if tx.changeHead(row.didKey, row.checksum); row.body == nil {
			continue
		}
		_, err := tx.Exec(ctx, `INSERT INTO sidetree_bodies (hash, data) VALUES ($1, $2)
			ON CONFLICT (hash) DO UPDATE SET data = excluded.data`, row.bodyHash(), row.body)
		if err != nil {
			return 0, err
		}
	}
	err = tx.shared.InsertAll(ctx, "sidetree_operations", []string{"id", "did_key", "checksum", "record"}, store.Rows{
		Count: len(rows),
		Append: func(values []any, i int) []any {
			return append(values, first+int64(i), rows[i].didKey, rows[i].checksum, rows[i].record)
		},
	})
	if err == nil && len(tx.pendingHeads) >= maxPendingHeads {
		err = tx.writeHeads(ctx)
	}
	return first, err
}

// deleteOperations removes the operations of one batch.
func (tx *Tx) deleteOperations(ctx context.Context, first, count int64) error {
	return tx.Each(ctx, `DELETE FROM sidetree_operations WHERE id >= $1 AND id < $2 RETURNING did_key, checksum`,
		[]any{first, first + count}, func(scan store.Scanner) error {
			var key, checksum int64
			err := scan(&key, &checksum)
			tx.changeHead(key, store.ChecksumModulus-checksum)
			return err
		})
}

// changeHead adds to the sum of a DID's checksums. [Tx.writeHeads] must follow before the commit.
func (tx *Tx) changeHead(key, checksum int64) {
	tx.pendingHeads[key] = addChecksums(tx.pendingHeads[key], checksum)
}

// writeHeads gives every DID that was named a new fingerprint. It is random because
// a stranger could choose junk so that any sum of checksums stays the same.
func (tx *Tx) writeHeads(ctx context.Context) error {
	defer clear(tx.pendingHeads)
	keys := slices.Sorted(maps.Keys(tx.pendingHeads))
	return tx.shared.ExecForRows(ctx, `INSERT INTO sidetree_heads AS old (did_key, checksums, fingerprint) VALUES `,
		` ON CONFLICT (did_key) DO UPDATE
		SET checksums = (old.checksums + excluded.checksums) % 4611686018427387904, fingerprint = excluded.fingerprint`,
		store.Rows{Count: len(keys), Append: func(values []any, i int) []any {
			fingerprint := 1 + rand.Int64N(store.ChecksumModulus) //nolint:gosec // No secret.
			return append(values, keys[i], tx.pendingHeads[keys[i]], fingerprint)
		}})
}
