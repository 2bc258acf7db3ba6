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
	basis, err := f.catchUp(ctx, chain, false)
	if err != nil {
		return did.History{}, err
	}
	history, err := d.entries.history(ctx, id, chain, page)
	history.Evidence = basis.evidence()
	return history, err
}

// history reads the chain from its start for each page, since nothing is kept of spam.
func (d storedDriver) history(ctx context.Context, id did.DID, chain wire.Chain, page did.Page) (did.History, error) {
	for {
		w, err := timeline.New(id, page)
		if err != nil {
			return did.History{}, err
		}
		held, err := d.wholeChain(ctx, chain)
		if err != nil {
			return did.History{}, err
		}
		replay := rules.NewHistory(chain, d.compat)
		for readTo, count := evidence.Nowhere, 0; readTo < held.Last && !w.IsFull(); {
			entries, err := d.nextEntries(ctx, chain, readTo, held.Last, count)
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
		// An import may have put an entry among those that were read.
		if now, err := d.wholeChain(ctx, chain); err != nil || now.Insertions == held.Insertions {
			return w.History(), err
		}
	}
}

func eventOf(entry wire.Entry, verdict rules.EntryVerdict, replay *rules.History) did.Event {
	event := did.Event{Type: rules.TypeOf(entry), Time: entry.Time}
	if verdict.Signer != "" {
		event.Signers = []string{"#" + verdict.Signer}
	}
	if verdict.Refusal != nil {
		event.Outcome, event.ReasonCode, event.Reason = did.Ignored, evidence.CodeOf(verdict.Refusal), verdict.Refusal.Error()
		return event
	}
	event.Outcome, event.ReasonCode, event.Reason = did.Applied, did.ReasonValid, "it is signed by a key of enough priority"
	if len(replay.Versions) == 1 {
		event.Reason = "it is the chain's first entry"
	}
	event.VersionID = replay.Versions[len(replay.Versions)-1].EntryHash.String()
	event.Added, event.Removed = replay.LastChanges()
	return event
}
