package sidetree

import (
	"context"

	"github.com/didresolver/didresolver/internal/evidence"
)

// IndexVersion is raised whenever the same files would be read into other
// operations, so that stores rebuild what they derived with the older rules.
const IndexVersion = 1

type batchStore interface {
	NextUnreadSidetreeAnchor(ctx context.Context) (anchor evidence.SidetreeAnchor, found bool, err error)
	SidetreeFile(ctx context.Context, uri string) (data []byte, found bool, err error)
	PutSidetreeBatch(ctx context.Context, anchor evidence.SidetreeAnchor, batch evidence.SidetreeBatch) error
}

// Index derives the operations of every batch that is new or has gained a file, and
// calls done after each, with the faults and the missing files that it found.
func Index(ctx context.Context, store batchStore, done func(evidence.SidetreeBatch)) error {
	for {
		anchor, found, err := store.NextUnreadSidetreeAnchor(ctx)
		if err != nil || !found {
			return err
		}
		var readErr error
		batch := rulesOf(anchor.Network).ReadBatch(anchor, func(uri string) (data []byte, found bool) {
			if readErr == nil {
				data, found, readErr = store.SidetreeFile(ctx, uri)
			}
			return data, found
		})
		// A file that could not be read is not a file that is missing.
		if readErr != nil {
			return readErr
		}
		if err := store.PutSidetreeBatch(ctx, anchor, batch); err != nil {
			return err
		}
		done(batch)
	}
}
