package db

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// AddFile stores a file, and marks the batches that wait for it to be indexed again. It returns false if the store
// already has that information.
func (tx *Tx) AddFile(ctx context.Context, file protocol.File) (bool, error) {
	const insert = `INSERT INTO sidetree_files (` + fileColumns + `) VALUES ($1, $2, $3, $4, $5) ON CONFLICT (uri) DO `
	uri := store.NotNull(file.URI)
	row := []any{uri, store.NotNull(file.Data), store.AsText(file.Fault), file.LargerThan, fileChecksum(file)}
	isNew, err := tx.Exec(tx.Brief(ctx), insert+`NOTHING`, row...)
	if err == nil && !isNew {
		if isNew, err = tx.addsToStored(ctx, file); isNew {
			_, err = tx.Exec(ctx, insert+`UPDATE SET data = excluded.data, fault = excluded.fault,
				larger_than = excluded.larger_than, checksum = excluded.checksum`, row...)
		}
	}
	if err != nil || !isNew {
		return false, err
	}
	if misses, err := tx.mayMissFiles(ctx); err != nil || !misses {
		return true, err
	}
	// The file may name further files, so its batches are due for fetching at once.
	_, err = tx.Exec(ctx, `UPDATE sidetree_batches SET unread = TRUE, retry_at = 0, failed_since = 0
		WHERE (network, txn) IN (SELECT network, txn FROM sidetree_missing_files WHERE uri = $1)`, uri)
	return true, err
}

// addsToStored reports whether a record should replace the stored one with the same URI.
func (tx *Tx) addsToStored(ctx context.Context, file protocol.File) (bool, error) {
	stored, found, err := tx.File(ctx, file.URI)
	switch {
	case errors.Is(err, store.ErrDamaged): // Overwriting it mends it.
	case err != nil:
		return false, err
	case found && fileImplies(stored, file):
		return false, nil
	case found && !fileImplies(file, stored):
		return false, fmt.Errorf("the file %.100q %w, which gives it other bytes", file.URI, store.ErrContradiction)
	}
	return true, nil
}

// mayMissFiles returns false if no batch misses a file, which saves an import a statement for each file and batch.
func (tx *Tx) mayMissFiles(ctx context.Context) (bool, error) {
	if tx.missesFiles == nil {
		found, err := tx.One(ctx, `SELECT 1 FROM sidetree_missing_files LIMIT 1`, nil, new(int))
		if err != nil {
			return false, err
		}
		tx.missesFiles = &found
	}
	return *tx.missesFiles, nil
}

// fileImplies reports whether record a contains all the information of record b.
func fileImplies(a, b protocol.File) bool {
	switch {
	case a.Fault != "" || b.Fault != "":
		return a.Fault != "" && b.Fault != ""
	case b.LargerThan > 0:
		return a.LargerThan >= b.LargerThan || len(a.Data) > b.LargerThan
	default:
		return a.LargerThan == 0 && bytes.Equal(a.Data, b.Data)
	}
}

// File returns what is known of the file that a URI names.
func (r Reader) File(ctx context.Context, uri string) (file protocol.File, found bool, err error) {
	err = r.Each(ctx, selectFiles+`WHERE uri = $1`, []any{store.NotNull(uri)}, func(scan store.Scanner) (err error) {
		file, err = scanFile(scan)
		found = err == nil
		return err
	})
	return file, found, err
}

// FileWithin is [Reader.File], but returns a file of more than maxSize bytes as one that is only known to be so large.
func (r Reader) FileWithin(ctx context.Context, uri string, maxSize int) (file protocol.File, found bool, err error) {
	var size int
	var checksum int64
	found, err = r.One(r.Brief(ctx), `SELECT length(data), uri, CASE WHEN length(data) <= $2 THEN data END,
		fault, larger_than, checksum FROM sidetree_files WHERE uri = $1`, []any{store.NotNull(uri), maxSize},
		&size, &file.URI, &file.Data, &file.Fault, &file.LargerThan, &checksum)
	switch {
	case err != nil || !found:
		return protocol.File{}, false, err
	case size > maxSize:
		return protocol.File{URI: uri, LargerThan: maxSize}, true, nil
	}
	err = checkFile(file, checksum)
	return file, err == nil, err
}

const (
	fileColumns = `uri, data, fault, larger_than, checksum`
	selectFiles = `SELECT ` + fileColumns + ` FROM sidetree_files `
)

func scanFile(scan store.Scanner) (file protocol.File, err error) {
	var checksum int64
	if err := scan(&file.URI, &file.Data, &file.Fault, &file.LargerThan, &checksum); err != nil {
		return file, err
	}
	return file, checkFile(file, checksum)
}

func checkFile(file protocol.File, checksum int64) error {
	if checksum != fileChecksum(file) {
		return store.Damagedf("the Sidetree file %.100q is altered", file.URI)
	}
	return nil
}
