// Package wiretest converts what package factomtest writes into the types that the method reads.
package wiretest

import (
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

// Chain converts the name of a chain.
func Chain(chain factomtest.ChainName) wire.Chain {
	return wire.Chain{Network: wire.Network(chain.Network), ID: chain.ID}
}

// Entry converts an entry.
func Entry(e factomtest.Entry) wire.Entry {
	return wire.Entry{Chain: Chain(e.Chain), Position: e.Position, Time: e.Time, ExtIDs: e.ExtIDs, Content: e.Content}
}

// Entries converts several entries.
func Entries(entries ...factomtest.Entry) []wire.Entry {
	converted := make([]wire.Entry, len(entries))
	for i, entry := range entries {
		converted[i] = Entry(entry)
	}
	return converted
}

// Written is the reverse of [Entry].
func Written(e wire.Entry) factomtest.Entry {
	chain := factomtest.ChainName{Network: factomtest.Network(e.Chain.Network), ID: e.Chain.ID}
	return factomtest.Entry{Chain: chain, Position: e.Position, Time: e.Time, ExtIDs: e.ExtIDs, Content: e.Content}
}
