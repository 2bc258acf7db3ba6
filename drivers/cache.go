package drivers

import (
	"context"
	"errors"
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
	cacheSize = 24 << 20
	// entryOverhead is roughly what an answer takes beside its DID and document.
	entryOverhead = 768
	// aliasOverhead is roughly what an alias takes for each id, beside its own text.
	aliasOverhead = 96
)

// Cached returns a driver that keeps next's answers, "not found" included, for as
// long as revision returns the same number. That number must change whenever the
// evidence does, so no answer outlives what it was computed from. Each of
// observers is told whether a look-up was a hit.
//
// Concurrent callers with the same question share the work, which stops when the last of them has gone.
func Cached(next Driver, revision func(context.Context) (int64, error), observers ...func(hit bool)) Driver {
	c := &cache{next: next, revision: revision, observers: observers}
	c.fingerprints, _ = next.(fingerprinter)
	c.answers = otter.Must(&otter.Options[cacheKey, cacheEntry]{MaximumWeight: cacheSize, Weigher: weigh})
	return c
}

// A fingerprinter is a driver that can tell whether the evidence of one DID has changed. Its answers
// then survive changes to other DIDs, and serve noCache too.
type fingerprinter interface {
	// Fingerprint reads the store, and returns a number that changes with anything that the DID's answers depend on.
	Fingerprint(ctx context.Context, id did.DID) (int64, error)
}

func weigh(key cacheKey, entry cacheEntry) uint32 {
	result := entry.result
	size := entryOverhead + len(key.id.String()) + len(key.versionID) + len(key.initialState)
	size += cap(result.Document) + cap(result.Metadata.Method) + len(result.Metadata.CanonicalID)
	for alias, ids := range result.Aliases {
		size += len(alias) + aliasOverhead*len(ids)
	}
	if entry.err != nil {
		size += len(entry.err.Error())
	}
	return uint32(min(size, math.MaxInt32))
}

type cache struct {
	next         Driver
	fingerprints fingerprinter // It is nil unless next is one.
	revision     func(context.Context) (int64, error)
	observers    []func(hit bool)
	answers      *otter.Cache[cacheKey, cacheEntry]
	running      concurrent.Shared[computation, did.Result]
}

// A computation is a question about one state of the evidence.
type computation struct {
	cacheKey
	fingerprint int64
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
	revision, fingerprint int64
	result                did.Result
	err                   error
}

func (c *cache) Resolve(ctx context.Context, id did.DID, options Options) (did.Result, error) {
	// The revision is read before the evidence, so that an answer is never older than the revision it is cached
	// under.
	revision, err := c.revision(ctx)
	if err != nil {
		return did.Result{}, did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	if options.NoCache && c.fingerprints == nil {
		return c.next.Resolve(ctx, id, options)
	}
	key := keyOf(id, options)
	entry, found := c.answers.GetIfPresent(key)
	fingerprint, hit := revision, found && entry.revision == revision && !options.NoCache
	if !hit && c.fingerprints != nil {
		if fingerprint, err = c.fingerprints.Fingerprint(ctx, id); err != nil {
			return did.Result{}, err
		}
		if hit = found && entry.fingerprint == fingerprint; hit && entry.revision != revision {
			entry.revision = revision
			c.answers.Set(keyOf(detached(id, options)), entry)
		}
	}
	if !options.NoCache {
		for _, observe := range c.observers {
			observe(hit)
		}
	}
	if hit {
		return clone(entry.result), entry.err
	}
	result, err := c.running.Do(ctx, computation{key, fingerprint}, func() (did.Result, error) {
		id, options := detached(id, options)
		result, err := c.next.Resolve(ctx, id, options)
		if err == nil || errors.Is(err, did.ErrNotFound) {
			c.answers.Set(keyOf(id, options), cacheEntry{revision, fingerprint, result, err})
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
