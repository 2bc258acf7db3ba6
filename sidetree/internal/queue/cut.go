package queue

import (
	"context"
	"errors"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// operationsWithoutLock is the most that the reference implementation reads from a batch that names no value lock.
const operationsWithoutLock = 100

// Terms say what a batch may hold.
type Terms struct {
	Network protocol.Network
	// Rules are those in force at Height, the earliest at which the batch can be anchored.
	Rules  protocol.Rules
	Height int64
	// MaxOperations may lower the limit of the rules.
	MaxOperations int
	// WriterLockID is named by a batch of more than 100 operations.
	WriterLockID string
}

// A Batch is empty if no operation was ready.
type Batch struct {
	protocol.WrittenBatch
	// Dropped counts the operations that no batch can hold, because they were damaged in the store or a protocol
	// version has made the files smaller than one of them.
	Dropped int
}

// IsDue reports whether a batch is full, or its oldest operation has waited for the interval.
func IsDue(
	ctx context.Context, from db.Reader, network protocol.Network, interval time.Duration, maxOperations int,
) (bool, error) {
	backlog, err := from.Unbatched(ctx, network)
	return backlog.Count > 0 && (backlog.Count >= int64(maxOperations) || backlog.Age >= interval), err
}

// Cut makes a batch of the oldest operations, stores its files, and ties the operations to its anchor string.
// It passes over an operation whose DID has changed since it was checked, until it has been checked again.
func Cut(ctx context.Context, tx *db.Tx, terms Terms) (Batch, error) {
	batch, taken, err := cut(ctx, tx, terms)
	if err != nil {
		return Batch{}, err
	}
	return batch, tx.AssignBatch(ctx, taken, batch.AnchorString)
}

// Take is like [Cut], but drops the operations from the queue. The same transaction must anchor the batch for good.
func Take(ctx context.Context, tx *db.Tx, terms Terms) (Batch, error) {
	batch, taken, err := cut(ctx, tx, terms)
	if err != nil {
		return Batch{}, err
	}
	return batch, tx.Dequeue(ctx, taken)
}

func cut(ctx context.Context, tx *db.Tx, terms Terms) (batch Batch, taken []db.Pending, err error) {
	limits := terms.Rules.Limits
	ready, err := tx.Ready(ctx, terms.Network, limits, terms.Height, min(terms.MaxOperations, limits.MaxOperations))
	if err != nil {
		return batch, nil, err
	}
	var dropped []db.Pending
	operations := make([]protocol.Operation, 0, len(ready))
	for _, p := range ready {
		if p.Damage != nil {
			dropped = append(dropped, p)
		} else {
			taken, operations = append(taken, p), append(operations, p.Operation)
		}
	}
	if len(operations) > 0 {
		batch.WrittenBatch, err = limits.WriteBatch(operations, terms.WriterLockID, operationsWithoutLock, ipfs.CIDOf)
	}
	if errors.Is(err, protocol.ErrTooLarge) {
		dropped = append(dropped, taken[0])
	} else if err != nil {
		return batch, nil, err
	}
	for _, file := range batch.Files {
		if _, err := tx.AddFile(ctx, file); err != nil {
			return batch, nil, err
		}
	}
	batch.Dropped = len(dropped)
	return batch, taken[:batch.Operations], tx.Dequeue(ctx, dropped)
}
