// Package bitcoin reads ION's ledger from Bitcoin Core or btcd, and makes and sends a writer's transactions. Each
// block and transaction is checked against its hash, but the node is trusted on which chain is the best.
package bitcoin

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/method/nodecall"
	"github.com/didresolver/didresolver/internal/method/nodehttp"
	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// maxTipAge is the age of the tip at which Bitcoin Core considers itself behind. It is applied here for btcd,
// which does not report that.
const maxTipAge = 24 * time.Hour

// Config holds the settings of a [Node].
type Config struct {
	// URL may hold a user and a password. CookieFile takes their place.
	URL, CookieFile string
	Chain           Chain
	// Prefix begins the data of this network's anchors.
	Prefix string
	// WithFees has writers and fees looked up, which takes a transaction index.
	WithFees bool
	Timer    metrics.Timer
}

// A Node is a [ledger.Ledger]. It is safe for concurrent use.
type Node struct {
	config Config
	rpc    rpcClient
	// hasIndex records that the transaction index was checked. Any failure clears it, since the node may have
	// restarted without the index.
	hasIndex atomic.Bool
}

// New returns a client of the node, without connecting to it.
func New(config Config) (*Node, error) {
	endpoint, err := nodehttp.ParseURL(config.URL)
	if err != nil {
		return nil, err
	}
	client := nodehttp.NewClient(MaxCalls+2, nil) // The spare ones keep a scan from delaying the tip and the locks.
	return &Node{config: config, rpc: rpcClient{
		endpoint: endpoint.String(), cookieFile: config.CookieFile, http: client, timer: config.Timer,
		pause: new(nodecall.Pause), backoff: firstBackoff, shortTimeout: shortTimeout, longTimeout: longTimeout,
	}}, nil
}

// Chain returns the chain that the node must be on.
func (n *Node) Chain() Chain { return n.config.Chain }

// Close drops the connections that are kept for reuse.
func (n *Node) Close() { n.rpc.http.CloseIdleConnections() }

// Tip implements [ledger.Ledger].
func (n *Node) Tip(ctx context.Context) (tip ledger.Tip, err error) {
	hadIndex := n.hasIndex.Swap(false)
	genesis, err := n.BlockHash(ctx, 0)
	if err != nil {
		return tip, err
	}
	if genesis != n.config.Chain.Genesis {
		return tip, ledger.NodeError(fmt.Sprintf("the Bitcoin node is on the chain %s, but this network is set to %s",
			chainWith(genesis), n.config.Chain))
	}
	info, err := call[struct {
		Blocks     int64         `json:"blocks"`
		Headers    int64         `json:"headers"`
		Best       evidence.Hash `json:"bestblockhash"`
		MedianTime int64         `json:"mediantime"`
		IsLoading  *bool         `json:"initialblockdownload"`
		IsPruned   bool          `json:"pruned"`
	}](ctx, n.rpc, "getblockchaininfo")
	if err != nil {
		return tip, err
	}
	if info.Blocks < 0 || info.Blocks >= evidence.HeightLimit || info.Best == (evidence.Hash{}) {
		return tip, fmt.Errorf("getblockchaininfo: the last block cannot be %s, at height %d", info.Best, info.Blocks)
	}
	// No node indexes block 0.
	if n.config.WithFees && !hadIndex && info.Blocks > 0 {
		if err := n.checkIndex(ctx, info.Best); info.IsPruned && isNotFound(err) {
			return tip, errPrunedIndex
		} else if err != nil {
			return tip, err
		}
	}
	n.hasIndex.Store(info.Blocks > 0)
	isLoading := time.Since(time.Unix(info.MedianTime, 0)) > maxTipAge
	if info.IsLoading != nil {
		isLoading = *info.IsLoading
	}
	isBehind := info.Headers > info.Blocks || isLoading && n.config.Chain.isPublic
	return ledger.Tip{Height: info.Blocks, Behind: isBehind}, nil
}

// checkIndex fails unless the node finds the transactions of a block by their ids.
func (n *Node) checkIndex(ctx context.Context, block evidence.Hash) error {
	listing, err := call[struct {
		IDs []string `json:"tx"`
	}](ctx, n.rpc, "getblock", block, 1)
	if err != nil {
		return err
	}
	if len(listing.IDs) == 0 {
		return fmt.Errorf("getblock: the block %s lists no transaction", block)
	}
	_, err = call[string](ctx, n.rpc, "getrawtransaction", listing.IDs[0], 0)
	if _, isDiagnosed := errors.AsType[ledger.NodeError](err); !isDiagnosed && isNotFound(err) {
		return fmt.Errorf("%w: %w", errNoIndexYet, err)
	}
	return err
}

// BlockHash implements [ledger.Ledger].
func (n *Node) BlockHash(ctx context.Context, height int64) (evidence.Hash, error) {
	return call[evidence.Hash](ctx, n.rpc, "getblockhash", height)
}
