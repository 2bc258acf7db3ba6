package drivers

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/maypok86/otter/v2"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/concurrent"
)

const (
	// cacheSize bounds the answers kept for one method, in bytes.
	cacheSize = 64 << 20
	// entryOverhead is roughly what an answer takes beside its DID and document.
	entryOverhead = 768
	// aliasOverhead is roughly what an alias takes for each id, beside its own text.
	aliasOverhead = 96
	// sharedWorkTimeout bounds a resolution that has outlived the request that began it.
	sharedWorkTimeout = time.Minute
)

// Cached returns a driver that keeps next's answers, "not found" included, for as
// long as revision returns the same number. That number must change whenever the
// evidence does, so no answer outlives what it was computed from. Each of
// observers is told whether a look-up was a hit.
func Cached(next Driver, revision func(context.Context) (int64, error), observers ...func(hit bool)) Driver {
	return &cache{
		next:      next,
		revision:  revision,
		observers: observers,
		answers: otter.Must(&otter.Options[cacheKey, cacheEntry]{
			MaximumWeight: cacheSize,
			Weigher: func(q cacheKey, a cacheEntry) uint32 {
				size := entryOverhead + len(
					q.id.String(),
				) + len(
					q.versionID,
				) + len(
					q.initialState,
				) + cap(
					a.result.Document,
				) +
					cap(
						a.result.Metadata.Method,
					) + len(
					a.result.Metadata.CanonicalID,
				)
				for alias, ids := range a.result.Aliases {
					size += len(alias) + aliasOverhead*len(ids)
				}
				if a.err != nil {
					size += len(a.err.Error())
				}
				return uint32(min(size, math.MaxInt32))
			},
		}),
	}
}

type cache struct {
	next      Driver
	revision  func(context.Context) (int64, error)
	observers []func(hit bool)
	answers   *otter.Cache[cacheKey, cacheEntry]
	flights   concurrent.Flight[did.Result]
}

type cacheKey struct {
	id                                   did.DID
	versionID, versionTime, initialState string
	legacyIDs                            bool
}

func keyOf(id did.DID, options Options) cacheKey {
	q := cacheKey{id: id, versionID: options.VersionID, initialState: options.InitialState}
	q.legacyIDs = options.LegacyIDs
	if options.VersionTime != nil {
		q.versionTime = options.VersionTime.Format(time.RFC3339Nano)
	}
	return q
}

type cacheEntry struct {
	revision int64
	result   did.Result
	err      error
}

func (c *cache) Resolve(ctx context.Context, id did.DID, options Options) (did.Result, error) {
	// The revision is read before the evidence, so that an answer is never older than the revision it is cached
	// under.
	revision, err := c.revision(ctx)
	if err != nil {
		return did.Result{}, did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	if options.NoCache {
		return c.next.Resolve(ctx, id, options)
	}
	q := keyOf(id, options)
	a, hit := c.answers.GetIfPresent(q)
	hit = hit && a.revision == revision
	for _, observe := range c.observers {
		observe(hit)
	}
	if hit {
		return clone(a.result), a.err
	}
	key := fmt.Sprintf("%d %s %q %s %q %t", revision, id, q.versionID, q.versionTime, q.initialState, q.legacyIDs)
	result, err := c.flights.Do(ctx, key, func() (did.Result, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), sharedWorkTimeout)
		defer cancel()
		id, options := detached(id, options)
		result, err := c.next.Resolve(ctx, id, options)
		if err == nil || errors.Is(err, did.ErrNotFound) {
			c.answers.Set(keyOf(id, options), cacheEntry{revision, result, err})
		}
		return result, err
	})
	return clone(result), err
}

// detached copies text that is a slice of the caller's request. Otherwise a small
// answer would keep the whole request in memory, unseen by the cache's bound.
func detached(id did.DID, options Options) (did.DID, Options) {
	id, _ = did.Parse(strings.Clone(id.String())) // Only the zero DID fails, and stays zero.
	options.VersionID, options.InitialState = strings.Clone(options.VersionID), strings.Clone(options.InitialState)
	return id, options
}

// clone copies a cached result, so that a caller who changes it does not affect the next caller.
func clone(result did.Result) did.Result {
	result.Document = slices.Clone(result.Document)
	result.Metadata.Method = slices.Clone(result.Metadata.Method)
	result.Metadata.EquivalentID = slices.Clone(result.Metadata.EquivalentID)
	result.Aliases = maps.Clone(result.Aliases)
	for alias, ids := range result.Aliases {
		result.Aliases[alias] = slices.Clone(ids)
	}
	if height := result.Evidence.Height; height != nil {
		result.Evidence.Height = new(*height)
	}
	if synced := result.Evidence.Synced; synced != nil {
		result.Evidence.Synced = new(*synced)
	}
	return result
}
