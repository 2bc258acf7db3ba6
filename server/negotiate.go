package server

import (
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
)

// An offer is a media type that can be served.
type offer string

const (
	resolution       offer = "application/did-resolution"
	dereferencing    offer = "application/did-url-dereferencing"
	oldResolution    offer = `application/ld+json;profile="https://w3id.org/did-resolution"`
	oldDereferencing offer = `application/ld+json;profile="https://w3id.org/did-url-dereferencing"`
	bareDID          offer = "application/did"
	bareDIDLD        offer = "application/did+ld+json"
	bareDIDJSON      offer = "application/did+json"
	bareLD           offer = "application/ld+json"
	bareJSON         offer = "application/json"
	uriList          offer = "text/uri-list"
)

// offers lists the media types in the order of preference that settles a wildcard.
func offers() [10]offer {
	return [...]offer{
		resolution, dereferencing, oldResolution, oldDereferencing,
		bareDID, bareDIDLD, bareDIDJSON, bareLD, bareJSON, uriList,
	}
}

func (o offer) isBare() bool {
	return o == bareDID || o == bareDIDLD || o == bareDIDJSON || o == bareLD || o == bareJSON
}

// shape returns the envelope that o is, or else the one that carries its errors.
func (o offer) shape() envelope.Shape {
	return envelope.Shape{
		Dereferencing: o == dereferencing || o == oldDereferencing || o == uriList,
		Old:           o == oldResolution || o == oldDereferencing || o.isBare() && o != bareDID,
	}
}

func (r mediaRange) offer() offer {
	switch isLD := r.name == string(bareLD); {
	case isLD && r.hasProfile("https://w3id.org/did-resolution"):
		return oldResolution
	case isLD && r.hasProfile("https://w3id.org/did-url-dereferencing"):
		return oldDereferencing
	default:
		return offer(r.name)
	}
}

// A match is how an Accept header rates one offer.
type match struct {
	weight      float64
	specificity specificity
	position    int
}

type specificity int

const (
	unmatched specificity = iota
	anyType
	anySubtype
	named
)

// rate finds the most specific range that covers an offer (RFC 9110, section 12.5.1).
func rate(o offer, ranges []mediaRange) (best match) {
	for i, r := range ranges {
		m := match{weight: r.weight, position: i}
		switch {
		case r.offer() == o:
			m.specificity = named
		case r.name == "*/*":
			m.specificity = anyType
		case strings.HasSuffix(r.name, "/*") && strings.HasPrefix(string(o), r.name[:len(r.name)-1]):
			m.specificity = anySubtype
		}
		if m.specificity > best.specificity {
			best = m
		}
	}
	return best
}

func excludes(ranges []mediaRange, o offer) bool {
	m := rate(o, ranges)
	return m.specificity == named && m.weight == 0
}

func (m match) beats(other match) bool {
	switch {
	case m.weight != other.weight:
		return m.weight > other.weight
	case (m.specificity == named) != (other.specificity == named):
		return m.specificity == named
	default:
		return m.position < other.position
	}
}

// A representation is how an answer is to be written.
type representation struct {
	offer offer
	// shape is the envelope of the answer, or of an error if the answer has none.
	shape envelope.Shape
	// wantsURL is set if the content is to be a service's URL, not a document.
	wantsURL bool
	// redirects is set if that URL is sent as a 303, not in an envelope.
	redirects bool
}

// negotiate chooses a representation by the Accept header; a wildcard selects the preferred offer. Even when it
// fails, it returns a representation in which the error can be written.
func negotiate(accept string, preferred offer, url did.URL) (representation, error) {
	ranges := parseAccept(accept)
	if len(ranges) == 0 {
		ranges = []mediaRange{{name: "*/*", weight: 1}}
	}
	var chosen offer
	var best match
	if m := rate(preferred, ranges); m.weight > 0 && m.specificity != named {
		chosen, best = preferred, m
	}
	for _, o := range offers() {
		if m := rate(o, ranges); m.weight > 0 && m.beats(best) {
			chosen, best = o, m
		}
	}
	if chosen == "" {
		return representation{}, did.ErrRepresentationNotSupported.Withf(
			"no type in Accept is supported; try %s or %s", resolution, bareDID)
	}
	r := representation{offer: chosen, shape: chosen.shape(), redirects: chosen == uriList}
	if _, ok := url.Params["relativeRef"]; ok && !excludes(ranges, uriList) {
		// This departs from DID Resolution, which redirects only for text/uri-list. The W3C test suite also
		// expects a redirect when the dereferencing type is the only one accepted.
		r.redirects = r.redirects || best.specificity != named || chosen == dereferencing && len(ranges) == 1
	}
	r.wantsURL = r.redirects
	if !chosen.isBare() {
		r.shape = r.shape.For(url)
	}
	// The Universal Resolver sends an envelope's type, then what its own caller wants.
	if len(ranges) == 2 && best.position == 0 && best.specificity == named && ranges[1].weight > 0 {
		if inner := ranges[1].offer(); inner.isBare() {
			r.shape.ContentType = string(inner)
		} else if inner == uriList && chosen == dereferencing {
			r.wantsURL = true
		}
	}
	_, hasService := url.Params["service"]
	_, hasServiceType := url.Params["serviceType"]
	if _, hasReference := url.Params["relativeRef"]; r.wantsURL && !hasService && !hasServiceType && !hasReference {
		return r, did.ErrRepresentationNotSupported.Withf("%s needs the service or serviceType parameter", uriList)
	}
	return r, nil
}
