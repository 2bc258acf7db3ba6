package main

import (
	"fmt"
	"strconv"

	"github.com/didresolver/didresolver/sidetree"
)

// networkSettings are those of one Sidetree network. Flags and variables get its prefix.
type networkSettings struct {
	BitcoinURL        string `env:"BITCOIN_URL" placeholder:"URL" help:"RPC of Bitcoin Core or btcd, like http://user:password@host:8332."`
	BitcoinCookieFile string `env:"BITCOIN_COOKIE_FILE" placeholder:"FILE" help:"The node's .cookie, in place of a password."`
	UpstreamURL       string `env:"UPSTREAM_URL" placeholder:"URL" help:"In place of Bitcoin: a Sidetree node that answers <URL>/identifiers/<did>."`
	BitcoinChain      string `env:"BITCOIN_CHAIN" placeholder:"NAME" help:"One of mainnet, testnet3, testnet4, signet, regtest, simnet, or block 0's hash."`
	AnchorPrefix      string `env:"ANCHOR_PREFIX" placeholder:"TEXT" help:"What an anchor's data begins with."`
	GenesisHeight     string `env:"GENESIS_HEIGHT" placeholder:"N" help:"The first block to scan."`
	FeeRules          string `env:"FEE_RULES" placeholder:"RULES" help:"One of off, mainnet, testnet, or initial=N,window=N,fluctuation=X,lock=N."`
}

func (n networkSettings) config(flagPrefix, variablePrefix string) (sidetree.Network, error) {
	network := sidetree.Network{
		BitcoinURL: n.BitcoinURL, BitcoinCookieFile: n.BitcoinCookieFile, UpstreamURL: n.UpstreamURL,
		BitcoinChain: n.BitcoinChain, AnchorPrefix: n.AnchorPrefix, FeeRules: n.FeeRules,
	}
	if n.GenesisHeight != "" {
		// Always decimal: the flag parser would read 0100 as octal.
		height, err := strconv.ParseInt(n.GenesisHeight, 10, 64)
		if err != nil {
			return network, badSetting(flagPrefix+"-genesis-height", variablePrefix+"_GENESIS_HEIGHT",
				fmt.Errorf("%q is not a whole number", n.GenesisHeight))
		}
		network.GenesisHeight = &height
	}
	return network, nil
}
