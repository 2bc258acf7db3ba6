package drivers

import "github.com/didresolver/didresolver/did"

// A Canonicalizer is a [Driver] or a [Resolver] whose DIDs have several spellings, such as a long and a short
// form. A document may use any of them in the ids of its keys and services. A resolver that wraps another
// should pass the method on.
type Canonicalizer interface {
	// Canonical returns the same DID for all spellings of one, and its argument if it knows of no other.
	// It goes by syntax alone, and does not say that the DID is valid.
	Canonical(id did.DID) did.DID
}

// Canonical implements [Canonicalizer] by asking the method's driver.
func (r *Router) Canonical(id did.DID) did.DID {
	if driver, ok := r.routes[id.Method()].Driver.(Canonicalizer); ok {
		return driver.Canonical(id)
	}
	return id
}
