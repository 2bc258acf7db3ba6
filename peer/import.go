package peer

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/peer/internal/db"
)

// An importer is the [method.Import] of did:peer.
type importer struct {
	tx       db.Writer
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
		id, deltas, err := i.tx.TakeStaged(ctx)
		if err != nil {
			return err
		}
		if len(deltas) == 0 {
			return i.tx.Trim(ctx)
		}
		verdicts, err := submit(ctx, i.tx, id, deltas)
		if errors.Is(err, did.ErrInvalidDID) {
			verdicts = slices.Repeat([]Verdict{{Outcome: Refused, Reason: err.Error()}}, len(deltas))
		} else if err != nil {
			return err
		}
		for _, verdict := range verdicts {
			if i.count(verdict); !verdict.Repeated && verdict.Outcome != Refused {
				i.progress.New++
			}
		}
		i.progress.Report()
	}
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
