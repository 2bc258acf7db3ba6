package bitcoin

import (
	"fmt"

	"github.com/btcsuite/btcd/chaincfg/v2"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A Chain is known by its first block, since nodes differ in what they call it.
type Chain struct {
	Genesis evidence.Hash
	name    string
	// isPublic is set for chains that are mined all the time, where an old tip means that the node is behind.
	isPublic bool
	// params says how addresses are spelled.
	params *chaincfg.Params
}

func knownChains() []Chain {
	chain := func(name string, params *chaincfg.Params, isPublic bool) Chain {
		return Chain{hashOf(*params.GenesisHash), name, isPublic, params}
	}
	return []Chain{
		chain("mainnet", &chaincfg.MainNetParams, true),
		chain("testnet3", &chaincfg.TestNet3Params, true),
		chain("testnet4", &chaincfg.TestNet4Params, true),
		chain("signet", &chaincfg.SigNetParams, false), // Private signets share its first block.
		chain("regtest", &chaincfg.RegressionNetParams, false),
		chain("simnet", &chaincfg.SimNetParams, false),
	}
}

// ParseChain reads the name of a chain, or the hash of its block 0.
func ParseChain(text string) (Chain, error) {
	for _, chain := range knownChains() {
		if chain.name == text {
			return chain, nil
		}
	}
	var genesis evidence.Hash
	if genesis.UnmarshalText([]byte(text)) != nil {
		return Chain{}, fmt.Errorf(
			"%.80q is not mainnet, testnet3, testnet4, signet, regtest, simnet or the hash of block 0", text)
	}
	return chainWith(genesis), nil
}

func chainWith(genesis evidence.Hash) Chain {
	for _, chain := range knownChains() {
		if chain.Genesis == genesis {
			return chain
		}
	}
	return Chain{Genesis: genesis, name: genesis.String(), params: &chaincfg.RegressionNetParams}
}

func (c Chain) String() string { return c.name }
