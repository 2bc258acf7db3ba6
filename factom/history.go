package factom

import (
	"context"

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
	f := d.followers[chain.Network]
	if f == nil {
		return d.entries.history(ctx, id, chain, page)
	}
	status, err := f.catchUp(ctx, chain, false)
	if err != nil {
		return did.History{}, err
	}
	history, err := d.entries.history(ctx, id, chain, page)
	history.Evidence = status.evidence()
	return history, err
}

// history reads the chain from its start for each page, since a replay keeps nothing of ignored entries.
func (d storedDriver) history(
	ctx context.Context, id did.DID, chain wire.Chain, page did.Page,
) (did.History, error) {
	for {
		w, err := timeline.New(id, page)
		if err != nil {
			return did.History{}, err
		}
		state, err := d.completeChain(ctx, chain)
		if err != nil {
			return did.History{}, err
		}
		replay := rules.NewHistory(chain, d.compat)
		for readTo, count := evidence.Nowhere, 0; readTo < state.Last && !w.IsFull(); {
			entries, err := d.nextEntries(ctx, chain, readTo, state.Last, count)
			if err != nil {
				return did.History{}, err
			}
			for _, entry := range entries {
				if verdict := replay.Add(entry); w.Next() {
					w.Add(eventOf(entry, verdict, replay), entry.Position)
				}
			}
			readTo, count = entries[len(entries)-1].Position, count+len(entries)
		}
		// Start again if an import has meanwhile inserted an entry among those that were read.
		if now, err := d.completeChain(ctx, chain); err != nil || now.Insertions == state.Insertions {
			return w.History(), err
		}
	}
}

func eventOf(entry wire.Entry, verdict rules.EntryVerdict, replay *rules.History) did.Event {
	event := did.Event{Type: rules.TypeOf(entry), Time: entry.Time}
	if verdict.Signer != "" {
		event.Signers = []string{"#" + verdict.Signer}
	}
	if verdict.Err != nil {
		event.Outcome, event.ReasonCode = did.Ignored, evidence.CodeOf(verdict.Err)
		event.Reason = verdict.Err.Error()
		return event
	}
	event.Outcome, event.ReasonCode = did.Applied, did.ReasonValid
	event.Reason = "it is signed by a key of enough priority"
	if len(replay.Versions) == 1 {
		event.Reason = "it is the chain's first entry"
	}
	event.VersionID = replay.Versions[len(replay.Versions)-1].EntryHash.String()
	event.Added, event.Removed = replay.LastChanges()
	return event
}
