package store

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/didresolver/didresolver/internal/evidence"
)

// AddSidetreeFile stores a file, and marks the batches that wait for it as unread.
// It returns false if the file is stored already.
func (tx *Tx) AddSidetreeFile(ctx context.Context, file evidence.SidetreeFile) (bool, error) {
	stored, found, err := tx.SidetreeFile(ctx, file.URI)
	if found && !bytes.Equal(stored, file.Data) {
		err = fmt.Errorf("the file %.100q %w, which gives it other bytes", file.URI, ErrContradiction)
	}
	if err != nil || found {
		return false, err
	}
	uri := notNull(file.URI)
	if _, err := tx.exec(ctx, `INSERT INTO sidetree_files (uri, data) VALUES ($1, $2)`, uri, notNull(file.Data)); err != nil {
		return false, err
	}
	_, err = tx.exec(ctx, `UPDATE sidetree_batches SET unread = TRUE
		WHERE (network, txn) IN (SELECT network, txn FROM sidetree_missing_files WHERE uri = $1)`, uri)
	return true, err
}

// SidetreeFile returns the bytes that a URI names.
func (tx *Tx) SidetreeFile(ctx context.Context, uri string) (data []byte, found bool, err error) {
	found, err = tx.one(ctx, `SELECT data FROM sidetree_files WHERE uri = $1`, []any{notNull(uri)}, &data)
	return data, found, err
}

// AddSidetreeAnchor stores an anchor, with its batch unread. It returns false if
// the anchor is stored already.
func (tx *Tx) AddSidetreeAnchor(ctx context.Context, anchor evidence.SidetreeAnchor) (bool, error) {
	var unixTime int64
	var anchorString string
	found, err := tx.one(ctx, `SELECT unix_time, anchor_string FROM sidetree_anchors WHERE network = $1 AND txn = $2`,
		[]any{anchor.Network, anchor.Position}, &unixTime, &anchorString)
	if found && (unixTime != anchor.Time.Unix() || anchorString != anchor.AnchorString) {
		err = fmt.Errorf("the %s anchor at height %d, index %d %w, which has %.110q at %s",
			anchor.Network, anchor.Position.Height(), anchor.Position.Index(), ErrContradiction,
			anchorString, fromUnix(unixTime).Format(time.RFC3339))
	}
	if err != nil || found {
		return false, err
	}
	_, err = tx.exec(ctx, `INSERT INTO sidetree_anchors (network, txn, unix_time, anchor_string) VALUES ($1, $2, $3, $4)`,
		anchor.Network, anchor.Position, anchor.Time.Unix(), notNull(anchor.AnchorString))
	if err != nil {
		return false, err
	}
	return tx.exec(ctx, `INSERT INTO sidetree_batches (network, txn, unread, fault) VALUES ($1, $2, TRUE, '')`,
		anchor.Network, anchor.Position)
}

func fromUnix(seconds int64) time.Time { return time.Unix(seconds, 0).UTC() }
