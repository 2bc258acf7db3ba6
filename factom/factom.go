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
// A long chain is judged once, in segments. What each segment did is kept in checkpoints, from which the newest
// document, old versions and pages of the history are then read.
//
// The root package's Create, Update and Deactivate write entries through the node, by commit and reveal, if its
// FactomECKeyFile names a key that pays.
//
// Below this package, internal/rules has the specification's rules, internal/wire has Factom's binary forms,
// internal/factomd is the client of the node, and internal/db has the SQL and the archive line.
package factom

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/concurrent"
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
	// ECKeyFile has the secret entry credit address that pays for what is written.
	ECKeyFile string
	// Revision returns a number that changes whenever the stored entries do.
	Revision func(context.Context) (int64, error)
	Logger   *slog.Logger
	Metrics  *metrics.Set

	gate *concurrent.Gate
}

// A Driver resolves the DIDs of both networks.
type Driver struct {
	entries *storedDriver
	// stored is the same driver as entries, with a cache in front.
	stored    drivers.Driver
	followers map[wire.Network]*follower
}

// NewDriver returns a driver for the chains in a store. It does not connect to a node yet.
func NewDriver(s *store.Store, config Config) (*Driver, error) {
	chains := db.Chains{Store: s}
	entries := newStoredDriver(chains, config)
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
	var result did.Result
	status, err := d.read(ctx, chain, options.NoCache, func() (err error) {
		result, err = d.stored.Resolve(ctx, id, options)
		return err
	})
	switch {
	case status == nil:
	case err == nil:
		result.Evidence = status.evidence()
	case did.KindOf(err) == did.ErrNotFound && status.whyUnsynced != "":
		err = did.ErrUnavailable.Withf("the stored entries do not have it, and there may be more: %s",
			status.whyUnsynced)
	}
	return result, err
}

// read brings a chain up to date from its node and then calls fromStore. A damaged chain is fetched again. The
// status is nil if the network has no node, or if that failed.
func (d *Driver) read(
	ctx context.Context, chain wire.Chain, noCache bool, fromStore func() error,
) (*syncStatus, error) {
	f := d.followers[chain.Network]
	if f == nil {
		return nil, fromStore()
	}
	attempt := func() (*syncStatus, error) {
		status, err := f.catchUp(ctx, chain, noCache)
		if err != nil {
			return nil, err
		}
		return &status, fromStore()
	}
	status, err := attempt()
	if errors.Is(err, store.ErrDamaged) && f.refetch(ctx, chain) {
		return attempt()
	}
	return status, err
}

// Close stops the fetches that are still running. What they have fetched so far stays in the store.
func (d *Driver) Close() {
	for _, f := range d.followers {
		f.close()
	}
}
