package server

import (
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/did"
)

// A negotiator chooses representations for one server.
type negotiator struct {
	// preferred is what a wildcard stands for.
	preferred offer
	// usual holds the result for a plain DID under each common Accept header, so that those are parsed once.
	// BenchmarkNegotiation measures the saving; see docs/performance.md.
	usual map[string]representation
}

func newNegotiator(defaultAccept string) (negotiator, error) {
	all := offers()
	// A URL list is left out, because a plain DID cannot be answered with one.
	allowed := slices.DeleteFunc(all[:], func(o offer) bool { return o == uriList })
	ranges := parseAccept(defaultAccept)
	if len(ranges) != 1 || ranges[0].weight == 0 || !slices.Contains(allowed, ranges[0].offer()) {
		return negotiator{}, fmt.Errorf("%.100q is not one of the media types %s", defaultAccept, allowed)
	}
	if ranges[0].offer() == bareLD && len(ranges[0].profiles) > 0 {
		return negotiator{}, fmt.Errorf("%.100q has an unknown profile; try %s", defaultAccept, oldResolution)
	}
	n := negotiator{preferred: ranges[0].offer(), usual: map[string]representation{}}
	for _, accept := range append([]offer{"", "*/*"}, allowed...) {
		if r, err := negotiate(string(accept), n.preferred, did.URL{}); err == nil {
			n.usual[string(accept)] = r
		}
	}
	return n, nil
}

func (n negotiator) negotiate(accept string, url did.URL) (representation, error) {
	if r, ok := n.usual[accept]; ok && len(url.Params) == 0 && url.Fragment == "" {
		return r, nil
	}
	return negotiate(accept, n.preferred, url)
}
