package factom

import (
	"context"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/method/timeline"
)

// History implements [drivers.Historian].
func (d *Driver) History(ctx context.Context, id did.DID, page did.Page) (did.History, error) {
	chain, err := ChainOf(id)
	if err != nil {
		return did.History{}, err
	}
	var history did.History
	status, err := d.read(ctx, chain, false, func() (err error) {
		history, err = d.entries.history(ctx, id, chain, page)
		return err
	})
	if err == nil && status != nil {
		history.Evidence = status.evidence()
	}
	return history, err
}

func (d *storedDriver) history(
	ctx context.Context, id did.DID, chain wire.Chain, page did.Page,
) (did.History, error) {
	q := &pageQuestion{id: id, page: page}
	if err := q.begin(); err != nil {
		return did.History{}, err
	}
	if err := d.ask(ctx, chain, q); err != nil {
		return did.History{}, err
	}
	return q.writer.History(), nil
}

// A pageQuestion asks for one page of the history.
type pageQuestion struct {
	id     did.DID
	page   did.Page
	writer *timeline.Writer
}

func (q *pageQuestion) begin() (err error) {
	q.writer, err = timeline.New(q.id, q.page)
	return err
}

func (q *pageQuestion) add(events []event) {
	for _, e := range events {
		if q.writer.Next() {
			q.writer.Add(e.Event, e.Position)
			// The ids are what can make a page large. This keeps them to a few megabytes.
			ids := len(e.Added.Keys) + len(e.Added.Services) + len(e.Removed.Keys) + len(e.Removed.Services)
			q.writer.Spend(512 * ids)
		}
	}
}

func (q *pageQuestion) fromScratch(_ *replay, run func(visit func(*segment)) error) error {
	if err := q.begin(); err != nil {
		return err
	}
	return run(func(part *segment) { q.add(part.events) })
}

func (q *pageQuestion) fromCheckpoints(ctx context.Context, r *replay) error {
	if err := q.begin(); err != nil {
		return err
	}
	size := int(r.driver.limits.segmentEntries)
	for i := q.writer.SkipRuns(size); i < len(r.index.Segments) && !q.writer.IsFull(); i++ {
		var events []event
		if err := r.load(ctx, eventsName, i, &events); err != nil {
			return err
		}
		q.add(events)
	}
	return nil
}

// An event is one of a history, as a checkpoint keeps it.
type event struct {
	did.Event
	Position evidence.Position
}

func eventOf(entry wire.Entry, verdict rules.EntryVerdict, history *rules.History) event {
	e := event{did.Event{Type: rules.TypeOf(entry), Time: entry.Time}, entry.Position}
	if verdict.Signer != "" {
		e.Signers = []string{"#" + verdict.Signer}
	}
	if verdict.Err != nil {
		e.Outcome, e.ReasonCode = did.Ignored, evidence.CodeOf(verdict.Err)
		e.Reason = strings.ToValidUTF8(verdict.Err.Error(), "\uFFFD")
		return e
	}
	e.Outcome, e.ReasonCode = did.Applied, did.ReasonValid
	e.Reason = "it is signed by a key of enough priority"
	if history.Versions == 1 {
		e.Reason = "it is the chain's first entry"
	}
	e.VersionID = verdict.Change.EntryHash.String()
	e.Added, e.Removed = history.Explain(verdict.Change)
	return e
}
