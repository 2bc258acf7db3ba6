package db

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// maxUnadmittedDeltas bounds the waiting and refused deltas of all DIDs together.
const maxUnadmittedDeltas = 20_000

const selectDeltas = `SELECT hash, status, batch, ordinal, fragment, signatures, label_id, label_when, checksum
	FROM peer_deltas WHERE did = $1 `

// scanDelta does not compare the checksum.
func scanDelta(scan store.Scanner) (entry rules.LogEntry, checksum int64, err error) {
	var hash, signatures []byte
	if err := scan(&hash, &entry.Status, &entry.Batch, &entry.Ordinal, &entry.Fragment, &signatures,
		&entry.ID, &entry.When, &checksum); err != nil {
		return entry, 0, err
	}
	if copy(entry.Hash[:], hash); len(hash) != len(entry.Hash) || json.Unmarshal(signatures, &entry.Signatures) != nil {
		err = store.Damagedf("a did:peer delta cannot be read")
	}
	return entry, checksum, err
}

// eachDelta visits only sound rows, and returns their totals.
func (r Reader) eachDelta(
	ctx context.Context, id, clause string, args []any, visit func(rules.LogEntry) error,
) (found rules.Totals, err error) {
	err = r.from.Each(ctx, selectDeltas+clause, append([]any{id}, args...), func(scan store.Scanner) error {
		entry, checksum, err := scanDelta(scan)
		if err != nil {
			return err
		}
		if checksum != entry.Checksum(id) {
			return store.Damagedf("a did:peer delta does not match its checksum")
		}
		found.Add(entry.Status, entry.Hash, checksum)
		return visit(entry)
	})
	return found, err
}

func errVanished() error { return store.Damagedf("a did:peer delta is missing") }

// EachAdmitted visits the admitted deltas that a head stands for, in their order. They never change, so this needs
// no snapshot. Only its result tells whether one was missing.
func (r Reader) EachAdmitted(ctx context.Context, id string, head Head, visit func(rules.LogEntry) error) error {
	const clause = `AND status = 'admitted' AND ordinal < $2 ORDER BY ordinal`
	found, err := r.eachDelta(ctx, id, clause, []any{head.Admitted}, visit)
	if err == nil && !found.HasAdmittedOf(head.Totals) {
		return errVanished()
	}
	return err
}

// EachPending visits the waiting and refused deltas. It fails unless they are those that a head stands for.
func (r Reader) EachPending(ctx context.Context, id string, head Head, visit func(rules.LogEntry) error) error {
	found, err := r.eachDelta(ctx, id, `AND status IN ('refused', 'waiting')`, nil, visit)
	if err == nil && found.PendingSum != head.PendingSum {
		return errVanished()
	}
	return err
}

// Delta returns a delta that must be stored.
func (r Reader) Delta(ctx context.Context, id string, hash evidence.Hash) (entry rules.LogEntry, err error) {
	_, err = r.eachDelta(r.from.Brief(ctx), id, `AND hash = $2`, []any{hash[:]}, func(found rules.LogEntry) error {
		entry = found
		return nil
	})
	if err == nil && entry.Hash != hash {
		err = errVanished()
	}
	return entry, err
}

// NextBatch returns a number above that of every stored batch.
func (w Writer) NextBatch(ctx context.Context) (number int64, err error) {
	_, err = w.tx.One(w.tx.Brief(ctx), `SELECT COALESCE(MAX(batch), 0) + 1 FROM peer_deltas`, nil, &number)
	return number, err
}

// WriteLog adds, replaces and forgets deltas of a DID. It never touches one that is admitted. The caller must
// then put the head.
func (w Writer) WriteLog(ctx context.Context, id string, put iter.Seq[rules.LogEntry], drop []evidence.Hash) error {
	for entry := range put {
		signatures, err := json.Marshal(entry.Signatures)
		if err != nil {
			return fmt.Errorf("encoding a delta's signatures: %w", err)
		}
		_, err = w.tx.Exec(w.tx.Brief(ctx), `INSERT INTO peer_deltas AS stored
				(did, hash, status, batch, ordinal, fragment, signatures, label_id, label_when, checksum)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) ON CONFLICT (did, hash) DO UPDATE SET
				status = excluded.status, batch = excluded.batch, ordinal = excluded.ordinal,
				signatures = excluded.signatures, label_id = excluded.label_id, label_when = excluded.label_when,
				checksum = excluded.checksum
			WHERE stored.status <> 'admitted'`,
			id, entry.Hash[:], entry.Status, entry.Batch, entry.Ordinal, entry.Fragment, signatures,
			store.NotNull(entry.ID), store.NotNull(entry.When), entry.Checksum(id))
		if err != nil {
			return err
		}
	}
	for _, hash := range drop {
		const query = `DELETE FROM peer_deltas WHERE did = $1 AND hash = $2 AND status <> 'admitted'`
		if _, err := w.tx.Exec(w.tx.Brief(ctx), query, id, hash[:]); err != nil {
			return err
		}
	}
	return nil
}

// Trim forgets the deltas that are not admitted and exceed the bound on
// all of them: the refused before the waiting, and the oldest first.
func (w Writer) Trim(ctx context.Context) error {
	for {
		var count int
		_, err := w.tx.One(ctx, `SELECT COUNT(*) FROM peer_deltas WHERE status <> 'admitted'`, nil, &count)
		if err != nil || count <= maxUnadmittedDeltas {
			return err
		}
		sums := map[string]int64{}
		err = w.tx.Each(ctx, `DELETE FROM peer_deltas WHERE (did, hash) IN
			(SELECT did, hash FROM peer_deltas WHERE status <> 'admitted' ORDER BY status, batch LIMIT $1)
			RETURNING did, checksum`,
			[]any{min(count-maxUnadmittedDeltas, maxUnadmittedDeltas)}, func(scan store.Scanner) error {
				var id string
				var checksum int64
				err := scan(&id, &checksum)
				sums[id] += checksum
				return err
			})
		if err != nil || len(sums) == 0 {
			return err
		}
		for id, sum := range sums {
			if err := w.subtractPending(ctx, id, sum); err != nil {
				return err
			}
		}
	}
}

// subtractPending leaves a damaged head as it is, so that one DID's damage does not fail the batch of another.
func (w Writer) subtractPending(ctx context.Context, id string, sum int64) error {
	head, err := w.Head(ctx, id)
	if errors.Is(err, store.ErrDamaged) || err == nil && head == (Head{}) {
		return nil
	} else if err != nil {
		return err
	}
	head.PendingSum -= sum
	_, err = w.PutHead(ctx, id, head, head.Totals)
	return err
}
