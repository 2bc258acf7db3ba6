package drivers

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// A Route ties a method name to its driver.
type Route struct {
	Method string
	Driver Driver
	// Historian is nil for a method whose DIDs never change.
	Historian Historian
	// TakesInitialState admits the initial-state parameter, in both its spellings.
	TakesInitialState bool
	// TakesLegacyIDs admits the legacyIds option.
	TakesLegacyIDs bool
}

// A Router is a [Resolver] of whole documents. Wrap it with [Dereferencing] for
// the parts of a DID URL that select from a document.
type Router struct {
	routes map[string]Route
}

// NewRouter returns a router for the given methods.
func NewRouter(routes ...Route) *Router {
	r := &Router{routes: map[string]Route{}}
	for _, route := range routes {
		r.routes[route.Method] = route
	}
	return r
}

// Methods returns the method names in alphabetical order.
func (r *Router) Methods() []string { return slices.Sorted(maps.Keys(r.routes)) }

func (r *Router) routeOf(id did.DID) (Route, error) {
	if id == (did.DID{}) {
		return Route{}, did.ErrInvalidDID.Withf("the DID is empty")
	}
	route, ok := r.routes[id.Method()]
	if !ok {
		return route, did.ErrMethodNotSupported.Withf("the method %.60q is not supported; these are: %s", id.Method(),
			strings.Join(r.Methods(), ", "))
	}
	return route, nil
}

// Resolve implements [Resolver].
func (r *Router) Resolve(ctx context.Context, url did.URL) (did.Result, error) {
	route, err := r.routeOf(url.DID)
	if err != nil {
		return did.Result{}, err
	}
	if url.Fragment != "" {
		return did.Result{}, did.ErrFeatureNotSupported.Withf("a fragment needs dereferencing")
	}
	options, err := route.parseOptions(url.Params)
	if err != nil {
		return did.Result{}, err
	}
	result, err := route.Driver.Resolve(ctx, url.DID, options)
	if err == nil && url.Path != "" {
		return did.Result{}, did.ErrNotFound.Withf("did:%s defines no paths", route.Method)
	}
	if err := diddoc.CheckText(result.Document); err != nil {
		return did.Result{}, err
	}
	return result, err
}
