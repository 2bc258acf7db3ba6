package drivers

import (
	"context"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/timeline"
)

// A Historian explains how one method's documents came about, by the same rules that resolve them.
type Historian interface {
	// History succeeds for a DID that does not resolve, if something was tried with
	// it. Otherwise it fails as [Driver.Resolve] does.
	History(ctx context.Context, id did.DID, page did.Page) (did.History, error)
}

// History asks the method's [Historian]. Without one, a valid DID has no events.
func (r *Router) History(ctx context.Context, id did.DID, page did.Page) (did.History, error) {
	route, err := r.routeOf(id)
	if err != nil {
		return did.History{}, err
	}
	if route.Historian != nil {
		return route.Historian.History(ctx, id, page)
	}
	return EmptyHistory(ctx, route.Driver, id, page)
}

// EmptyHistory is the history of a DID for which there is no evidence: none at all
// if the DID spells out its document, and otherwise the driver's error.
func EmptyHistory(ctx context.Context, driver Driver, id did.DID, page did.Page) (did.History, error) {
	w, err := timeline.New(id, page)
	if err != nil {
		return did.History{}, err
	}
	result, err := driver.Resolve(ctx, id, Options{})
	if err != nil {
		return did.History{}, err
	}
	history := w.History()
	history.Evidence = result.Evidence
	return history, nil
}
