package sidetree

import (
	"context"
	"errors"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/sidetree/internal/upstream"
)

// upstreamMaxAge is how long another node's answer is kept, at most.
const upstreamMaxAge = 10 * time.Second

// A delegate resolves a network's DIDs by asking another node.
type delegate struct {
	remote, stored drivers.Driver
}

func newDelegate(client *upstream.Client, stored drivers.Driver, config Config) delegate {
	period := func(context.Context) (int64, error) { return time.Now().UnixNano() / int64(upstreamMaxAge), nil }
	return delegate{drivers.Cached(remote{client}, period, config.Metrics.Cache("upstream")), stored}
}

func (d delegate) Resolve(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	if options.Versioned() {
		return did.Result{}, errUpstreamCannot("older versions")
	}
	result, err := d.remote.Resolve(ctx, asked, options)
	isDown := errors.Is(err, did.ErrUnavailable)
	isUnpublished := err == nil && result.Metadata.CanonicalID == ""
	if !isUnpublished && !errors.Is(err, did.ErrNotFound) && (!isDown || options.NoCache) {
		return result, err
	}
	// What was imported, or what a long form spells out.
	held, heldErr := d.stored.Resolve(ctx, asked, options)
	if errors.Is(heldErr, did.ErrNotFound) || isUnpublished && held.Evidence.Source == did.SourceIdentifier {
		return result, err
	}
	if isDown {
		held.Evidence.Synced = new(false)
	}
	return held, heldErr
}

func errUpstreamCannot(what string) error {
	return did.ErrFeatureNotSupported.Withf(
		"this network is resolved by an upstream node, which does not give %s; that takes a Bitcoin node or an archive", what)
}

// remote is the other node, as a driver.
type remote struct {
	client *upstream.Client
}

func (r remote) Resolve(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	id, initial, err := parseQuestion(asked, options.InitialState)
	if err != nil {
		return did.Result{}, err
	}
	q := upstream.Question{Sent: id.canonical(), Canonical: id.canonical(), Asked: asked.String()}
	if id.payload != "" {
		q.Sent += ":" + id.payload
	}
	result, published, err := r.client.Resolve(ctx, q)
	// A node may not take this spelling of a long form, and still know the DID.
	if id.payload != "" && (errors.Is(err, upstream.ErrRefused) || errors.Is(err, upstream.ErrNotFound)) {
		q.Sent = q.Canonical
		result, published, err = r.client.Resolve(ctx, q)
	}
	switch {
	case errors.Is(err, upstream.ErrNotFound):
		return did.Result{}, did.ErrNotFound.Withf("%v", err)
	case err != nil:
		return did.Result{}, did.ErrUnavailable.Wrap(err, "the upstream node gave no usable answer")
	case !published && initial != nil:
		// All that the node adds is that nothing is published. The document is our own.
		result = did.Result{Document: initial.Document.Render(asked.String()), Metadata: did.Metadata{Method: methodMetadata(*initial, false)}}
	}
	if id.payload != "" {
		result.Metadata.EquivalentID = []string{id.canonical()}
	}
	result.Evidence.Source = did.SourceUpstream
	return result, nil
}
