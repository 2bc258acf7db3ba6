package wire

import "github.com/didresolver/didresolver/internal/method/evidence"

// A Network is one of Factom's two public ledgers.
type Network string

// The networks that a DID can name ("Method Specific Identifier").
const (
	Mainnet Network = "mainnet"
	Testnet Network = "testnet"
)

// Networks returns both networks.
func Networks() []Network { return []Network{Mainnet, Testnet} }

// A Chain names the chain that holds the entries of one DID.
type Chain struct {
	Network Network
	ID      evidence.Hash
}
