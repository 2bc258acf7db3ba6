package factom

import (
	"context"
	"slices"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

var errNoVersion = did.ErrNotFound.Withf("the DID has no such version")

// A versionQuestion asks for the version that has a hash, or was the newest at a time, or is the newest.
type versionQuestion struct {
	id     did.DID
	chain  wire.Chain
	compat bool
	hash   *evidence.Hash
	time   *time.Time
	result did.Result
}

func (q *versionQuestion) isForNewest() bool { return q.hash == nil && q.time == nil }

// A search applies changes until the next would pass the version that is asked for.
type search struct {
	*versionQuestion
	history *rules.History
	next    *rules.Version
}

func (s *search) apply(c rules.Change) bool {
	if s.next != nil {
		return false
	}
	if s.hash != nil && s.history.Latest.EntryHash == *s.hash && s.history.Versions > 0 ||
		s.time != nil && c.Time.After(*s.time) {
		s.next = &c.Version
		return false
	}
	s.history.Apply(c)
	return true
}

func (q *versionQuestion) fromScratch(r *replay, run func(visit func(*segment)) error) error {
	s := search{versionQuestion: q, history: rules.NewHistory(q.chain, q.compat)}
	err := run(func(part *segment) {
		for _, change := range part.changes.Changes {
			if q.isForNewest() || !s.apply(change) {
				return
			}
		}
	})
	switch {
	case err != nil:
		return err
	case s.next == nil:
		return q.answer(r.history.State(), nil)
	default:
		return q.answerOld(s, r.history.Deactivated)
	}
}

func (q *versionQuestion) fromCheckpoints(ctx context.Context, r *replay) error {
	first := slices.IndexFunc(r.index.Segments, func(info segmentInfo) bool {
		return q.hash != nil && info.mayHave(*q.hash) ||
			q.time != nil && info.MaxTime.After(*q.time) && info.Hashes != nil
	})
	if first < 0 {
		newest, err := r.newest(ctx)
		if err != nil {
			return err
		}
		return q.answer(newest.State(), nil)
	}
	s := search{versionQuestion: q, history: rules.NewHistory(q.chain, q.compat)}
	if err := r.fold(ctx, s.history, first, s.apply); err != nil {
		return err
	}
	if s.next == nil {
		return q.answer(s.history.State(), nil)
	}
	return q.answerOld(s, r.index.isDeactivated())
}

// answerOld says of an old version whether the DID is deactivated now.
func (q *versionQuestion) answerOld(s search, isDeactivated bool) error {
	err := q.answer(s.history.State(), s.next)
	q.result.Metadata.Deactivated = isDeactivated && err == nil
	return err
}

func (q *versionQuestion) answer(state rules.State, next *rules.Version) error {
	switch {
	case state.NotCreated != "":
		return did.ErrNotFound.Withf("the chain's first entry makes no DID: %s", state.NotCreated)
	case state.Versions == 0 || q.hash != nil && state.Latest.EntryHash != *q.hash:
		return errNoVersion
	}
	document := state.Render(q.id.String(), diddoc.MaxSize)
	if document == nil {
		return diddoc.CheckSize(diddoc.MaxSize + 1)
	}
	metadata := did.Metadata{
		Created: state.Created, VersionID: state.Latest.EntryHash.String(), Deactivated: state.Deactivated,
		CanonicalID: canonicalID(q.chain),
	}
	if state.Versions > 1 {
		metadata.Updated = state.Latest.Time
	}
	if next != nil {
		metadata.NextUpdate, metadata.NextVersionID = next.Time, next.EntryHash.String()
	}
	if version := state.Latest.MethodVersion; version != "" {
		metadata.Method = jsontree.Encode(jsontree.NewObject().Set("didMethodVersion", version))
	}
	q.result = did.Result{Document: document, Metadata: metadata, Evidence: did.Evidence{Source: did.SourceStore}}
	return nil
}
