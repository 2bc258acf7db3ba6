package peer

import (
	"context"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/method/timeline"
	"github.com/didresolver/didresolver/peer/internal/db"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// NewHistorian returns the historian of every numalgo. Only a did:peer:1 has events.
func NewHistorian(store readStore) drivers.Historian { return newDriver(store, concurrent.NewGate()) }

func (d driver) History(ctx context.Context, id did.DID, page did.Page) (did.History, error) {
	if checkNumalgo1(id) != nil {
		return drivers.EmptyHistory(ctx, d, id, page)
	}
	for {
		w, err := timeline.New(id, page)
		if err != nil {
			return did.History{}, err
		}
		head, err := d.store.Head(ctx, id.String())
		if err != nil {
			return did.History{}, failure(ctx, err)
		}
		if head == (db.Head{}) {
			return drivers.EmptyHistory(ctx, d, id, page)
		}
		err = d.withLog(ctx, id.String(), head, func(log *rules.Log) error {
			if err := readPending(ctx, d.store, id.String(), head, log); err != nil {
				return err
			}
			return writeEvents(ctx, w, id.String(), log, fetchFrom(ctx, d.store, id.String()))
		})
		if err == nil {
			return w.History(), nil
		}
		// A batch that replaces pending deltas while they are read looks like damage.
		if now, headErr := d.store.Head(ctx, id.String()); headErr != nil || now == head {
			return did.History{}, failure(ctx, err)
		}
	}
}

// writeEvents orders events by batch. Within a batch the admitted deltas come first, in the order of their versions.
func writeEvents(ctx context.Context, w *timeline.Writer, id string, log *rules.Log, fetch rules.Fetch) error {
	versions, pending := log.Versions(), log.Pending()
	for len(versions)+len(pending) > 0 && !w.IsFull() {
		if len(pending) == 0 || len(versions) > 0 && versions[0].Batch <= pending[0].Batch {
			if w.Next() {
				event := admittedEvent(log, versions[0])
				w.Add(event, evidence.Nowhere)
				w.Spend(sizeOfItems(event.Added) + sizeOfItems(event.Removed))
			}
			versions = versions[1:]
			continue
		}
		if w.Next() {
			entry, decision, err := log.Explain(ctx, pending[0], fetch)
			if err != nil {
				return err
			}
			w.Add(pendingEvent(id, entry.Delta, pending[0].Status, decision), evidence.Nowhere)
		}
		pending = pending[1:]
	}
	return nil
}

func admittedEvent(log *rules.Log, version *rules.Version) did.Event {
	event := did.Event{
		Type: "update", Outcome: did.Applied, ReasonCode: did.ReasonValid,
		Reason: "its signers have the authority that it needs",
		Time:   timeOf(version.Time), Signers: references(version.Signers), VersionID: version.Hash.String(),
	}
	if event.Added, event.Removed = log.Effect(version); version.Index == 0 {
		event.Type, event.Reason = "create", "it hashes to the DID"
	}
	return event
}

// sizeOfItems counts each byte several times, so that a page of huge fragments ends at a few megabytes.
func sizeOfItems(items did.Items) (size int) {
	const weight, overhead = 8, 16
	for _, id := range slices.Concat(items.Keys, items.Services, items.Rules) {
		size += weight * (overhead + len(id))
	}
	return size
}

func pendingEvent(id string, delta wire.Delta, status rules.Status, decision rules.DeltaDecision) did.Event {
	event := did.Event{
		Type: "update", Outcome: did.Waiting, ReasonCode: decision.Code, Reason: decision.Reason,
		Time: timeOf(rules.ClaimedTime(delta)), Signers: references(decision.Signers),
	}
	if peerdelta.DIDOf(delta.Fragment) == id {
		event.Type = "create"
	}
	if status == rules.Refused {
		event.Outcome = did.Ignored
	}
	if decision.Status == rules.Admitted {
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
