package factom

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/maypok86/otter/v2"
	"golang.org/x/sync/semaphore"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/metrics"
)

// replaysSize bounds the replays that are kept, in bytes.
const replaysSize = 64 << 20

// storedDriver answers from the store alone.
type storedDriver struct {
	store   db.Chains
	compat  bool
	metrics *metrics.Set
	replays *otter.Cache[wire.Chain, *replay]
}

// A replay is a chain's history as far as it has been read. It is cached so that each entry is read only once,
// and so that the next request continues where one that timed out has stopped.
type replay struct {
	// lock guards the other fields. It is a semaphore so that a request can stop waiting for it.
	lock       *semaphore.Weighted
	history    *rules.History
	readTo     evidence.Position
	entries    int
	insertions int64
}

func newStoredDriver(store db.Chains, compat bool) storedDriver {
	return storedDriver{store: store, compat: compat, replays: otter.Must(&otter.Options[wire.Chain, *replay]{
		MaximumWeight: replaysSize,
		// This needs no lock: a replay is put into the cache only when it is new, or by the holder of its
		// lock.
		Weigher: func(_ wire.Chain, r *replay) uint32 {
			return uint32(min(r.history.Size(), math.MaxInt32)) //nolint:gosec // It is positive and bounded.
		},
	})}
}

func (d storedDriver) Resolve(ctx context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	chain, err := ChainOf(id)
	if err != nil {
		return did.Result{}, err
	}
	r, _ := d.replays.SetIfAbsent(chain, &replay{
		lock: semaphore.NewWeighted(1), history: rules.NewHistory(chain, d.compat), readTo: evidence.Nowhere,
	})
	if err := r.lock.Acquire(ctx, 1); err != nil {
		return did.Result{}, did.ErrUnavailable.Wrap(err, "the chain is still being read")
	}
	defer r.lock.Release(1)
	defer d.replays.Set(chain, r) // The cache weighs a replay only when it is set.
	if err := d.advance(ctx, chain, r); err != nil {
		return did.Result{}, err
	}
	if r.history.CreateErr != nil {
		return did.Result{}, did.ErrNotFound.Withf("the chain's first entry makes no DID: %v", r.history.CreateErr)
	}
	version, err := versionAsked(r.history.Versions, options)
	if err != nil {
		return did.Result{}, err
	}
	metadata := metadataOf(r.history, version)
	metadata.CanonicalID = canonicalID(chain)
	return did.Result{
		Document: r.history.Render(id.String(), version), Metadata: metadata,
		Evidence: did.Evidence{Source: did.SourceStore},
	}, nil
}

// advance adds entries to a replay until it has all that the store holds of the chain.
func (d storedDriver) advance(ctx context.Context, chain wire.Chain, r *replay) error {
	for {
		state, err := d.completeChain(ctx, chain)
		if err != nil {
			return err
		}
		if state.Insertions != r.insertions {
			// An entry was inserted before the end of the chain, so the replay starts again.
			r.history, r.readTo = rules.NewHistory(chain, d.compat), evidence.Nowhere
			r.entries, r.insertions = 0, state.Insertions
		}
		if r.readTo >= state.Last || r.history.Ended() {
			return nil
		}
		entries, err := d.nextEntries(ctx, chain, r.readTo, state.Last, r.entries)
		if err != nil {
			return err
		}
		r.history.AddAll(entries, func(entry wire.Entry, verdict rules.EntryVerdict) {
			if verdict.Err != nil {
				d.metrics.Ignored("factom", string(evidence.CodeOf(verdict.Err)))
			}
			r.readTo, r.entries = entry.Position, r.entries+1
		})
	}
}

// completeChain returns the state of a chain. It fails if the chain is not stored, or only in part.
func (d storedDriver) completeChain(ctx context.Context, chain wire.Chain) (db.ChainState, error) {
	state, err := d.store.State(ctx, chain)
	switch {
	case err != nil:
		err = storeFailure(err)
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
func (d storedDriver) unknownChain(ctx context.Context, network wire.Network) error {
	switch isKnown, err := d.store.HasEntries(ctx, network); {
	case err != nil:
		return storeFailure(err)
	case isKnown:
		return did.ErrNotFound.Withf(
			"the store holds no entry of this chain: import an archive that has it, or set %s", urlSetting(network))
	default:
		return did.ErrFeatureNotSupported.Withf("nothing is known of Factom's %s: set %s, or import an archive",
			network, urlSetting(network))
	}
}

// nextEntries returns the next page of entries, which is never empty. count is how many were read before it.
func (d storedDriver) nextEntries(
	ctx context.Context, chain wire.Chain, after, upTo evidence.Position, count int,
) ([]wire.Entry, error) {
	if count >= maxChainEntries {
		return nil, errTooLong
	}
	page, err := d.store.Entries(ctx, chain, after, upTo)
	if err != nil {
		return nil, storeFailure(err)
	}
	if len(page) == 0 {
		return nil, did.ErrInternal.Withf("the store is damaged: a chain's last entry is gone")
	}
	return page[:min(len(page), maxChainEntries-count)], nil
}

var errTooLong = did.ErrUnavailable.Withf(
	"the chain has more than %d entries, and is not read in part", maxChainEntries)

func storeFailure(err error) error { return did.ErrUnavailable.Wrap(err, "the store cannot be read") }

func versionAsked(versions []rules.Version, options drivers.Options) (int, error) {
	index := len(versions) - 1
	if options.VersionID != "" {
		index = slices.IndexFunc(versions, func(v rules.Version) bool {
			return strings.EqualFold(v.EntryHash.String(), options.VersionID)
		})
	} else if options.VersionTime != nil {
		isLater := func(v rules.Version) bool { return v.Time.After(*options.VersionTime) }
		if later := slices.IndexFunc(versions, isLater); later >= 0 {
			index = later - 1
		}
	}
	if index < 0 {
		return 0, did.ErrNotFound.Withf("the DID has no such version")
	}
	return index, nil
}

func metadataOf(history *rules.History, index int) did.Metadata {
	version := history.Versions[index]
	metadata := did.Metadata{
		Created: history.Versions[0].Time, VersionID: version.EntryHash.String(), Deactivated: history.Deactivated,
	}
	if index > 0 {
		metadata.Updated = version.Time
	}
	if index+1 < len(history.Versions) {
		next := history.Versions[index+1]
		metadata.NextUpdate, metadata.NextVersionID = next.Time, next.EntryHash.String()
	}
	if version.MethodVersion != "" {
		metadata.Method = jsontree.Encode(jsontree.NewObject().Set("didMethodVersion", version.MethodVersion))
	}
	return metadata
}
