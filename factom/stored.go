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

// A replay is a chain's history as far as it has been read. Keeping it means that
// spam is read once, and that a request which runs out of time has not worked in vain.
type replay struct {
	// turn guards the rest.
	turn       *semaphore.Weighted
	history    *rules.History
	readTo     evidence.Position
	entries    int
	insertions int64
}

func newStoredDriver(store db.Chains, compat bool) storedDriver {
	return storedDriver{store: store, compat: compat, replays: otter.Must(&otter.Options[wire.Chain, *replay]{
		MaximumWeight: replaysSize,
		// A replay is only ever put in by the holder of its turn, or before it has one.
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
		turn: semaphore.NewWeighted(1), history: rules.NewHistory(chain, d.compat), readTo: evidence.Nowhere,
	})
	if err := r.turn.Acquire(ctx, 1); err != nil {
		return did.Result{}, did.ErrUnavailable.Wrap(err, "the chain is still being read")
	}
	defer r.turn.Release(1)
	defer d.replays.Set(chain, r) // To weigh it again.
	if err := d.advance(ctx, chain, r); err != nil {
		return did.Result{}, err
	}
	if r.history.Void != nil {
		return did.Result{}, did.ErrNotFound.Withf("the chain's first entry makes no DID: %v", r.history.Void)
	}
	version, err := versionAsked(r.history.Versions, options)
	if err != nil {
		return did.Result{}, err
	}
	metadata := metadataOf(r.history, version)
	metadata.CanonicalID = canonicalID(chain)
	return did.Result{
		Document: r.history.Render(id.String(), version), Metadata: metadata, Evidence: did.Evidence{Source: did.SourceStore},
	}, nil
}

// advance reads until the replay matches one state of the store.
func (d storedDriver) advance(ctx context.Context, chain wire.Chain, r *replay) error {
	for {
		held, err := d.wholeChain(ctx, chain)
		if err != nil {
			return err
		}
		if held.Insertions != r.insertions {
			r.history, r.readTo, r.entries, r.insertions = rules.NewHistory(chain, d.compat), evidence.Nowhere, 0, held.Insertions
		}
		if r.readTo >= held.Last || r.history.Ended() {
			return nil
		}
		entries, err := d.nextEntries(ctx, chain, r.readTo, held.Last, r.entries)
		if err != nil {
			return err
		}
		r.history.AddAll(entries, func(entry wire.Entry, verdict rules.EntryVerdict) {
			if verdict.Refusal != nil {
				d.metrics.Ignored("factom", string(evidence.CodeOf(verdict.Refusal)))
			}
			r.readTo, r.entries = entry.Position, r.entries+1
		})
	}
}

// wholeChain fails unless the chain is held as far as it is known to reach.
func (d storedDriver) wholeChain(ctx context.Context, chain wire.Chain) (db.ChainState, error) {
	held, err := d.store.State(ctx, chain)
	switch {
	case err != nil:
		err = storeFailure(err)
	case held.Last == evidence.Nowhere && held.Reported == evidence.Nowhere:
		err = d.unknownChain(ctx, chain.Network)
	case !held.IsComplete():
		err = did.ErrUnavailable.Withf("only a part of the chain is held: the rest must come from the node at %s, or "+
			"from an archive", urlSetting(chain.Network))
	}
	return held, err
}

// unknownChain says "not found" only of a network of which something is known.
func (d storedDriver) unknownChain(ctx context.Context, network wire.Network) error {
	switch isKnown, err := d.store.HasEntries(ctx, network); {
	case err != nil:
		return storeFailure(err)
	case isKnown:
		return did.ErrNotFound.Withf("the store holds no entry of this chain: import an archive that has it, or set %s",
			urlSetting(network))
	default:
		return did.ErrFeatureNotSupported.Withf("nothing is known of Factom's %s: set %s, or import an archive",
			network, urlSetting(network))
	}
}

// nextEntries returns at least one entry, to a reader that has had count of them.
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

var errTooLong = did.ErrUnavailable.Withf("the chain has more than %d entries, and is not read in part", maxChainEntries)

func storeFailure(err error) error { return did.ErrUnavailable.Wrap(err, "the store cannot be read") }

func versionAsked(versions []rules.Version, options drivers.Options) (int, error) {
	index := len(versions) - 1
	if options.VersionID != "" {
		index = slices.IndexFunc(versions, func(v rules.Version) bool {
			return strings.EqualFold(v.EntryHash.String(), options.VersionID)
		})
	} else if options.VersionTime != nil {
		if later := slices.IndexFunc(versions, func(v rules.Version) bool { return v.Time.After(*options.VersionTime) }); later >= 0 {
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
	metadata := did.Metadata{Created: history.Versions[0].Time, VersionID: version.EntryHash.String(), Deactivated: history.Deactivated}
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
