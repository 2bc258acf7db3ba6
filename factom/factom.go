// Package factom resolves did:factom from the entries of the DID's chain, which
// come from archives or from a factomd whose every hash is checked.
//
// Programs use it through the root package, which supplies the store.
package factom

import (
	"context"
	"crypto/x509"
	"fmt"
	"log/slog"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/internal/store"
)

// maxChainEntries is the length past which a chain is refused rather than read in part.
const maxChainEntries = 1_000_000

// Config holds the settings of a [Driver].
type Config struct {
	// NodeURLs has the /v2 URL of the factomd of each network that has one.
	NodeURLs map[wire.Network]string
	// RootCAs, if set, are trusted for the nodes in place of the system's.
	RootCAs *x509.CertPool
	// Compat adds the later rule for priority 0, and legacy identities.
	Compat bool
	// Frozen says that the networks have stopped, so that a node's newest block may be of any age.
	Frozen bool
	// Revision returns a number that changes whenever the stored entries do.
	Revision func(context.Context) (int64, error)
	Logger   *slog.Logger
	Metrics  *metrics.Set
}

// A Driver resolves the DIDs of both networks.
type Driver struct {
	entries storedDriver
	// stored is entries, behind the cache.
	stored    drivers.Driver
	followers map[wire.Network]*follower
}

// NewDriver connects to no node until a DID is asked for.
func NewDriver(s *store.Store, config Config) (*Driver, error) {
	chains := db.Chains{Store: s}
	entries := newStoredDriver(chains, config.Compat)
	entries.metrics = config.Metrics
	d := &Driver{
		entries:   entries,
		stored:    drivers.Cached(entries, config.Revision, config.Metrics.Cache("factom")),
		followers: map[wire.Network]*follower{},
	}
	for network, url := range config.NodeURLs {
		if url == "" {
			continue
		}
		node, err := factomd.New(url, config.RootCAs)
		if err != nil {
			d.Close()
			return nil, fmt.Errorf("%s: %w", urlSetting(network), err)
		}
		node.Timer = config.Metrics.Node("factomd", "factom:"+string(network))
		log := config.Logger.With("node", "factomd", "network", "factom:"+string(network))
		d.followers[network] = newFollower(node, chains, config.Frozen, log)
	}
	return d, nil
}

// Resolve implements [drivers.Driver].
func (d *Driver) Resolve(ctx context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	chain, err := ChainOf(id)
	if err != nil {
		return did.Result{}, err
	}
	if options.VersionID != "" && new(evidence.Hash).UnmarshalText([]byte(options.VersionID)) != nil {
		return did.Result{}, did.ErrInvalidOptions.Withf("a Factom versionId is an entry hash, in 64 hex digits")
	}
	f := d.followers[chain.Network]
	if f == nil {
		return d.stored.Resolve(ctx, id, options)
	}
	basis, err := f.catchUp(ctx, chain, options.NoCache)
	if err != nil {
		return did.Result{}, err
	}
	result, err := d.stored.Resolve(ctx, id, options)
	if err != nil {
		if did.KindOf(err) == did.ErrNotFound && basis.doubt != "" {
			err = did.ErrUnavailable.Withf("the stored entries do not have it, and there may be more: %s", basis.doubt)
		}
		return did.Result{}, err
	}
	result.Evidence = basis.evidence()
	return result, nil
}

// Close ends the fetches that have outlasted their requests. What they have
// fetched is kept.
func (d *Driver) Close() {
	for _, f := range d.followers {
		f.close()
	}
}
