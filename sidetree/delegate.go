package sidetree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/method/nodecall"
	"github.com/didresolver/didresolver/sidetree/internal/upstream"
)

// upstreamMaxAge is the longest time for which an upstream node's answer is cached.
const upstreamMaxAge = 10 * time.Second

// A delegate resolves a network's DIDs by asking another node.
type delegate struct {
	remote, stored drivers.Driver
	health         *nodecall.Health
}

func newDelegate(
	name protocol.Network, client *upstream.Client, local covered,
) delegate {
	config := local.stored.config
	log := cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	health := nodecall.NewHealth(log.With("node", "upstream", "network", string(name)))
	period := func(context.Context) (int64, error) { return time.Now().UnixNano() / int64(upstreamMaxAge), nil }
	cached := drivers.Cached(remote{name, client, health, local.stored}, period, config.Metrics.Cache("upstream"))
	return delegate{cached, local, health}
}

func (d delegate) Resolve(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	if options.Versioned() {
		return did.Result{}, errUpstreamCannot("older versions")
	}
	result, err := d.askRemote(ctx, asked, options)
	isDown := errors.Is(err, did.ErrUnavailable)
	isUnpublished := err == nil && result.Metadata.CanonicalID == ""
	if !isUnpublished && !errors.Is(err, did.ErrNotFound) && (!isDown || options.NoCache) {
		return result, err
	}
	// The upstream node is down or knows of no published DID, so fall back on imported operations, or on the
	// initial state in a long form.
	local, localErr := d.stored.Resolve(ctx, asked, options)
	if errors.Is(localErr, did.ErrNotFound) || isUnpublished && local.Evidence.Source == did.SourceIdentifier {
		return result, err
	}
	if isDown || result.Evidence.Synced != nil {
		local.Evidence.Synced = new(false)
	}
	local.Evidence.MissingFiles = max(local.Evidence.MissingFiles, result.Evidence.MissingFiles)
	local.Evidence.WaitingOperations = max(local.Evidence.WaitingOperations, result.Evidence.WaitingOperations)
	return local, localErr
}

// askRemote leaves a part of the request's time for reading the store, in case the node stalls.
func (d delegate) askRemote(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	if deadline, ok := ctx.Deadline(); ok && !options.NoCache {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)*4/5)
		defer cancel()
	}
	result, err := d.remote.Resolve(ctx, asked, options)
	if err != nil && errors.Is(err, context.DeadlineExceeded) {
		err = did.ErrUnavailable.Withf("the upstream node does not answer in time; check its load")
	}
	return result, err
}

// upstreamProblem says what was wrong with a network's upstream node when it was last asked, if anything was.
func (d *Driver) upstreamProblem(network protocol.Network) string {
	if upstreamDriver, ok := d.networks[network].(delegate); ok {
		return upstreamDriver.health.Problem()
	}
	return ""
}

// checkExport fails if the store has nothing to export for a DID, or may not have all of it. An upstream node
// supplies no evidence, so on a network that uses one only the store is checked.
func (d *Driver) checkExport(ctx context.Context, asked did.DID) error {
	id, err := parseIdentifier(asked)
	if err != nil {
		return err
	}
	if _, ok := d.networks[id.network].(delegate); !ok {
		_, err = d.History(ctx, asked, did.Page{Limit: 1})
		return err
	}
	if _, err = d.stored.history(ctx, asked, id, did.Page{Limit: 1}); errors.Is(err, did.ErrNotFound) {
		return errUpstreamCannot("the evidence for a DID, and the store holds none for this one")
	}
	return err
}

func errUpstreamCannot(what string) error {
	return did.ErrFeatureNotSupported.Withf(
		"this network is resolved by an upstream node, which does not give %s; that takes a Bitcoin node or an archive",
		what)
}

// remote adapts the upstream node to [drivers.Driver].
type remote struct {
	network protocol.Network
	client  *upstream.Client
	health  *nodecall.Health
	stored  *stored
}

func (r remote) Resolve(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	id, initial, err := r.stored.parseQuestion(ctx, asked, options.InitialState)
	if err != nil {
		return did.Result{}, err
	}
	q := upstream.Question{
		Sent: id.canonical(), Canonical: id.canonical(), Asked: asked.String(), NoCache: options.NoCache,
	}
	if id.payload != "" {
		q.Sent += ":" + id.payload
	}
	result, published, err := r.client.Resolve(ctx, q)
	// A node may reject this encoding of a long form and still know the DID, so ask again by the short form.
	if id.payload != "" && (errors.Is(err, upstream.ErrRefused) || errors.Is(err, upstream.ErrNotFound)) {
		q.Sent = q.Canonical
		result, published, err = r.client.Resolve(ctx, q)
	}
	if errors.Is(err, upstream.ErrNotFound) {
		r.health.Note(ctx, nil)
		return did.Result{}, did.ErrNotFound.Withf("%v", err)
	}
	r.health.Note(ctx, err)
	switch {
	case err != nil:
		setting := variable(r.network, "UPSTREAM_URL")
		return did.Result{},
			did.ErrUnavailable.Wrap(err, fmt.Sprintf("no usable answer came from %s: %v", setting, err))
	case !published && initial != nil:
		// The node only tells us that the DID is unpublished. The document is computed here from the long form.
		result.Document = initial.Document.Render(asked.String())
		result.Metadata = did.Metadata{Method: methodMetadata(*initial, false)}
	}
	if id.payload != "" {
		result.Metadata.EquivalentID = []string{id.canonical()}
	}
	result.Evidence.Source = did.SourceUpstream
	return result, nil
}
