package sidetree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// errRestsOnDamage rolls back a repair that would change a document.
var errRestsOnDamage = errors.New("the index rests on damaged evidence")

func (p *plugin) Verify(ctx context.Context, v *method.Verification) error {
	var damaged []db.DamagedRow
	var differences []error
	err := p.store.Read(ctx, func(from db.Reader) (err error) {
		var count int
		if count, damaged, err = from.CheckEvidence(ctx); err != nil {
			return err
		}
		blocks, fault, err := from.CheckWitness(ctx, 0)
		if v.Records += count + blocks; err != nil {
			return err
		} else if fault != "" {
			v.Report(fault, false)
		}
		differences, err = from.CheckIndex(ctx, Indexer())
		return err
	})
	if err != nil {
		return err
	}
	isRepaired := false
	// Without evidence that has vanished, a new index would give older documents.
	all := errors.Join(differences...)
	isLost := errors.Is(all, db.ErrVanished) || errors.Is(all, db.ErrDamagedSchedule)
	if v.Repair && len(damaged)+len(differences) > 0 && !isLost {
		err := p.store.WriteSlowly(ctx, func(tx *db.Tx) error { return p.repair(ctx, tx, damaged) })
		if isRepaired = err == nil; err != nil && !errors.Is(err, errRestsOnDamage) {
			return err
		}
	}
	for _, row := range damaged {
		v.Report(row.Cause.Error(), isRepaired)
	}
	for _, difference := range differences {
		v.Report(difference.Error(), isRepaired)
	}
	return checkpoints().EachDID(ctx, p.store.Statements, func(name string) error {
		return p.verifyCheckpoints(ctx, v, name)
	})
}

// repair makes the index again if the evidence is sound. Damaged evidence is dropped only if all that is derived
// holds without it, as it does once an import has brought a sound copy. Otherwise an older document could return.
func (p *plugin) repair(ctx context.Context, tx *db.Tx, damaged []db.DamagedRow) error {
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

func (p *plugin) verifyCheckpoints(ctx context.Context, v *method.Verification, name string) error {
	isSound := false
	asked, _ := did.Parse(name) // A name that is damaged gives no identifier either.
	if id, err := parseIdentifier(asked); err == nil {
		err := p.store.Read(ctx, func(from db.Reader) (err error) {
			isSound, err = areCheckpointsSound(ctx, from, id)
			return err
		})
		// Damaged operations have been reported, and leave nothing to compare with.
		if errors.Is(err, store.ErrDamaged) || errors.Is(err, errTooManyOperations) {
			return nil
		} else if err != nil || isSound {
			return err
		}
	}
	if v.Repair {
		err := p.store.Write(ctx, func(tx *db.Tx) error { return checkpoints().DeleteAll(ctx, tx.Shared(), name) })
		if err != nil {
			return err
		}
	}
	v.Report(fmt.Sprintf("a checkpoint of %.100s differs from what its operations give", name), v.Repair)
	return nil
}

// areCheckpointsSound compiles a DID from nothing. A checkpoint that later evidence has outdated is
// never used, and passes.
func areCheckpointsSound(ctx context.Context, from db.Reader, id identifier) (bool, error) {
	names, err := checkpoints().Names(ctx, from.Statements, id.canonical())
	if err != nil || len(names) == 0 {
		return true, err
	}
	h, err := compileLong(ctx, from, id, nil)
	if err != nil {
		return false, err
	}
	for _, name := range names {
		isSound, err := h.agreesWith(ctx, from, name)
		if err != nil || !isSound {
			return false, err
		}
	}
	return true, nil
}

func (h *longHistory) agreesWith(ctx context.Context, from db.Reader, name string) (bool, error) {
	switch name {
	case summariesName:
		stored, err := readCheckpoint[[]protocol.Summary](ctx, from, h.id, name)
		if stored == nil {
			return false, err
		}
		return h.agreesWithSummaries(ctx, *stored)
	case latestName:
		stored, err := readCheckpoint[latestAnswer](ctx, from, h.id, name)
		if stored == nil {
			return false, err
		} else if stored.Fingerprint != h.fingerprint {
			return h.agreesWithSnapshot(ctx, stored.Snapshot)
		}
		latest, err := h.latest(ctx)
		return reflect.DeepEqual(latest, *stored), err
	default:
		stored, err := readCheckpoint[protocol.Snapshot](ctx, from, h.id, name)
		if stored == nil {
			return false, err
		}
		return h.agreesWithSnapshot(ctx, *stored)
	}
}

func (h *longHistory) agreesWithSnapshot(ctx context.Context, stored protocol.Snapshot) (bool, error) {
	if !h.IsInForce(stored.Mark) {
		return true, nil
	}
	snapshot, err := h.SnapshotAt(ctx, stored.Mark)
	return reflect.DeepEqual(snapshot, stored), err
}

func (h *longHistory) agreesWithSummaries(ctx context.Context, stored []protocol.Summary) (bool, error) {
	byChecksum := map[int64]protocol.Summary{}
	for _, s := range stored {
		byChecksum[s.Checksum] = s
	}
	for i := range h.summaries {
		s, isStored := byChecksum[h.summaries[i].Checksum]
		if isStored && s.Signature != protocol.SignatureUnchecked && h.summaries[i].Spends != "" {
			if _, err := h.IsSigned(ctx, &h.summaries[i]); err != nil {
				return false, err
			}
		}
		own := h.summaries[i]
		if own.Compact(); s.Signature == protocol.SignatureUnchecked {
			own.Signature = s.Signature
		}
		if isStored && !reflect.DeepEqual(own, s) {
			return false, nil
		}
	}
	return true, nil
}
