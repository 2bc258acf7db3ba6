package factom

import (
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// ChainOf returns the chain that holds a DID's entries. It takes a DID without a
// network for mainnet, and never falls back to another.
func ChainOf(id did.DID) (evidence.FactomChain, error) {
	chain, digits := evidence.FactomChain{Network: evidence.FactomMainnet}, id.ID()
	if network, rest, ok := strings.Cut(digits, ":"); ok {
		chain.Network, digits = evidence.FactomNetwork(network), rest
	}
	isKnown := chain.Network == evidence.FactomMainnet || chain.Network == evidence.FactomTestnet
	if !isKnown || chain.ID.UnmarshalText([]byte(digits)) != nil {
		return chain, did.ErrInvalidDID.Withf(`a did:factom is "mainnet:", "testnet:" or neither, and then 64 hex digits`)
	}
	return chain, nil
}

func canonicalID(chain evidence.FactomChain) string {
	if chain.Network == evidence.FactomMainnet {
		return "did:factom:" + chain.ID.String()
	}
	return "did:factom:" + string(chain.Network) + ":" + chain.ID.String()
}

// urlSetting names the setting that gives a network its node.
func urlSetting(network evidence.FactomNetwork) string {
	return "DIDRESOLVER_FACTOM_" + strings.ToUpper(string(network)) + "_URL"
}

// Canonical implements [drivers.Canonicalizer]. It leaves "mainnet" out, and writes the digits in lower case.
func (*Driver) Canonical(id did.DID) did.DID {
	chain, err := ChainOf(id)
	if err != nil {
		return id
	}
	canonical, _ := did.Parse(canonicalID(chain)) // A chain's id always makes a valid DID.
	return canonical
}
