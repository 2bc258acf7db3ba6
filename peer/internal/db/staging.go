package db

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/store"
)

// maxStagedBatchSize bounds the bytes of one batch in an import, since a batch is merged in memory.
const maxStagedBatchSize = 128 << 20

// Stage sets a delta aside until [Writer.TakeStaged].
func (w Writer) Stage(ctx context.Context, submission Submission) error {
	_, err := w.tx.Exec(ctx, `INSERT INTO peer_staged_deltas (did, batch, delta) VALUES ($1, $2, $3)`,
		submission.DID.String(), submission.Batch, submission.Delta)
	return err
}

// TakeStaged removes and returns the next staged batch, or no deltas if nothing is left.
func (w Writer) TakeStaged(ctx context.Context) (id did.DID, deltas []json.RawMessage, err error) {
	var text string
	var batch int64
	const first = `SELECT did, batch FROM peer_staged_deltas ORDER BY did, batch LIMIT 1`
	if found, err := w.tx.One(ctx, first, nil, &text, &batch); err != nil || !found {
		return id, nil, err
	}
	size := 0
	const query = `SELECT delta FROM peer_staged_deltas WHERE did = $1 AND batch = $2`
	err = w.tx.Each(ctx, query, []any{text, batch}, func(scan store.Scanner) error {
		var delta []byte
		err := scan(&delta)
		if deltas, size = append(deltas, delta), size+len(delta); size > maxStagedBatchSize {
			return fmt.Errorf("the deltas of %.100s are larger than %d MiB together", text, maxStagedBatchSize>>20)
		}
		return err
	})
	if err == nil {
		_, err = w.tx.Exec(ctx, `DELETE FROM peer_staged_deltas WHERE did = $1 AND batch = $2`, text, batch)
	}
	if err == nil {
		id, err = did.Parse(text)
	}
	return id, deltas, err
}
