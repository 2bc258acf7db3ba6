package peer

import (
	"cmp"
	"context"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/method/timeline"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// NewHistorian returns the historian of every numalgo. Only a did:peer:1 has events.
func NewHistorian(store readStore) drivers.Historian { return driver{store} }

func (d driver) History(ctx context.Context, id did.DID, page did.Page) (did.History, error) {
	if checkNumalgo1(id) != nil {
		return drivers.EmptyHistory(ctx, d, id, page)
	}
	w, err := timeline.New(id, page)
	if err != nil {
		return did.History{}, err
	}
	log, err := d.store.Log(ctx, id)
	if err != nil {
		return did.History{}, did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	if len(log) == 0 {
		return drivers.EmptyHistory(ctx, d, id, page)
	}
	events, err := eventsOf(ctx, id, log)
	if ctx.Err() != nil {
		return did.History{}, did.ErrUnavailable.Wrap(ctx.Err(), "the history was not ready in time")
	} else if err != nil {
		return did.History{}, did.ErrInternal.Wrap(err, "the store is damaged")
	}
	for _, event := range events {
		if w.Next() {
			w.Add(event.Event, evidence.Nowhere)
		}
	}
	return w.History(), nil
}

type batchedEvent struct {
	did.Event
	batch int64
}

// eventsOf orders events by batch. Within a batch the admitted deltas come first, in the order of their versions.
func eventsOf(ctx context.Context, id did.DID, log []rules.LogEntry) (events []batchedEvent, err error) {
	// Merging an empty batch gives the decision on each stored delta.
	latest := slices.MaxFunc(log, func(a, b rules.LogEntry) int { return cmp.Compare(a.Batch, b.Batch) }).Batch
	outcome, err := rules.Merge(ctx, id.String(), log, nil, latest+1)
	if err != nil {
		return nil, err
	}
	versions, err := rules.Read(ctx, id.String(), log)
	if err != nil {
		return nil, err
	}
	for i, effect := range rules.Effects(versions) {
		version := versions[i]
		event := did.Event{
			Type: "update", Outcome: did.Applied, ReasonCode: did.ReasonValid,
			Reason: "its signers have the authority that it needs",
			Time:   timeOf(version), Signers: references(outcome.Decisions[version.Hash].Signers),
			VersionID: version.Hash.String(), Added: effect.Added, Removed: effect.Removed,
		}
		if i == 0 {
			event.Type, event.Reason = "create", "it hashes to the DID"
		}
		events = append(events, batchedEvent{event, version.Batch})
	}
	for _, entry := range log {
		if entry.Status != rules.Admitted {
			event := unadmittedEvent(id, entry, outcome.Decisions[entry.Hash])
			events = append(events, batchedEvent{event, entry.Batch})
		}
	}
	slices.SortStableFunc(events, func(a, b batchedEvent) int { return cmp.Compare(a.batch, b.batch) })
	return events, nil
}

func unadmittedEvent(id did.DID, entry rules.LogEntry, verdict rules.DeltaDecision) did.Event {
	event := did.Event{
		Type: "update", Outcome: did.Waiting, ReasonCode: verdict.Code, Reason: verdict.Reason,
		Time: timeOf(rules.Version{Time: rules.ClaimedTime(entry.Delta)}), Signers: references(verdict.Signers),
	}
	if wire.DIDOf(entry.Fragment) == id.String() {
		event.Type = "create"
	}
	if entry.Status == rules.Refused {
		event.Outcome = did.Ignored
	}
	if verdict.Status == rules.Admitted {
		event.ReasonCode, event.Reason = did.ReasonAwaitsDelta, "it is judged again with the next batch"
	}
	return event
}

func references(keyIDs []string) []string {
	list := make([]string, len(keyIDs))
	for i, id := range keyIDs {
		list[i] = "#" + id
	}
	return list
}
