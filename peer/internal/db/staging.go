package db

import (
	"context"
	"fmt"

	"github.com/didresolver/didresolver/internal/store"
)

// maxStagedBatchSize bounds the bytes of one batch in an import, since a batch is merged in memory.
const maxStagedBatchSize = 128 << 20

// Stage sets a delta aside until [Writer.TakeStaged].
func (w Writer) Stage(ctx context.Context, submission Submission) error {
	return w.stage(ctx, submission.DID.String(), submission.Batch, submission.Delta)
}

func (w Writer) stage(ctx context.Context, id string, batch int64, delta []byte) error {
	const query = `INSERT INTO peer_staged_deltas (did, batch, delta) VALUES ($1, $2, $3)`
	_, err := w.tx.Exec(w.tx.Brief(ctx), query, id, batch, delta)
	return err
}

// A StagedBatch names the staged deltas of one DID that are merged together.
type StagedBatch struct {
	DID    string
	number int64
	// isLarge is set if it has more than 20,000 deltas.
	isLarge bool
}

// IsFromArchive is false for the deltas that [Writer.Mend] has staged.
func (b StagedBatch) IsFromArchive() bool { return b.number < batchLimit }

// NextStaged returns the batch that is to be merged next. All of one DID's batches come in a row.
func (w Writer) NextStaged(ctx context.Context) (batch StagedBatch, found bool, err error) {
	const query = `SELECT did, batch, EXISTS (SELECT 1 FROM peer_staged_deltas s
			WHERE s.did = head.did AND s.batch = head.batch LIMIT 1 OFFSET 20000)
		FROM (SELECT did, batch FROM peer_staged_deltas ORDER BY did, batch LIMIT 1) head`
	found, err = w.tx.One(w.tx.Brief(ctx), query, nil, &batch.DID, &batch.number, &batch.isLarge)
	return batch, found, err
}

// WithRoomFor calls merge, and has the store take less memory meanwhile if the batch is large.
func (w Writer) WithRoomFor(ctx context.Context, batch StagedBatch, merge func() error) error {
	if batch.isLarge {
		return w.tx.WithSmallCache(ctx, merge)
	}
	return merge()
}

// TakeStaged removes a staged batch, and hands each delta of it to visit, which must not use the store.
func (w Writer) TakeStaged(ctx context.Context, batch StagedBatch, visit func(delta []byte)) error {
	const clause = ` FROM peer_staged_deltas WHERE did = $1 AND batch = $2`
	size, args := 0, []any{batch.DID, batch.number}
	err := w.tx.Each(ctx, `SELECT delta`+clause, args, func(scan store.Scanner) error {
		var delta []byte
		if err := scan(&delta); err != nil {
			return err
		}
		if size += len(delta); size > maxStagedBatchSize {
			return fmt.Errorf("the deltas of %.100s are larger than %d MiB together", batch.DID, maxStagedBatchSize>>20)
		}
		visit(delta)
		return nil
	})
	if err == nil {
		_, err = w.tx.Exec(w.tx.Brief(ctx), `DELETE`+clause, args...)
	}
	return err
}
