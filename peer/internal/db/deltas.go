package db

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// maxUnadmittedDeltas bounds the waiting and refused deltas of all DIDs together.
const maxUnadmittedDeltas = 20_000

// Log returns a DID's deltas, the admitted ones in their order.
func (r Reader) Log(ctx context.Context, id did.DID) (log []rules.LogEntry, err error) {
	err = r.from.Each(ctx, `SELECT hash, status, batch, ordinal, fragment, signatures, label_id, label_when
		FROM peer_deltas WHERE did = $1 ORDER BY status, ordinal, batch, hash`,
		[]any{id.String()}, func(scan store.Scanner) error {
			var entry rules.LogEntry
			var hash, signatures []byte
			if err := scan(&hash, &entry.Status, &entry.Batch, &entry.Ordinal, &entry.Fragment, &signatures,
				&entry.ID, &entry.When); err != nil {
				return err
			}
			if copy(entry.Hash[:], hash); json.Unmarshal(signatures, &entry.Signatures) != nil {
				return errors.New("the store is damaged: a delta's signatures cannot be read")
			}
			log = append(log, entry)
			return nil
		})
	return log, err
}

// NextBatch returns a number above that of every stored batch.
func (w Writer) NextBatch(ctx context.Context) (number int64, err error) {
	_, err = w.tx.One(ctx, `SELECT COALESCE(MAX(batch), 0) + 1 FROM peer_deltas`, nil, &number)
	return number, err
}

// WriteLog adds, replaces and forgets deltas of a DID. It never touches one
// that is admitted.
func (w Writer) WriteLog(ctx context.Context, id did.DID, put []rules.LogEntry, drop []evidence.Hash) error {
	for _, entry := range put {
		signatures, err := json.Marshal(entry.Signatures)
		if err != nil {
			return fmt.Errorf("encoding a delta's signatures: %w", err)
		}
		_, err = w.tx.Exec(ctx, `INSERT INTO peer_deltas AS stored
				(did, hash, status, batch, ordinal, fragment, signatures, label_id, label_when)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT (did, hash) DO UPDATE SET
				status = excluded.status, batch = excluded.batch, ordinal = excluded.ordinal,
				signatures = excluded.signatures, label_id = excluded.label_id, label_when = excluded.label_when
			WHERE stored.status <> 'admitted'`,
			id.String(), entry.Hash[:], entry.Status, entry.Batch, entry.Ordinal, entry.Fragment, signatures,
			store.NotNull(entry.ID), store.NotNull(entry.When))
		if err != nil {
			return err
		}
		w.tx.MarkChanged(Scope)
	}
	for _, hash := range drop {
		_, err := w.tx.Exec(ctx, `DELETE FROM peer_deltas WHERE did = $1 AND hash = $2 AND status <> 'admitted'`,
			id.String(), hash[:])
		if err != nil {
			return err
		}
	}
	return nil
}

// Trim forgets the deltas that are not admitted and exceed the bound on
// all of them: the refused before the waiting, and the oldest first.
func (w Writer) Trim(ctx context.Context) error {
	var count int
	_, err := w.tx.One(ctx, `SELECT COUNT(*) FROM peer_deltas WHERE status <> 'admitted'`, nil, &count)
	if err == nil && count > maxUnadmittedDeltas {
		_, err = w.tx.Exec(ctx, `DELETE FROM peer_deltas WHERE (did, hash) IN
			(SELECT did, hash FROM peer_deltas WHERE status <> 'admitted' ORDER BY status, batch LIMIT $1)`,
			count-maxUnadmittedDeltas)
	}
	return err
}
