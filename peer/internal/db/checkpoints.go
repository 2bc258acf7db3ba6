package db

import (
	"context"

	"github.com/didresolver/didresolver/internal/method/checkpoint"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

func checkpoints() checkpoint.Table { return checkpoint.Table{Scope: Scope, Rules: rules.Edition} }

// Checkpoint returns nil if there is no such checkpoint, or it is damaged.
func (r Reader) Checkpoint(ctx context.Context, id, name string) ([]byte, error) {
	return checkpoints().Get(ctx, r.from, id, name)
}

// CheckpointNames includes those of damaged checkpoints.
func (r Reader) CheckpointNames(ctx context.Context, id string) ([]string, error) {
	return checkpoints().Names(ctx, r.from, id)
}

// PutCheckpoint adds or replaces a checkpoint.
func (w Writer) PutCheckpoint(ctx context.Context, id, name string, data []byte) error {
	return checkpoints().Put(w.tx.Brief(ctx), w.tx, id, name, data)
}

// DeleteCheckpoint removes one checkpoint.
func (w Writer) DeleteCheckpoint(ctx context.Context, id, name string) error {
	return checkpoints().Delete(w.tx.Brief(ctx), w.tx, id, name)
}

// DeleteCheckpoints removes all those of a DID, and makes every process forget the answers that it has from them.
func (w Writer) DeleteCheckpoints(ctx context.Context, id string) error {
	head, err := w.Head(ctx, id)
	if err == nil {
		_, err = w.PutHead(ctx, id, Head{}, head.Totals)
	}
	if err != nil {
		return err
	}
	return checkpoints().DeleteAll(ctx, w.tx, id)
}
