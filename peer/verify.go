package peer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/db"
)

var errWrongCheckpoint = errors.New("a checkpoint is damaged, or differs from what the deltas give")

// Verify finds faults in a snapshot, and repairs each in a transaction of its own, which looks at the DID again.
func (p plugin) Verify(ctx context.Context, v *method.Verification) error {
	return p.store.Read(ctx, func(from store.Snapshot) error {
		return db.EachDID(ctx, from, func(id string) error {
			records, fault := check(ctx, db.NewReader(from.Reader()), id)
			if v.Records += records; !isFault(fault) {
				return fault
			}
			var err error
			if v.Repair {
				err = p.store.WriteSlowly(ctx, func(tx *store.Tx) error { return repair(ctx, db.NewWriter(tx), id) })
			}
			if err != nil && !isFault(err) {
				return err
			}
			problem := fmt.Sprintf("%.100q: %v", id, fault)
			if !errors.Is(fault, errWrongCheckpoint) && (!v.Repair || err != nil) {
				problem += "; an import of its evidence mends that"
			}
			v.Report(problem, v.Repair && err == nil)
			return nil
		})
	})
}

func isFault(err error) bool {
	return errors.Is(err, store.ErrDamaged) || errors.Is(err, errWrongCheckpoint)
}

// check returns the first fault of a did:peer:1 or a short form.
func check(ctx context.Context, from db.Reader, id string) (records int, err error) {
	if !db.HasDeltas(id) {
		long, found, err := from.LongForm(ctx, id)
		if err == nil && found && !isLongFormOf(long.String(), id) {
			err = store.Damagedf("a long form does not match its hash")
		}
		return 1, err
	}
	audit, err := from.Audit(ctx, id)
	if err = cmp.Or(err, audit.Damage); err == nil {
		err = asDamage(checkLog(ctx, from, id))
	}
	return audit.Records(), err
}

func checkLog(ctx context.Context, from db.Reader, id string) error {
	head, err := from.Head(ctx, id)
	if err != nil {
		return err
	}
	log, err := replay(ctx, from, id, head)
	if err != nil {
		return err
	}
	fetch := fetchFrom(ctx, from, id)
	if err := log.CheckAuthority(ctx, fetch); err != nil {
		return err
	}
	names, err := from.CheckpointNames(ctx, id)
	if err != nil || len(names) == 0 {
		return err
	}
	want := checkpointsFrom(log, 0)
	if head.Admitted > 0 {
		result, err := answer(log, everyVersion, fetch)
		if err == nil {
			want[answerName] = encodeAnswer(result, head)
		} else if !errors.Is(err, did.ErrInvalidOptions) { // An answer that is too large has no checkpoint.
			return err
		}
	}
	for _, name := range names {
		if data, err := from.Checkpoint(ctx, id, name); err != nil || data == nil || !bytes.Equal(data, want[name]) {
			return cmp.Or(err, errWrongCheckpoint)
		}
	}
	return nil
}

// repair fails with the fault that is left, so that nothing is changed in vain. The next request makes the
// checkpoints again.
func repair(ctx context.Context, tx db.Writer, id string) error {
	isRepaired, err := tx.RemoveStray(ctx, id, isLongFormOf)
	if err == nil && !isRepaired && db.HasDeltas(id) {
		err = tx.Repair(ctx, id)
	}
	if err == nil {
		_, err = check(ctx, tx.Reader, id)
	}
	return err
}
