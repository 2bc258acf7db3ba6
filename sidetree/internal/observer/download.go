package observer

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
)

// A download gathers the files of one batch as the rules ask for them, so that
// none is fetched that could not count.
type download struct {
	*turn
	patience time.Duration
	deadline time.Time

	timedOut bool
	fetched  []evidence.SidetreeFile
	missing  []string
	// failure is set if a file's absence says nothing about the file.
	failure error
}

func (d *download) file(ctx context.Context, uri string, maxSize int) (file evidence.SidetreeFile, found bool) {
	for _, file := range d.fetched {
		if file.URI == uri && file.Settles(maxSize) {
			return file, true
		}
	}
	if d.failure != nil || slices.Contains(d.missing, uri) {
		return file, false
	}
	if file, found, d.failure = d.Store.SidetreeFile(ctx, uri); d.failure != nil || found && file.Settles(maxSize) {
		return file, d.failure == nil
	}
	limited, cancel := context.WithDeadline(ctx, d.deadline)
	defer cancel()
	file, err := d.Files.Fetch(limited, uri, maxSize, d.patience)
	if errors.Is(err, ipfs.ErrNotAsked) {
		d.failure = err
		return file, false
	} else if err != nil {
		d.Log.DebugContext(ctx, "a file is not available", "uri", uri, "cause", err)
		d.missing, d.timedOut = append(d.missing, uri), d.timedOut || errors.Is(err, ipfs.ErrTimedOut)
		return file, false
	}
	d.fetched = append(d.fetched, file)
	return file, true
}

// save stores the files and the verdict on the lock, unless a reorg has taken the anchor.
func (d *download) save(ctx context.Context, tx *store.Tx, anchor evidence.SidetreeAnchor, block evidence.Hash) error {
	if held, err := tx.HoldsSidetreeAnchor(ctx, anchor, block); err != nil || !held {
		return err
	}
	for _, file := range d.fetched {
		if _, err := tx.AddSidetreeFile(ctx, file); err != nil {
			return err
		}
	}
	if _, err := tx.AddSidetreeAnchor(ctx, anchor); err != nil {
		return err
	}
	if err := tx.NoteSidetreeAttempt(ctx, anchor, d.timedOut); err != nil || d.failure != nil {
		return err
	}
	if err := tx.IndexSidetree(ctx, d.Indexer, func(evidence.SidetreeBatch) {}); err != nil {
		return err
	}
	return tx.PostponeSidetreeBatch(ctx, anchor, d.Grace)
}
