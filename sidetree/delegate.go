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

// upstreamMaxAge is how long another node's answer is kept, at most.
const upstreamMaxAge = 10 * time.Second

// A delegate resolves a network's DIDs by asking another node.
type delegate struct {
	remote, stored drivers.Driver
	health         *nodecall.Health
}

func newDelegate(
	name protocol.Network, client *upstream.Client, stored drivers.Driver, config Config,
) delegate {
	log := cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	health := nodecall.NewHealth(log.With("node", "upstream", "network", string(name)))
	period := func(context.Context) (int64, error) { return time.Now().UnixNano() / int64(upstreamMaxAge), nil }
	cached := drivers.Cached(remote{name, client, health}, period, config.Metrics.Cache("upstream"))
	return delegate{cached, stored, health}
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
	// What was imported, or what a long form spells out.
	held, heldErr := d.stored.Resolve(ctx, asked, options)
	if errors.Is(heldErr, did.ErrNotFound) || isUnpublished && held.Evidence.Source == did.SourceIdentifier {
		return result, err
	}
	if isDown || result.Evidence.Synced != nil {
		held.Evidence.Synced = new(false)
	}
	held.Evidence.MissingFiles = max(held.Evidence.MissingFiles, result.Evidence.MissingFiles)
	held.Evidence.WaitingOperations = max(held.Evidence.WaitingOperations, result.Evidence.WaitingOperations)
	return held, heldErr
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
	if asking, ok := d.networks[network].(delegate); ok {
		return asking.health.Problem()
	}
	return ""
}

// checkExport fails if there is nothing to export of a DID, or no telling whether there is more.
// An upstream node hands over no evidence, so beside one only the store counts.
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
		"this network is resolved by an upstream node, which does not give %s; that takes a Bitcoin node or an archive", what)
}

// remote is the other node, as a driver.
type remote struct {
	network protocol.Network
	client  *upstream.Client
	health  *nodecall.Health
}

func (r remote) Resolve(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	id, initial, err := parseQuestion(asked, options.InitialState)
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
	// A node may not take this spelling of a long form, and still know the DID.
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
		return did.Result{}, did.ErrUnavailable.Wrap(err, fmt.Sprintf("no usable answer came from %s: %v", setting, err))
	case !published && initial != nil:
		// All that the node adds is that nothing is published. The document is our own.
		result.Document = initial.Document.Render(asked.String())
		result.Metadata = did.Metadata{Method: methodMetadata(*initial, false)}
	}
	if id.payload != "" {
		result.Metadata.EquivalentID = []string{id.canonical()}
	}
	result.Evidence.Source = did.SourceUpstream
	return result, nil
}
