package didresolver

import (
	"context"

	"github.com/didresolver/didresolver/did"
)

// A Network is a ledger whose DIDs are resolved.
type Network struct {
	// Name is what stands between "did:" and a DID's own part, such as "ion:test".
	Name string `json:"name"`
	// Source is where its evidence comes from.
	Source did.Source `json:"source"`
	// Sync is nil unless the ledger is followed block by block.
	Sync *Sync `json:"sync,omitempty"`
	// Problem says what was wrong with a factomd or an upstream node when this process last asked it.
	Problem string `json:"problem,omitempty"`
	// Writer is nil unless this resolver writes to the ledger.
	Writer *WriterStatus `json:"writer,omitempty"`
}

// WriterStatus is how a ledger's batch writer fares.
type WriterStatus struct {
	// Queued operations are accepted and not yet anchored, the first of them OldestSeconds ago.
	Queued        int64 `json:"queued"`
	OldestSeconds int64 `json:"oldestSeconds"`
	// FailedAnchors counts the failed attempts to anchor a batch, and the queued operations that were dropped.
	FailedAnchors int64 `json:"failedAnchors"`
	// Balance is what the writer can spend, in satoshis. It is nil if anchoring costs nothing.
	Balance *int64 `json:"balance,omitempty"`
	// Problem says what keeps the writer from anchoring, if anything does.
	Problem string `json:"problem,omitempty"`
}

// Sync is how far a ledger has been followed, by whichever process does that.
type Sync struct {
	// Synced is set if the last block is scanned, each of the files that anchors
	// name was asked for and none is newly missing, and both nodes work.
	Synced bool `json:"synced"`
	// Height is that of the last block scanned, and NodeHeight that of the node's
	// last block. Each is -1 while there is none. Lag is the blocks left to scan.
	Height     int64 `json:"height"`
	NodeHeight int64 `json:"nodeHeight"`
	Lag        int64 `json:"lag"`
	// Reorgs and Operations count over the life of the store.
	Reorgs     int64 `json:"reorgs"`
	Operations int64 `json:"operations"`
	// MissingFiles were asked for in vain, the first of them MissingForSeconds ago.
	MissingFiles      int64 `json:"missingFiles"`
	MissingForSeconds int64 `json:"missingForSeconds"`
	// BitcoinUp and IPFSUp are set while the node is asked, and is of use.
	BitcoinUp bool `json:"bitcoinUp"`
	IPFSUp    bool `json:"ipfsUp"`
	// Problem says what keeps the ledger from being followed, if anything does.
	Problem string `json:"problem,omitempty"`
}

// Networks describes each ledger. The description holds no secret and no address.
func (r *Resolver) Networks(ctx context.Context) ([]Network, error) {
	var networks []Network
	for _, m := range r.methods {
		own, err := m.Networks(ctx)
		if err != nil {
			return nil, did.ErrUnavailable.Wrap(err, "the store cannot be read")
		}
		for _, n := range own {
			networks = append(networks, Network{
				Name: n.Name, Source: n.Source, Sync: (*Sync)(n.Sync), Problem: n.Problem,
				Writer: (*WriterStatus)(n.Writer),
			})
		}
	}
	return networks, nil
}
