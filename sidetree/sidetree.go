package sidetree

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/didresolver/didresolver/internal/concurrent"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/bitcoin"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
	"github.com/didresolver/didresolver/sidetree/internal/upstream"
)

// A Driver resolves the DIDs of all Sidetree networks.
type Driver struct {
	stored    *stored
	networks  map[protocol.Network]drivers.Driver
	observers []observer.Observer
	nodes     map[protocol.Network]*bitcoin.Node
	files     *ipfs.Client
	clients   []interface{ Close() }
}

// NewDriver returns a driver that reads the given store. It connects to no node until a DID is resolved or
// [Driver.Follow] is called. Its errors name the setting at fault.
func NewDriver(shared *store.Store, config Config) (*Driver, error) {
	return newDriver(shared, config, concurrent.NewGate())
}

func newDriver(shared *store.Store, config Config, gate *concurrent.Gate) (*Driver, error) {
	s := db.New(shared)
	files, err := ipfs.New(ipfs.Config{
		APIURL: config.IPFS.APIURL, GatewayURL: config.IPFS.GatewayURL, Pin: !config.IPFS.NoPin,
		Logger: config.Logger, Metrics: config.Metrics,
	})
	if err != nil {
		return nil, err
	}
	d := &Driver{
		stored:   newStored(s, config, gate),
		networks: map[protocol.Network]drivers.Driver{},
		nodes:    map[protocol.Network]*bitcoin.Node{},
		files:    files,
		clients:  []interface{ Close() }{files},
	}
	cached := covered{d.stored, drivers.Cached(d.stored, s.Revision, config.Metrics.Cache("sidetree"))}
	for _, name := range protocol.Networks() {
		o, node, err := config.newObserver(name, files)
		switch url := config.Networks[name].UpstreamURL; {
		case err != nil:
			return nil, err
		case node != nil:
			o.Store, d.nodes[name] = s, node
			d.networks[name] = followed{name, cached, s}
			d.observers, d.clients = append(d.observers, o), append(d.clients, node)
		case url != "":
			client, err := upstream.New(url, config.Metrics.Node("upstream", string(name)))
			if err != nil {
				return nil, fmt.Errorf("%s: %w", variable(name, "UPSTREAM_URL"), err)
			}
			d.networks[name], d.clients = newDelegate(name, client, cached), append(d.clients, client)
		default:
			d.networks[name] = cached
		}
	}
	return d, nil
}

// CheckStore fails with [store.ErrContradiction] if a ledger was scanned with other
// settings, since going on would mix two networks.
func (d *Driver) CheckStore(ctx context.Context) (err error) {
	for _, o := range d.observers {
		err = errors.Join(err, o.Store.CheckSettings(ctx, o.Settings))
	}
	return err
}

// Resolve implements [drivers.Driver].
func (d *Driver) Resolve(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	id, err := parseIdentifier(asked)
	if err != nil {
		return did.Result{}, err
	}
	return d.networks[id.network].Resolve(ctx, asked, options)
}

// Follow scans the ledger of each network that has a Bitcoin node into the store, until ctx ends.
func (d *Driver) Follow(ctx context.Context) {
	var observers sync.WaitGroup
	for _, o := range d.observers {
		observers.Go(func() { o.Run(ctx) })
	}
	observers.Wait()
}

// Close drops the connections to nodes.
func (d *Driver) Close() {
	for _, client := range d.clients {
		client.Close()
	}
}
