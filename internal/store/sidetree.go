package store

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// AddSidetreeFile stores a file, and marks the batches that wait for it as unread.
// It returns false if the store knows as much of the file already.
func (tx *Tx) AddSidetreeFile(ctx context.Context, file evidence.SidetreeFile) (bool, error) {
	stored, found, err := tx.sidetreeFile(ctx, file.URI)
	switch {
	case err != nil:
		return false, err
	case found && fileImplies(stored, file):
		return false, nil
	case found && !fileImplies(file, stored):
		return false, fmt.Errorf("the file %.100q %w, which gives it other bytes", file.URI, ErrContradiction)
	}
	uri := NotNull(file.URI)
	_, err = tx.Exec(ctx, `INSERT INTO sidetree_files (uri, data, fault, larger_than) VALUES ($1, $2, $3, $4)
		ON CONFLICT (uri) DO UPDATE SET data = excluded.data, larger_than = excluded.larger_than`,
		uri, NotNull(file.Data), AsText(file.Fault), file.LargerThan)
	if err != nil {
		return false, err
	}
	// The file may name others, which nobody has asked for yet.
	_, err = tx.Exec(ctx, `UPDATE sidetree_batches SET unread = TRUE, retry_at = 0, failed_since = 0
		WHERE (network, txn) IN (SELECT network, txn FROM sidetree_missing_files WHERE uri = $1)`, uri)
	return true, err
}

// fileImplies reports whether a says all that b does.
func fileImplies(a, b evidence.SidetreeFile) bool {
	switch {
	case a.Fault != "" || b.Fault != "":
		return a.Fault != "" && b.Fault != ""
	case b.LargerThan > 0:
		return a.LargerThan >= b.LargerThan || len(a.Data) > b.LargerThan
	default:
		return a.LargerThan == 0 && bytes.Equal(a.Data, b.Data)
	}
}

// SidetreeFile returns what is known of the file that a URI names.
func (s *Store) SidetreeFile(ctx context.Context, uri string) (evidence.SidetreeFile, bool, error) {
	return s.reader.sidetreeFile(ctx, uri)
}

func (s *Statements) sidetreeFile(ctx context.Context, uri string) (file evidence.SidetreeFile, found bool, err error) {
	file.URI = uri
	found, err = s.One(ctx, `SELECT data, fault, larger_than FROM sidetree_files WHERE uri = $1`,
		[]any{NotNull(uri)}, &file.Data, &file.Fault, &file.LargerThan)
	return file, found, err
}

const selectAnchors = `SELECT network, txn, unix_time, anchor_string, lock_writer, lock_fault FROM sidetree_anchors `

// anchors runs a query that begins with selectAnchors.
func (s *Statements) anchors(ctx context.Context, query string, args ...any) (list []evidence.SidetreeAnchor, err error) {
	err = s.Each(ctx, query, args, func(scan Scanner) error {
		a, err := scanAnchor(scan)
		list = append(list, a)
		return err
	})
	return list, err
}

func scanAnchor(scan Scanner) (a evidence.SidetreeAnchor, err error) {
	var unixTime int64
	err = scan(&a.Network, &a.Position, &unixTime, &a.AnchorString, &a.LockWriter, &a.LockFault)
	a.Time = FromUnix(unixTime)
	return a, err
}

// AddSidetreeAnchor stores an anchor, or the verdict on a stored one's lock, and
// marks its batch as unread. It returns false if the store knows as much already.
func (tx *Tx) AddSidetreeAnchor(ctx context.Context, anchor evidence.SidetreeAnchor) (bool, error) {
	contradiction := func(format string, args ...any) error {
		return fmt.Errorf("the %s anchor at height %d, index %d %w, %s",
			anchor.Network, anchor.Position.Height(), anchor.Position.Index(), ErrContradiction, fmt.Sprintf(format, args...))
	}
	scanned, err := tx.scannedBefore(ctx, anchor.Network)
	if err != nil {
		return false, err
	}
	list, err := tx.anchors(ctx, selectAnchors+`WHERE network = $1 AND txn = $2`, anchor.Network, anchor.Position)
	if err != nil {
		return false, err
	}
	if len(list) == 0 && scanned.has(anchor.Position.Height()) {
		return false, contradiction("by which that block has no such anchor")
	}
	for _, stored := range list {
		switch {
		case !isSameTransaction(stored, anchor):
			return false, contradiction("which has %.110q at %s", stored.AnchorString, stored.Time.Format(time.RFC3339))
		case anchor.LockWriter != "":
			return false, nil
		case stored.LockWriter != "":
		case (stored.LockFault == "") != (anchor.LockFault == ""):
			return false, contradiction("which has another verdict on its lock")
		default:
			return false, nil
		}
	}
	return true, tx.putAnchor(ctx, anchor)
}

func isSameTransaction(a, b evidence.SidetreeAnchor) bool {
	return a.Position == b.Position && a.Time.Equal(b.Time) && a.AnchorString == b.AnchorString
}

func (tx *Tx) putAnchor(ctx context.Context, anchor evidence.SidetreeAnchor) error {
	_, err := tx.Exec(ctx, `INSERT INTO sidetree_anchors (network, txn, unix_time, anchor_string, lock_writer, lock_fault)
		VALUES ($1, $2, $3, $4, $5, $6)
		ON CONFLICT (network, txn) DO UPDATE SET lock_writer = excluded.lock_writer, lock_fault = excluded.lock_fault`,
		anchor.Network, anchor.Position, anchor.Time.Unix(), NotNull(anchor.AnchorString),
		AsText(anchor.LockWriter), AsText(anchor.LockFault))
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `INSERT INTO sidetree_batches (network, txn, unread, fault) VALUES ($1, $2, TRUE, '')
		ON CONFLICT (network, txn) DO UPDATE SET unread = TRUE`, anchor.Network, anchor.Position)
	return err
}

// dropAnchors deletes the anchors from one position to another, with all that came
// of them. Their files stay, since another anchor may name them.
func (tx *Tx) dropAnchors(ctx context.Context, network evidence.SidetreeNetwork, first, last evidence.Position) error {
	tx.MarkChanged(Sidetree)
	if err := tx.dropDerived(ctx, network, first, last); err != nil {
		return err
	}
	for _, table := range []string{"sidetree_batches", "sidetree_anchors"} {
		if _, err := tx.Exec(ctx, `DELETE FROM `+table+` WHERE network = $1 AND txn BETWEEN $2 AND $3`, network, first, last); err != nil {
			return err
		}
	}
	return nil
}

// Sidetree is the scope of that evidence.
const Sidetree Scope = "sidetree"
