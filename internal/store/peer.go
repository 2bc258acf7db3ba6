package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	// maxUnadmittedDeltas bounds the waiting and refused deltas of all DIDs together.
	maxUnadmittedDeltas = 20_000
	// maxStagedBatchSize bounds one DID's deltas in one import, since they are judged together.
	maxStagedBatchSize = 128 << 20
)

// PeerLog returns a DID's deltas, the admitted ones in their order.
func (s *Store) PeerLog(ctx context.Context, id did.DID) ([]evidence.PeerLogEntry, error) {
	return peerLog(ctx, s.reader, id)
}

// PeerLog is like [Store.PeerLog].
func (tx *Tx) PeerLog(ctx context.Context, id did.DID) ([]evidence.PeerLogEntry, error) {
	return peerLog(ctx, tx.Statements, id)
}

func peerLog(ctx context.Context, s *Statements, id did.DID) (log []evidence.PeerLogEntry, err error) {
	err = s.Each(ctx, `SELECT hash, status, batch, ordinal, fragment, signatures, label_id, label_when
		FROM peer_deltas WHERE did = $1 ORDER BY status, ordinal, batch, hash`, []any{id.String()}, func(scan Scanner) error {
		var entry evidence.PeerLogEntry
		var hash, signatures []byte
		if err := scan(&hash, &entry.Status, &entry.Batch, &entry.Ordinal, &entry.Fragment, &signatures, &entry.ID, &entry.When); err != nil {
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

// NextPeerBatch returns a number above that of every stored batch.
func (tx *Tx) NextPeerBatch(ctx context.Context) (number int64, err error) {
	_, err = tx.One(ctx, `SELECT COALESCE(MAX(batch), 0) + 1 FROM peer_deltas`, nil, &number)
	return number, err
}

// WritePeerLog adds, replaces and forgets deltas of a DID. It never touches one
// that is admitted.
func (tx *Tx) WritePeerLog(ctx context.Context, id did.DID, put []evidence.PeerLogEntry, drop []evidence.Hash) error {
	for _, entry := range put {
		signatures, err := json.Marshal(entry.Signatures)
		if err != nil {
			return fmt.Errorf("encoding a delta's signatures: %w", err)
		}
		_, err = tx.Exec(ctx, `INSERT INTO peer_deltas AS stored
				(did, hash, status, batch, ordinal, fragment, signatures, label_id, label_when)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) ON CONFLICT (did, hash) DO UPDATE SET
				status = excluded.status, batch = excluded.batch, ordinal = excluded.ordinal, signatures = excluded.signatures,
				label_id = excluded.label_id, label_when = excluded.label_when
			WHERE stored.status <> 'admitted'`,
			id.String(), entry.Hash[:], entry.Status, entry.Batch, entry.Ordinal, entry.Fragment, signatures,
			NotNull(entry.ID), NotNull(entry.When))
		if err != nil {
			return err
		}
		tx.MarkChanged(Peer)
	}
	for _, hash := range drop {
		_, err := tx.Exec(ctx, `DELETE FROM peer_deltas WHERE did = $1 AND hash = $2 AND status <> 'admitted'`, id.String(), hash[:])
		if err != nil {
			return err
		}
	}
	return nil
}

// TrimPeerDeltas forgets the deltas that are not admitted and exceed the bound on
// all of them: the refused before the waiting, and the oldest first.
func (tx *Tx) TrimPeerDeltas(ctx context.Context) error {
	var count int
	_, err := tx.One(ctx, `SELECT COUNT(*) FROM peer_deltas WHERE status <> 'admitted'`, nil, &count)
	if err == nil && count > maxUnadmittedDeltas {
		_, err = tx.Exec(ctx, `DELETE FROM peer_deltas WHERE (did, hash) IN
			(SELECT did, hash FROM peer_deltas WHERE status <> 'admitted' ORDER BY status, batch LIMIT $1)`, count-maxUnadmittedDeltas)
	}
	return err
}

// StagePeerDelta sets a delta aside until [Tx.TakeStagedPeerDeltas].
func (tx *Tx) StagePeerDelta(ctx context.Context, submission evidence.PeerSubmission) error {
	_, err := tx.Exec(ctx, `INSERT INTO peer_staged_deltas (did, batch, delta) VALUES ($1, $2, $3)`,
		submission.DID.String(), submission.Batch, submission.Delta)
	return err
}

// TakeStagedPeerDeltas returns all that is staged for one DID, or no deltas if nothing is left.
func (tx *Tx) TakeStagedPeerDeltas(ctx context.Context) (id did.DID, deltas []json.RawMessage, err error) {
	var text string
	var batch int64
	if found, err := tx.One(ctx, `SELECT did, batch FROM peer_staged_deltas ORDER BY did, batch LIMIT 1`, nil, &text, &batch); err != nil || !found {
		return id, nil, err
	}
	size := 0
	err = tx.Each(ctx, `SELECT delta FROM peer_staged_deltas WHERE did = $1 AND batch = $2`, []any{text, batch}, func(scan Scanner) error {
		var delta []byte
		err := scan(&delta)
		if deltas, size = append(deltas, delta), size+len(delta); size > maxStagedBatchSize {
			return fmt.Errorf("the deltas of %.100s are larger than %d MiB together", text, maxStagedBatchSize>>20)
		}
		return err
	})
	if err == nil {
		_, err = tx.Exec(ctx, `DELETE FROM peer_staged_deltas WHERE did = $1 AND batch = $2`, text, batch)
	}
	if err == nil {
		id, err = did.Parse(text)
	}
	return id, deltas, err
}

// AddPeerLongForm returns false if the long form is stored already.
func (tx *Tx) AddPeerLongForm(ctx context.Context, short, long string) (bool, error) {
	isNew, err := tx.Exec(ctx, `INSERT INTO peer_long_forms (short_form, long_form) VALUES ($1, $2) ON CONFLICT DO NOTHING`, short, long)
	if isNew {
		tx.MarkChanged(Peer)
	}
	return isNew, err
}

// PeerLongForm returns the DID that a short form is the hash of.
func (s *Store) PeerLongForm(ctx context.Context, short string) (long did.DID, found bool, err error) {
	var text string
	found, err = s.reader.One(ctx, `SELECT long_form FROM peer_long_forms WHERE short_form = $1`, []any{short}, &text)
	if err == nil && found && long.UnmarshalText([]byte(text)) != nil {
		err = errors.New("the store is damaged: a long form is not a DID")
	}
	return long, found, err
}

// Peer is the scope of that evidence.
const Peer Scope = "peer"
