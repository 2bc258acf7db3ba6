package sidetree

import (
	"cmp"
	"context"
	"errors"

	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/sidetree/internal/db"
)

// errRestsOnDamage rolls back a repair that would change a document.
var errRestsOnDamage = errors.New("the index rests on damaged evidence")

func (p plugin) Verify(ctx context.Context, v *method.Verification) error {
	var damaged []db.DamagedRow
	var differences []string
	err := p.store.Read(ctx, func(from db.Reader) (err error) {
		var count int
		if count, damaged, err = from.CheckEvidence(ctx); err != nil {
			return err
		}
		v.Records += count
		differences, err = from.CheckIndex(ctx, Indexer())
		return err
	})
	if err != nil {
		return err
	}
	isRepaired := false
	if v.Repair && len(damaged)+len(differences) > 0 {
		err := p.store.WriteSlowly(ctx, func(tx *db.Tx) error { return p.repair(ctx, tx, damaged) })
		if isRepaired = err == nil; err != nil && !errors.Is(err, errRestsOnDamage) {
			return err
		}
	}
	for _, row := range damaged {
		v.Report(row.Cause.Error(), isRepaired)
	}
	for _, difference := range differences {
		v.Report(difference, isRepaired)
	}
	return nil
}

// repair makes the index again if the evidence is sound. Damaged evidence is dropped only if all that is derived
// holds without it, as it does once an import has brought a sound copy. Otherwise an older document could return.
func (p plugin) repair(ctx context.Context, tx *db.Tx, damaged []db.DamagedRow) error {
	if len(damaged) == 0 {
		if err := tx.DropIndex(ctx); err != nil {
			return err
		}
		return indexWithProgress(ctx, tx, p.stored.config.Logger)
	}
	for _, row := range damaged {
		if isDropped, err := tx.Drop(ctx, row); err != nil || !isDropped {
			return cmp.Or(err, errRestsOnDamage)
		}
	}
	differences, err := tx.CheckIndex(ctx, Indexer())
	if err == nil && (len(differences) > 0 || tx.CheckBlocks(ctx) != nil) {
		return errRestsOnDamage
	}
	return err
}
