package factom

import (
	"cmp"
	"context"
	"strconv"

	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/internal/concurrent"
)

// load decodes one of the checkpoints of a segment.
func (r *replay) load(ctx context.Context, name string, i int, into any) error {
	if err := concurrent.Expired(ctx); err != nil {
		return err
	}
	return r.driver.checkpoints.get(ctx, r.chain, name+strconv.Itoa(i), &r.index.Segments[i].End, into)
}

// fold brings a new history to the nearest state before a segment. It then offers apply each change from there on,
// until that returns false. No signature is verified.
func (r *replay) fold(ctx context.Context, h *rules.History, first int, apply func(rules.Change) bool) error {
	for first > 0 && !r.index.Segments[first].HasStart {
		first--
	}
	if first == 0 && len(r.index.Segments[0].Hashes) == 0 {
		var events []event
		if err := r.load(ctx, eventsName, 0, &events); err != nil || len(events) == 0 {
			return cmp.Or(err, errNoCheckpoint)
		}
		h.NotCreated = events[0].Reason
	}
	for i := first; i < len(r.index.Segments); i++ {
		if !r.index.Segments[i].hasChanges() {
			continue
		}
		var part segmentChanges
		if err := r.load(ctx, changesName, i, &part); err != nil {
			return err
		}
		if i == first && part.Start != nil {
			h.Restore(*part.Start)
		}
		for _, change := range part.Changes {
			if !apply(change) {
				return nil
			}
		}
	}
	return nil
}

// newest returns the history at the end of the index, which may lack its marks.
func (r *replay) newest(ctx context.Context) (*rules.History, error) {
	if r.history != nil {
		return r.history, nil
	}
	h := rules.NewHistory(r.chain, r.driver.compat)
	if len(r.index.Segments) == 0 {
		return h, nil
	}
	return h, r.fold(ctx, h, len(r.index.Segments)-1, func(c rules.Change) bool { h.Apply(c); return true })
}

// restore makes a replay that has only its index ready for the next entry.
func (r *replay) restore(ctx context.Context) error {
	history, err := r.newest(ctx)
	if err != nil {
		return err
	}
	var marks []byte
	for i, info := range r.index.Segments {
		if marks = nil; info.HasMarks {
			if err := r.load(ctx, marksName, i, &marks); err != nil {
				return err
			}
			history.RestoreMarks(marks)
		}
	}
	var last *segment
	if i := len(r.index.Segments) - 1; r.index.end().Count%r.driver.limits.segmentEntries != 0 {
		last = &segment{marks: marks}
		if err = r.load(ctx, eventsName, i, &last.events); err == nil && r.index.Segments[i].hasChanges() {
			err = r.load(ctx, changesName, i, &last.changes)
		}
	}
	if err == nil {
		r.history, r.last = history, last
	}
	return err
}
