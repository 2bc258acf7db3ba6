package peer

import (
	"cmp"
	"context"
	"errors"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/db"
)

// An importer is the [method.Import] of did:peer.
type importer struct {
	tx       db.Writer
	logs     *logCache
	progress *method.Progress
}

func (i importer) Add(ctx context.Context, kind string, line *archive.Fields) (isNew bool, err error) {
	if kind == db.KindDelta {
		submission, err := db.ParseSubmission(line)
		if err != nil {
			return false, err
		}
		return false, i.tx.Stage(ctx, submission)
	}
	long, err := db.ParseLongForm(line)
	if err != nil {
		return false, err
	}
	if _, isNew, err = StoreLongForm(ctx, i.tx, long); errors.Is(err, did.ErrInvalidDID) {
		i.count(Verdict{Outcome: Refused, Reason: err.Error()})
		return false, nil
	}
	i.count(Verdict{Outcome: Admitted})
	return isNew, err
}

// Finish merges all deltas of a DID as one batch, unless their lines give batch numbers. If they were merged one by
// one, the order of the lines would decide which keys count as deleted.
func (i importer) Finish(ctx context.Context) error {
	for {
		staged, found, err := i.tx.NextStaged(ctx)
		if err != nil {
			return err
		}
		if !found {
			if err := i.tx.FinishMending(ctx, isLongFormOf); err != nil {
				return err
			}
			return i.tx.Trim(ctx)
		}
		id, _ := did.Parse(staged.DID) // It was parsed before it was staged.
		if invalid := checkNumalgo1(id); invalid != nil {
			refusal := Verdict{Outcome: Refused, Reason: invalid.Error()}
			err = i.tx.TakeStaged(ctx, staged, func([]byte) { i.count(refusal) })
		} else {
			err = i.mergeAll(ctx, staged)
		}
		if err != nil {
			return asDamage(err)
		}
	}
}

// mergeAll merges every staged batch of one DID, and reads its log only once for that.
func (i importer) mergeAll(ctx context.Context, staged db.StagedBatch) error {
	u, checkMended, err := i.beginOrMend(ctx, staged.DID)
	if err != nil {
		return err
	}
	for found := true; found && staged.DID == u.id; {
		if err := i.tx.WithRoomFor(ctx, staged, func() error { return i.mergeOne(ctx, u, staged) }); err != nil {
			return err
		}
		if staged, found, err = i.tx.NextStaged(ctx); err != nil {
			return err
		}
	}
	if err := u.finish(ctx); err != nil {
		return err
	}
	return checkMended()
}

func (i importer) mergeOne(ctx context.Context, u *update, staged db.StagedBatch) error {
	b, err := u.merge(ctx, func(add func([]byte)) error { return i.tx.TakeStaged(ctx, staged, add) })
	if err == nil && staged.IsFromArchive() {
		i.countAll(b)
	}
	return err
}

// beginOrMend checks every row of the DID, since a log that comes from checkpoints reads only a few of them.
func (i importer) beginOrMend(ctx context.Context, id string) (u *update, checkMended func() error, err error) {
	audit, err := i.tx.Audit(ctx, id)
	if err = cmp.Or(err, audit.Damage); err == nil {
		u, err = beginUpdate(ctx, i.tx, i.logs, id)
	}
	if !errors.Is(asDamage(err), store.ErrDamaged) {
		return u, func() error { return nil }, err
	}
	if checkMended, err = i.tx.Mend(ctx, id); err == nil {
		u, err = beginUpdate(ctx, i.tx, i.logs, id)
	}
	return u, checkMended, err
}

func (i importer) countAll(b *batch) {
	for _, o := range b.offers {
		verdict := b.verdict(o)
		if i.count(verdict); !verdict.Repeated && verdict.Outcome != Refused {
			i.progress.New++
		}
	}
	i.progress.Report()
}

func (i importer) count(verdict Verdict) {
	switch verdict.Outcome {
	case Admitted:
		i.progress.Admitted++
	case Waiting:
		i.progress.Waiting++
	case Refused:
		i.progress.Refused++
	}
	i.progress.Reason = cmp.Or(i.progress.Reason, verdict.Reason)
}
