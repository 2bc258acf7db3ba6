package sidetree

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/sidetree/internal/bitcoin"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
)

// maxPrefixSize keeps a prefix and an anchor string within the 80 bytes of OP_RETURN data that Bitcoin nodes
// relay.
const maxPrefixSize = 30

// A Network says where the evidence of one network comes from. With neither a
// BitcoinURL nor an UpstreamURL, it comes from archives alone.
type Network struct {
	// BitcoinURL is the RPC of Bitcoin Core or btcd, with user and password unless
	// BitcoinCookieFile names the node's cookie.
	BitcoinURL, BitcoinCookieFile string
	// UpstreamURL is another Sidetree node. Its answers are trusted, not verified.
	UpstreamURL string

	// The rest defines a private network. What is left empty is as on the public one.

	// BitcoinChain is mainnet, testnet3, testnet4, signet, regtest, simnet, or the hash of block 0.
	BitcoinChain string
	// AnchorPrefix begins the data of an anchor, like "ion:".
	AnchorPrefix string
	// GenesisHeight is the first block that is scanned.
	GenesisHeight *int64
	// FeeRules is off, mainnet, testnet, or like "initial=1000,window=100,fluctuation=0.00001,lock=4500".
	FeeRules string
	// ProtocolFile names a JSON file of protocol versions, each with its parameters from a starting height. Only
	// did:sidetree takes one. The store remembers them; until it is given any, v1.0.1 is in force from height 0.
	ProtocolFile string
}

// IPFS says where the files of batches come from.
type IPFS struct {
	// APIURL is Kubo's RPC, and GatewayURL a trustless gateway. With both, the
	// gateway is asked for what Kubo does not find.
	APIURL, GatewayURL string
	// NoPin keeps Kubo from pinning the files that are fetched.
	NoPin bool
}

// Config holds the settings of a [Driver].
type Config struct {
	Networks map[protocol.Network]Network
	IPFS     IPFS
	Writer   Writer
	Logger   *slog.Logger
	Metrics  *metrics.Set
}

// withDefaults fills each empty setting with the value of the public network.
func (n Network) withDefaults(name protocol.Network) Network {
	public := map[protocol.Network]Network{
		protocol.ION: {
			BitcoinChain: "mainnet", AnchorPrefix: "ion:", GenesisHeight: new(int64(667_000)), FeeRules: "mainnet",
		},
		protocol.IONTest: {
			BitcoinChain: "testnet3", AnchorPrefix: "ion:", GenesisHeight: new(int64(1_900_000)), FeeRules: "testnet",
		},
		protocol.Sidetree: {
			BitcoinChain: "mainnet", AnchorPrefix: "sidetree:", GenesisHeight: new(int64(0)), FeeRules: "off",
		},
	}[name]
	n.BitcoinChain = cmp.Or(n.BitcoinChain, public.BitcoinChain)
	n.AnchorPrefix = cmp.Or(n.AnchorPrefix, public.AnchorPrefix)
	n.GenesisHeight, n.FeeRules = cmp.Or(n.GenesisHeight, public.GenesisHeight), cmp.Or(n.FeeRules, public.FeeRules)
	return n
}

// variable returns the name of the environment variable that holds one of a network's settings.
func variable(network protocol.Network, setting string) string {
	return "DIDRESOLVER_" + strings.ToUpper(strings.ReplaceAll(string(network), ":", "_")) + "_" + setting
}

// newObserver checks a network's settings, and returns no node if it has no BitcoinURL.
func (c Config) newObserver(
	name protocol.Network, files *ipfs.Client,
) (o observer.Observer, node *bitcoin.Node, err error) {
	n := c.Networks[name].withDefaults(name)
	bad := func(setting string, cause error) (observer.Observer, *bitcoin.Node, error) {
		return o, nil, fmt.Errorf("%s: %w", variable(name, setting), cause)
	}
	chain, err := bitcoin.ParseChain(n.BitcoinChain)
	if err != nil {
		return bad("BITCOIN_CHAIN", err)
	}
	rules, err := fees.Parse(n.FeeRules)
	switch {
	case err != nil:
		return bad("FEE_RULES", err)
	case *n.GenesisHeight < 0 || *n.GenesisHeight >= evidence.HeightLimit:
		return bad("GENESIS_HEIGHT", fmt.Errorf("%d is not the height of a block", *n.GenesisHeight))
	case len(n.AnchorPrefix) > maxPrefixSize:
		return bad("ANCHOR_PREFIX", fmt.Errorf("it is longer than %d bytes", maxPrefixSize))
	case n.BitcoinURL == "":
		return o, nil, nil
	case n.UpstreamURL != "":
		return bad("UPSTREAM_URL", fmt.Errorf("it takes the place of %s; set only one", variable(name, "BITCOIN_URL")))
	}
	node, err = bitcoin.New(bitcoin.Config{
		URL: n.BitcoinURL, CookieFile: n.BitcoinCookieFile, Chain: chain, Prefix: n.AnchorPrefix,
		WithFees: rules != nil, Timer: c.Metrics.Node("bitcoin", string(name)),
	})
	if err != nil {
		return bad("BITCOIN_URL", err)
	}
	if c.IPFS.APIURL == "" && c.IPFS.GatewayURL == "" {
		return bad("BITCOIN_URL",
			errors.New("anchors name files, so DIDRESOLVER_IPFS_API_URL or DIDRESOLVER_IPFS_GATEWAY_URL is needed too"))
	}
	// This text is stored and compared at each start, so its format must not change.
	settings := fmt.Sprintf("chain=%s genesis=%d prefix=%+q fees=%s",
		chain.Genesis, *n.GenesisHeight, n.AnchorPrefix, rules)
	return observer.Observer{
		Settings: protocol.LedgerSettings{Network: name, Settings: settings}, Genesis: *n.GenesisHeight, Fees: rules,
		Ledger: node, Files: files, Indexer: Indexer(), Log: c.Logger.With("network", string(name)),
		Poll: observer.DefaultPoll, Grace: observer.DefaultGrace(),
	}, node, nil
}
