package factom

import (
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
)

// ChainOf returns the chain that holds a DID's entries. The result has the fields Network, which is "mainnet"
// or "testnet", and ID, whose String method gives the chain id in hex.
//
// A DID without a network is on mainnet, and is never looked for elsewhere. The specification leaves that
// choice to the resolver ("Method Specific Identifier").
func ChainOf(id did.DID) (wire.Chain, error) {
	chain, digits := wire.Chain{Network: wire.Mainnet}, id.ID()
	if network, rest, ok := strings.Cut(digits, ":"); ok {
		chain.Network, digits = wire.Network(network), rest
	}
	isKnown := chain.Network == wire.Mainnet || chain.Network == wire.Testnet
	if !isKnown || chain.ID.UnmarshalText([]byte(digits)) != nil {
		return chain, did.ErrInvalidDID.Withf(
			`a did:factom is "mainnet:", "testnet:" or neither, and then 64 hex digits`)
	}
	return chain, nil
}

func canonicalID(chain wire.Chain) string {
	if chain.Network == wire.Mainnet {
		return "did:factom:" + chain.ID.String()
	}
	return "did:factom:" + string(chain.Network) + ":" + chain.ID.String()
}

// urlSetting names the setting that gives a network its node.
func urlSetting(network wire.Network) string {
	return "DIDRESOLVER_FACTOM_" + strings.ToUpper(string(network)) + "_URL"
}

// Canonical implements [drivers.Canonicalizer]. It leaves "mainnet" out, and writes the digits in lower case.
func (*Driver) Canonical(id did.DID) did.DID {
	chain, err := ChainOf(id)
	if err != nil {
		return id
	}
	return didOf(chain)
}

func didOf(chain wire.Chain) did.DID {
	id, _ := did.Parse(canonicalID(chain)) // A chain's id always makes a valid DID.
	return id
}
