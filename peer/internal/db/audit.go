package db

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// An Audit is what checking every row of a did:peer:1 has found.
type Audit struct {
	// Damage is the first that was found, or nil.
	Damage error

	id string
	// head is valid if hasHead is set.
	head    Head
	hasHead bool
	// admitted and pending hold the sound rows, the admitted ones in their order. found sums them up.
	admitted, pending []soundRow
	found             rules.Totals
	// damaged holds the hashes of the other rows, as they are stored.
	damaged []any
}

type soundRow struct {
	hash     evidence.Hash
	status   rules.Status
	batch    int64
	ordinal  int
	checksum int64
}

// Audit must run on a snapshot or in a transaction. Damage is a finding, and no error.
func (r Reader) Audit(ctx context.Context, id string) (*Audit, error) {
	a := &Audit{id: id}
	note := func(err error) error {
		if !errors.Is(err, store.ErrDamaged) {
			return err
		}
		a.Damage = cmp.Or(a.Damage, err)
		return nil
	}
	head, err := r.Head(ctx, id)
	if a.head, a.hasHead = head, err == nil; note(err) != nil || a.hasHead && head == (Head{}) {
		return a, err
	}
	// This order makes the query use the primary key, as a look-up of one delta does.
	err = r.from.Each(ctx, selectDeltas+`ORDER BY hash`, []any{id}, func(scan store.Scanner) error {
		entry, checksum, err := scanDelta(scan)
		if err == nil && checksum == entry.Checksum(id) {
			a.add(soundRow{entry.Hash, entry.Status, entry.Batch, entry.Ordinal, checksum})
			return nil
		}
		if err := note(cmp.Or(err, store.Damagedf("a did:peer delta does not match its checksum"))); err != nil {
			return err
		}
		var hash, other any
		err = scan(&hash, &other, &other, &other, &other, &other, &other, &other, &other)
		a.damaged = append(a.damaged, hash)
		return err
	})
	if err = note(err); a.found != head.Totals {
		a.Damage = cmp.Or(a.Damage, errVanished())
	}
	slices.SortFunc(a.admitted, func(x, y soundRow) int { return cmp.Compare(x.ordinal, y.ordinal) })
	return a, err
}

func (a *Audit) add(row soundRow) {
	if a.found.Add(row.status, row.hash, row.checksum); row.status == rules.Admitted {
		a.admitted = append(a.admitted, row)
	} else {
		a.pending = append(a.pending, row)
	}
}

// Records counts the rows.
func (a *Audit) Records() int { return len(a.admitted) + len(a.pending) + len(a.damaged) }

// unbroken counts the admitted deltas before the first that is lost.
func (a *Audit) unbroken() (count int) {
	for count < len(a.admitted) && a.admitted[count].ordinal == count {
		count++
	}
	return count
}

// hasAllAdmitted reports whether every admitted delta is sound, so that any damage is in the head or in a delta
// that has no effect.
func (a *Audit) hasAllAdmitted() bool {
	if a.hasHead {
		return a.found.HasAdmittedOf(a.head.Totals)
	}
	return len(a.damaged) == 0 && a.unbroken() == len(a.admitted)
}
