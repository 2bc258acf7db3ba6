package factom

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/maypok86/otter/v2"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/metrics"
)

const (
	// minLongChain is the count of entries from which a chain gets checkpoints, and must pass the gate.
	minLongChain = 32
	// replaysSize bounds the replays that are kept, in bytes.
	replaysSize = 8 << 20
)

// storedDriver answers from the store alone.
type storedDriver struct {
	store       db.Chains
	compat      bool
	metrics     *metrics.Set
	gate        *concurrent.Gate
	checkpoints *checkpoints
	// replays spares a long chain the restoring of its marks for each new entry. Only a caller that has passed
	// the gate for a chain may use its replay.
	replays *otter.Cache[wire.Chain, *replay]
	limits  limits
}

func newStoredDriver(store db.Chains, config Config) *storedDriver {
	return &storedDriver{
		store: store, compat: config.Compat, metrics: config.Metrics, gate: cmp.Or(config.gate, concurrent.NewGate()),
		checkpoints: newCheckpoints(store, config.Compat), limits: defaultLimits(),
		replays: otter.Must(&otter.Options[wire.Chain, *replay]{
			MaximumWeight: replaysSize,
			Weigher:       func(_ wire.Chain, r *replay) uint32 { return weight(r.size()) },
		}),
	}
}

func weight(size int) uint32 { return uint32(min(size, math.MaxInt32)) } //nolint:gosec // It is positive.

// Fingerprint lets the cache keep an answer while other chains change.
func (d *storedDriver) Fingerprint(ctx context.Context, id did.DID) (int64, error) {
	chain, err := ChainOf(id)
	if err != nil {
		return 0, err
	}
	state, err := d.store.State(ctx, chain)
	if err == nil && state.Fingerprint == 0 {
		// The answer for a chain that is not stored depends on the other chains of its network.
		state.Fingerprint, err = d.store.Revision(ctx)
	}
	if err != nil {
		return 0, method.StoreFailure(err)
	}
	return state.Fingerprint, nil
}

func (d *storedDriver) Resolve(ctx context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	chain, err := ChainOf(id)
	if err != nil {
		return did.Result{}, err
	}
	q := &versionQuestion{id: id, chain: chain, compat: d.compat, time: options.VersionTime}
	if options.VersionID != "" {
		q.hash, q.time = new(evidence.Hash), nil
		if q.hash.UnmarshalText([]byte(options.VersionID)) != nil {
			return did.Result{}, did.ErrInvalidOptions.Withf("a Factom versionId is an entry hash, in 64 hex digits")
		}
	}
	err = d.ask(ctx, chain, q)
	return q.result, err
}

// A question is answered from the segments of a chain. Each method starts it anew, and returns the failure that
// the client is to get.
type question interface {
	// fromCheckpoints reads only the segments that it needs from a replay that is complete.
	fromCheckpoints(ctx context.Context, r *replay) error
	// fromScratch calls run, which judges the chain from its start and passes each segment to its argument.
	fromScratch(r *replay, run func(visit func(*segment)) error) error
}

// ask reads without a snapshot, so it starts again if a change of the chain may have looked like damage.
func (d *storedDriver) ask(ctx context.Context, chain wire.Chain, q question) error {
	for {
		state, err := d.completeChain(ctx, chain)
		if err != nil {
			return err
		}
		if state.Count < minLongChain {
			r := d.newReplay(d.store.Store.Reader(), chain)
			// The entries of a short chain are judged for each question, so only the usual one counts them.
			if version, ok := q.(*versionQuestion); ok && version.isForNewest() {
				r.metrics = d.metrics
			}
			err = r.answerFromScratch(ctx, state, q)
		} else {
			err = d.askLong(ctx, chain, &state, q)
		}
		if err == nil {
			return nil
		}
		if errors.Is(err, db.ErrEntriesLost) {
			if now, err := d.store.State(ctx, chain); err == nil && now.Insertions != state.Insertions {
				continue
			}
		}
		return cmp.Or(concurrent.Expired(ctx), method.StoreFailure(err))
	}
}

// askLong updates state once it has passed the gate.
func (d *storedDriver) askLong(ctx context.Context, chain wire.Chain, state *db.ChainState, q question) error {
	if version, ok := q.(*versionQuestion); ok && version.isForNewest() {
		var tip rules.State
		if d.checkpoints.get(ctx, chain, tipName, &state.Tally, &tip) == nil {
			return version.answer(tip, nil)
		}
	}
	leave, err := d.gate.Enter(ctx, canonicalID(chain))
	if err != nil {
		return err
	}
	defer leave()
	if *state, err = d.completeChain(ctx, chain); err != nil {
		return err
	}
	saver := &saver{checkpoints: d.checkpoints, chain: chain, insertions: state.Insertions}
	defer saver.flush()
	start := func() *replay {
		r := d.newReplay(d.store.Store.Reader(), chain)
		r.metrics, r.save = d.metrics, saver.save
		return r
	}
	r, isCached := d.replays.GetIfPresent(chain)
	if d.replays.Invalidate(chain); !isCached {
		if r = start(); d.checkpoints.get(ctx, chain, indexName, nil, &r.index) != nil {
			r.index = index{}
		}
	}
	r.save = saver.save
	if err = r.catchUp(ctx, *state); err == nil {
		err = q.fromCheckpoints(ctx, r)
	}
	if errors.Is(err, errNoCheckpoint) && ctx.Err() == nil {
		r = start()
		err = r.answerFromScratch(ctx, *state, q)
	}
	d.replays.Set(chain, r)
	return err
}

// completeChain returns the state of a chain. It fails if the chain is not stored, or only in part.
func (d *storedDriver) completeChain(ctx context.Context, chain wire.Chain) (db.ChainState, error) {
	state, err := d.store.State(ctx, chain)
	switch {
	case err != nil:
		err = method.StoreFailure(err)
	case state.Last == evidence.Nowhere && state.Reported == evidence.Nowhere:
		err = d.unknownChain(ctx, chain.Network)
	case !state.IsComplete():
		err = did.ErrUnavailable.Withf(
			"only a part of the chain is held: the rest must come from the node at %s, or from an archive",
			urlSetting(chain.Network))
	}
	return state, err
}

// unknownChain returns the error for a chain that is not stored. That is "not found" only if the store has
// other entries of the network, because otherwise nothing is known about which chains exist.
func (d *storedDriver) unknownChain(ctx context.Context, network wire.Network) error {
	switch isKnown, err := d.store.HasEntries(ctx, network); {
	case err != nil:
		return method.StoreFailure(err)
	case isKnown:
		return did.ErrNotFound.Withf(
			"the store holds no entry of this chain: import an archive that has it, or set %s", urlSetting(network))
	default:
		return did.ErrFeatureNotSupported.Withf("nothing is known of Factom's %s: set %s, or import an archive",
			network, urlSetting(network))
	}
}
