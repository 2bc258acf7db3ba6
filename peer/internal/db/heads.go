package db

import (
	"context"
	"math/rand/v2"
	"strings"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// A Head sums up what is stored for a did:peer:1 or a short form. It is zero if nothing is.
type Head struct {
	rules.Totals
	// Fingerprint changes whenever the document may have.
	Fingerprint int64
}

// HasDeltas tells a did:peer:1 from a short form.
func HasDeltas(id string) bool { return strings.HasPrefix(id, "did:peer:1") }

func (h Head) checksum(id string) int64 {
	return store.Checksum([]byte(id), store.Number(h.Admitted), store.Number(h.AdmittedSum), store.Number(h.HashSum),
		store.Number(h.PendingSum), store.Number(h.Fingerprint))
}

// Head fails with [store.ErrDamaged] if the head is damaged, or is missing although the DID has rows.
func (r Reader) Head(ctx context.Context, id string) (head Head, err error) {
	var checksum int64
	found, err := r.from.One(r.from.Brief(ctx), `SELECT admitted, admitted_sum, hash_sum, pending_sum, fingerprint,
			checksum FROM peer_heads WHERE did = $1`, []any{id},
		&head.Admitted, &head.AdmittedSum, &head.HashSum, &head.PendingSum, &head.Fingerprint, &checksum)
	switch {
	case err != nil:
		return Head{}, err
	case found && checksum != head.checksum(id):
		return Head{}, store.Damagedf("the head of a did:peer does not match its checksum")
	case found:
		return head, nil
	}
	// This looks for the head again, since the DID's first rows may have been committed meanwhile.
	found, err = r.from.One(r.from.Brief(ctx), `SELECT 1 WHERE NOT EXISTS (SELECT 1 FROM peer_heads WHERE did = $1) AND
		(EXISTS (SELECT 1 FROM peer_deltas WHERE did = $1) OR
			EXISTS (SELECT 1 FROM peer_long_forms WHERE short_form = $1))`,
		[]any{id}, new(int))
	if err == nil && found {
		err = store.Damagedf("the head of a did:peer is missing")
	}
	return Head{}, err
}

// PutHead replaces the head that a DID had before, and returns the new one.
func (w Writer) PutHead(ctx context.Context, id string, before Head, totals rules.Totals) (head Head, err error) {
	if head = (Head{totals, before.Fingerprint}); !totals.HasAdmittedOf(before.Totals) {
		head.Fingerprint = rand.Int64() //nolint:gosec // It is no secret.
		w.tx.MarkChanged(Scope)
	}
	if totals == (rules.Totals{}) {
		_, err = w.tx.Exec(ctx, `DELETE FROM peer_heads WHERE did = $1`, id)
		return Head{}, err
	}
	_, err = w.tx.Exec(w.tx.Brief(ctx), `INSERT INTO peer_heads
			(did, admitted, admitted_sum, hash_sum, pending_sum, fingerprint, checksum)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (did) DO UPDATE SET
			admitted = excluded.admitted, admitted_sum = excluded.admitted_sum, hash_sum = excluded.hash_sum,
			pending_sum = excluded.pending_sum, fingerprint = excluded.fingerprint, checksum = excluded.checksum`,
		id, head.Admitted, head.AdmittedSum, head.HashSum, head.PendingSum, head.Fingerprint, head.checksum(id))
	return head, err
}

// EachDID calls visit with each did:peer:1, and then each short form, that any table has.
func EachDID(ctx context.Context, from store.Snapshot, visit func(id string) error) error {
	return store.EachName(ctx, from, `SELECT did FROM (
			SELECT did FROM (SELECT did FROM peer_heads WHERE did > $1 ORDER BY did LIMIT $2) AS heads UNION
			SELECT did FROM (SELECT DISTINCT did FROM peer_deltas WHERE did > $1 ORDER BY did LIMIT $2) AS logs UNION
			SELECT short_form FROM
				(SELECT short_form FROM peer_long_forms WHERE short_form > $1 ORDER BY short_form LIMIT $2) AS forms
		) AS dids WHERE did > $1 ORDER BY did LIMIT $2`, "", visit)
}
