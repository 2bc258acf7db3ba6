// Package factom resolves did:factom, as version 0.2.0 of the Factom DID method specifies it.
//
// A DID names a chain of entries on the Factom blockchain. The first entry creates the document. Later entries
// update or deactivate it if a management key of enough priority signed them, and all others are ignored.
//
// Programs use this package through the root package, as the example does. Entries come from imported archives,
// or from a factomd node if the root package's FactomMainnetURL or FactomTestnetURL is set. A chain is fetched
// when its DID is first asked for, checked against its hashes, and stored. While the node is down, a stored
// chain is still served, and the result's evidence says that it is not synced.
//
// Below this package, internal/rules has the specification's rules, internal/wire has Factom's binary forms,
// internal/factomd is the client of the node, and internal/db has the SQL and the archive line.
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

// maxChainEntries bounds a chain. A longer one is refused, since a part of it could give a wrong document.
const maxChainEntries = 1_000_000

// Config holds the settings of a [Driver].
type Config struct {
	// NodeURLs has the /v2 URL of the factomd of each network that has one.
	NodeURLs map[wire.Network]string
	// RootCAs, if set, are trusted for the nodes in place of the system's.
	RootCAs *x509.CertPool
	// Compat lets a management key of priority 0 add others of that priority, as a later revision of the
	// specification does. It also makes Factom's legacy identity chains resolve.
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
	// stored is the same driver as entries, with a cache in front.
	stored    drivers.Driver
	followers map[wire.Network]*follower
}

// NewDriver returns a driver for the chains in a store. It does not connect to a node yet.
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
	status, err := f.catchUp(ctx, chain, options.NoCache)
	if err != nil {
		return did.Result{}, err
	}
	result, err := d.stored.Resolve(ctx, id, options)
	if err != nil {
		if did.KindOf(err) == did.ErrNotFound && status.whyUnsynced != "" {
			err = did.ErrUnavailable.Withf("the stored entries do not have it, and there may be more: %s",
				status.whyUnsynced)
		}
		return did.Result{}, err
	}
	result.Evidence = status.evidence()
	return result, nil
}

// Close stops the fetches that are still running. What they have fetched so far stays in the store.
func (d *Driver) Close() {
	for _, f := range d.followers {
		f.close()
	}
}
