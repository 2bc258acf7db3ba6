package db

import (
	"context"
	"crypto/sha256"
	"errors"
	"log/slog"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// upgradeStep is about how long one transaction of an upgrade runs, and so how much a kill can undo.
const upgradeStep = 2 * time.Second

// Upgrade gives the rows of an older store their checksums and heads. On any other store it is one query.
// The function isLongFormOf checks a stored long form against its short form.
func Upgrade(ctx context.Context, s *store.Store, log *slog.Logger, isLongFormOf func(long, short string) bool) error {
	for {
		var left int
		if _, err := s.Reader().One(ctx, `SELECT COUNT(*) FROM peer_upgrades`, nil, &left); err != nil || left == 0 {
			return err
		}
		log.InfoContext(ctx, "adding checksums to the did:peer records of an older store", "didsLeft", left)
		err := s.Write(ctx, func(tx *store.Tx) error {
			for started := time.Now(); time.Since(started) < upgradeStep; {
				var id string
				found, err := tx.One(ctx, `DELETE FROM peer_upgrades WHERE did = (SELECT MIN(did) FROM peer_upgrades)
					RETURNING did`, nil, &id)
				if err != nil || !found {
					return err
				}
				if err := NewWriter(tx).upgrade(ctx, id, isLongFormOf); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
}

// upgrade gives no checksum to what is damaged already, so that it stays known as damaged.
func (w Writer) upgrade(ctx context.Context, id string, isLongFormOf func(long, short string) bool) (err error) {
	var totals rules.Totals
	if HasDeltas(id) {
		totals, err = w.addChecksums(ctx, id)
	} else {
		var long string
		if long, err = w.longFormText(ctx, id); isLongFormOf(long, id) {
			totals = totalsOfLongForm(long)
		} else {
			totals.AdmittedSum = -1 // No long form has this checksum.
		}
	}
	if err == nil {
		_, err = w.PutHead(ctx, id, Head{}, totals)
	}
	return err
}

func (w Writer) addChecksums(ctx context.Context, id string) (totals rules.Totals, err error) {
	checksums := map[evidence.Hash]int64{}
	err = w.tx.Each(ctx, selectDeltas, []any{id}, func(scan store.Scanner) error {
		entry, _, err := scanDelta(scan)
		if err != nil && !errors.Is(err, store.ErrDamaged) {
			return err
		}
		checksum := entry.Checksum(id)
		if totals.Add(entry.Status, entry.Hash, checksum); err == nil && entry.Hash == sha256.Sum256(entry.Fragment) {
			checksums[entry.Hash] = checksum
		}
		return nil
	})
	for hash, checksum := range checksums {
		if err == nil {
			const query = `UPDATE peer_deltas SET checksum = $3 WHERE did = $1 AND hash = $2`
			_, err = w.tx.Exec(w.tx.Brief(ctx), query, id, hash[:], checksum)
		}
	}
	return totals, err
}
