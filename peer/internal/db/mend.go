package db

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// beginMending rebuilds the indexes, since a row that a damaged index hides can be neither replaced nor removed.
func (w Writer) beginMending(ctx context.Context) error {
	if *w.isMending {
		return nil
	}
	*w.isMending = true
	return w.tx.RebuildIndexes(ctx)
}

// Repair removes the damaged rows of a DID and sums up the rest anew, if no admitted delta is lost by that.
func (w Writer) Repair(ctx context.Context, id string) error {
	a, err := w.Audit(ctx, id)
	if err != nil || !a.hasAllAdmitted() {
		return err
	}
	return w.keepOnly(ctx, a, a.found, nil)
}

func (w Writer) keepOnly(ctx context.Context, a *Audit, kept rules.Totals, others []soundRow) error {
	hashes := slices.Clone(a.damaged)
	for _, row := range others {
		hashes = append(hashes, row.hash[:])
	}
	for _, hash := range hashes {
		if _, err := w.tx.Exec(ctx, `DELETE FROM peer_deltas WHERE did = $1 AND hash = $2`, a.id, hash); err != nil {
			return err
		}
	}
	if _, err := w.PutHead(ctx, a.id, Head{}, kept); err != nil {
		return err
	}
	return w.DeleteCheckpoints(ctx, a.id)
}

// Mend prepares a damaged DID for the deltas that are staged for it. It cuts the log off before the first delta that
// is lost, and stages the sound deltas behind the cut to be merged last. Once all that is merged, check tells
// whether the log admits what it did before. If it does not, the transaction must not be committed.
func (w Writer) Mend(ctx context.Context, id string) (check func() error, err error) {
	if err := w.beginMending(ctx); err != nil {
		return nil, err
	}
	a, err := w.Audit(ctx, id)
	if err != nil {
		return nil, err
	}
	if a.hasAllAdmitted() {
		return func() error { return nil }, w.keepOnly(ctx, a, a.found, nil)
	}
	cut, err := w.placeCut(ctx, a)
	if err != nil {
		return nil, err
	}
	var kept rules.Totals
	var behind []soundRow
	for i, row := range slices.Concat(a.admitted, a.pending) {
		if i < cut || row.status != rules.Admitted && cut > 0 && row.batch <= a.admitted[cut-1].batch {
			kept.Add(row.status, row.hash, row.checksum)
			continue
		}
		entry, err := w.Delta(ctx, id, row.hash)
		if err == nil {
			err = w.stage(ctx, id, batchLimit+row.batch, peerdelta.Encode(entry.Delta))
		}
		if behind = append(behind, row); err != nil {
			return nil, err
		}
	}
	return func() error { return w.checkMended(ctx, a) }, w.keepOnly(ctx, a, kept, behind)
}

// placeCut returns how many admitted deltas stay. The lost delta may belong to the batch before it, so that batch is
// merged again if the archive has a part of it.
func (w Writer) placeCut(ctx context.Context, a *Audit) (cut int, err error) {
	cut = a.unbroken()
	start, lastBatch := cut, map[evidence.Hash]bool{}
	for ; start > 0 && a.admitted[start-1].batch == a.admitted[cut-1].batch; start-- {
		lastBatch[a.admitted[start-1].hash] = true
	}
	const query = `SELECT delta FROM peer_staged_deltas WHERE did = $1`
	err = w.tx.Each(ctx, query, []any{a.id}, func(scan store.Scanner) error {
		var text []byte
		err := scan(&text)
		if delta, malformed := wire.Parse(text); malformed == nil && lastBatch[sha256.Sum256(delta.Fragment)] {
			cut = start
		}
		return err
	})
	return cut, err
}

// checkMended keeps an archive that lacks the lost delta from bringing back a key which that delta had deleted.
func (w Writer) checkMended(ctx context.Context, before *Audit) error {
	after, err := w.Audit(ctx, before.id)
	if err = cmp.Or(err, after.Damage); err != nil {
		return err
	}
	var first rules.Totals
	for _, row := range after.admitted[:min(len(after.admitted), before.head.Admitted)] {
		first.Add(row.status, row.hash, 0)
	}
	// Without a head, all that is known is how many rows there were.
	if before.hasHead && first.Admitted == before.head.Admitted && first.HashSum == before.head.HashSum ||
		!before.hasHead && after.Records() >= before.Records() && after.holdsAllOf(before) {
		return nil
	}
	return fmt.Errorf("%w; the archive does not bring back what %s had admitted: import a newer export of it",
		cmp.Or(before.Damage, store.ErrDamaged), before.id)
}

func (a *Audit) holdsAllOf(before *Audit) bool {
	isAdmitted := map[evidence.Hash]bool{}
	for _, row := range a.admitted {
		isAdmitted[row.hash] = true
	}
	return !slices.ContainsFunc(before.admitted, func(row soundRow) bool {
		return !isAdmitted[row.hash] || row.ordinal >= len(a.admitted)
	})
}

// RemoveStray removes what is stored under a name if none of it is sound, head included. That is what a flipped bit
// in a row's DID leaves behind. The DID that the row belonged to misses it, and is mended by itself.
func (w Writer) RemoveStray(
	ctx context.Context, name string, isLongFormOf func(long, short string) bool,
) (bool, error) {
	a, err := w.Audit(ctx, name)
	if err != nil || a.hasHead || len(a.admitted)+len(a.pending) > 0 || len(a.damaged) > 1 {
		return false, err
	}
	long, err := w.longFormText(ctx, name)
	if err != nil && !errors.Is(err, store.ErrDamaged) {
		return false, err
	}
	if isLongFormOf(long, name) {
		_, err := w.PutHead(ctx, name, Head{}, totalsOfLongForm(long))
		return err == nil, err
	}
	for _, query := range []string{
		`DELETE FROM peer_deltas WHERE did = $1`, `DELETE FROM peer_long_forms WHERE short_form = $1`,
		`DELETE FROM peer_heads WHERE did = $1`,
	} {
		if _, err := w.tx.Exec(ctx, query, name); err != nil {
			return false, err
		}
	}
	return true, nil
}

// FinishMending removes the strays, if anything was mended.
func (w Writer) FinishMending(ctx context.Context, isLongFormOf func(long, short string) bool) error {
	if !*w.isMending {
		return nil
	}
	var names []string
	err := w.tx.Each(ctx, `WITH held AS (SELECT did FROM peer_deltas UNION SELECT short_form FROM peer_long_forms)
		SELECT did FROM (SELECT did FROM held EXCEPT SELECT did FROM peer_heads) AS headless UNION
		SELECT did FROM (SELECT did FROM peer_heads EXCEPT SELECT did FROM held) AS rowless`,
		nil, func(scan store.Scanner) error {
			names = append(names, "")
			return scan(&names[len(names)-1])
		})
	for _, name := range names {
		if err == nil {
			_, err = w.RemoveStray(ctx, name, isLongFormOf)
		}
	}
	return err
}
