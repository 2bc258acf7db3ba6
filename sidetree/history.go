package sidetree

import (
	"context"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/method/timeline"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// History implements [drivers.Historian].
func (d *Driver) History(ctx context.Context, asked did.DID, page did.Page) (history did.History, err error) {
	id, err := parseIdentifier(asked)
	if err != nil {
		return history, err
	}
	read := func() (_ did.Evidence, err error) {
		history, err = d.stored.history(ctx, asked, id, page)
		return history.Evidence, err
	}
	switch network := d.networks[id.network].(type) {
	case delegate:
		err = errUpstreamCannot("a history")
	case followed:
		var basis did.Evidence
		basis, err = network.whileObserving(ctx, false, read)
		history.Evidence = basis
	default:
		_, err = read()
	}
	return history, err
}

func (d stored) history(ctx context.Context, asked did.DID, id identifier, page did.Page) (did.History, error) {
	w, err := timeline.New(asked, page)
	if err != nil {
		return did.History{}, err
	}
	initial, err := initialState(id, "")
	if err != nil {
		return did.History{}, err
	}
	operations, coverage, err := d.read(ctx, id)
	if err != nil {
		return did.History{}, err
	}
	if len(operations) == 0 {
		return drivers.EmptyHistory(ctx, d, asked, page)
	}
	replay := rulesOf(id.network).Replay(id.emptyDocument(), operations)
	versions := versionWalk{states: replay.States(), id: id.canonical()}
	for _, verdict := range replay.Verdicts {
		if !w.Next() {
			continue
		}
		if err := ctx.Err(); err != nil {
			return did.History{}, did.ErrUnavailable.Wrap(err, "the history was not ready in time")
		}
		event := eventOf(verdict.Verified())
		if event.Outcome == did.Applied {
			version := replay.Versions[verdict.Version]
			if event.VersionID = versionID(version); version.Position != verdict.Operation.Position {
				event.Reason += fmt.Sprintf("; it took effect with the operation at height %d, which shows the changes of both", version.Position.Height())
			} else if event.Added, event.Removed, err = versions.changes(verdict.Version, w); err != nil {
				return did.History{}, did.ErrInvalidDIDDocument.Withf("%v", err)
			}
		}
		w.Add(event, verdict.Operation.Position)
	}
	history := w.History()
	history.Evidence.MissingFiles, history.Evidence.WaitingOperations = coverage.MissingFiles, waitingIn(replay, initial)
	return history, nil
}

func eventOf(verdict protocol.OperationVerdict) did.Event {
	event := did.Event{
		Type: string(verdict.Operation.Type), Outcome: did.Outcome(verdict.Status),
		ReasonCode: verdict.Code, Reason: verdict.Reason, Time: verdict.Operation.Time,
	}
	if verdict.Status == protocol.Superseded {
		event.Outcome = did.Applied
	}
	if verdict.Signer != "" {
		event.Signers = []string{verdict.Signer}
	}
	if event.Reason == "" {
		event.Reason = map[protocol.OperationType]string{
			protocol.Create:     "it is the first create, and hashes to the DID",
			protocol.Update:     "it is signed by the update key that was committed to",
			protocol.Recover:    "it is signed by the recovery key that was committed to",
			protocol.Deactivate: "it is signed by the recovery key that was committed to",
		}[verdict.Operation.Type]
	}
	return event
}

// A versionWalk compares versions in ascending order, and renders each only once.
type versionWalk struct {
	states func(version int) protocol.State
	id     string
	// last is the document before the version at next. Before the first it is empty.
	last diddoc.Document
	next int
}

func (v *versionWalk) changes(version int, w *timeline.Writer) (added, removed did.Items, err error) {
	for v.next = max(v.next, version-1); v.next <= version; v.next++ {
		text := v.states(v.next).Document.Render(v.id)
		document, err := diddoc.Parse(text)
		if err != nil {
			return added, removed, err
		}
		document.Spellings = spellings{}
		w.Spend(len(text))
		added, removed = diddoc.Compare(v.last, document)
		v.last = document
	}
	return added, removed, nil
}
