package sidetree

import (
	"context"
	"fmt"

	"github.com/didresolver/didresolver/internal/method"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/method/timeline"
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

func (d *stored) history(ctx context.Context, asked did.DID, id identifier, page did.Page) (did.History, error) {
	if _, err := timeline.New(asked, page); err != nil {
		return did.History{}, err
	}
	_, initial, err := d.parseQuestion(ctx, asked, "")
	if err != nil {
		return did.History{}, err
	}
	coverage, err := d.store.Coverage(ctx, id.network)
	if err != nil {
		return did.History{}, method.StoreFailure(err)
	}
	var result did.History
	fill := func(history *protocol.History) (err error) {
		result, err = pageOf(ctx, history, asked, page)
		result.Evidence.MissingFiles = coverage.MissingFiles
		d.ledger.vouchFor(&result.Evidence, id.network, coverage.Witness)
		result.Evidence.WaitingOperations = waitingIn(history, initial)
		return err
	}
	isEmpty := false
	err = d.withHistory(ctx, id, func(history *protocol.History) error {
		if isEmpty = len(history.Verdicts) == 0; isEmpty {
			return nil
		}
		return fill(history)
	})
	if err == nil && isEmpty {
		return drivers.EmptyHistory(ctx, covered{d, d}, asked, page)
	}
	if err != nil {
		return did.History{}, method.StoreFailure(err)
	}
	return result, nil
}

func pageOf(ctx context.Context, history *protocol.History, asked did.DID, page did.Page) (did.History, error) {
	w, err := timeline.New(asked, page)
	if err != nil {
		return did.History{}, err
	}
	for i := 0; i < len(history.Verdicts) && !w.IsFull(); i++ {
		if !w.Next() {
			continue
		}
		verdict, err := history.Explain(ctx, i)
		if err != nil {
			return did.History{}, err
		}
		event := eventOf(verdict)
		if event.Outcome == did.Applied {
			version, cost := history.Versions[verdict.Version], 0
			if event.VersionID = versionID(version); version.Position != verdict.Operation.Position {
				event.Reason += fmt.Sprintf(
					"; it took effect with the operation at height %d, which shows the changes of both",
					version.Position.Height())
			} else if event.Added, event.Removed, cost, err = history.Changes(ctx, verdict.Version); err != nil {
				return did.History{}, err
			}
			w.Spend(cost)
		}
		w.Add(event, verdict.Operation.Position)
	}
	return w.History(), nil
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
