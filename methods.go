package didresolver

import (
	"github.com/didresolver/didresolver/drivers/didjwk"
	"github.com/didresolver/didresolver/drivers/didkey"
	"github.com/didresolver/didresolver/factom"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/peer"
	"github.com/didresolver/didresolver/sidetree"
)

// methods is the list of all that is resolved. A new method adds one line to it.
func (c Config) methods() []method.Definition {
	return []method.Definition{
		sidetree.Define(c.ION, c.IONTest, c.Sidetree, c.IPFS, c.Writer),
		factom.Define(c.FactomMainnetURL, c.FactomTestnetURL, factom.Config{
			RootCAs: c.FactomRootCAs, Compat: c.FactomCompat, Frozen: c.FactomFrozen, ECKeyFile: c.FactomECKeyFile,
		}),
		peer.Define(),
		method.Stateless("key", didkey.Driver{}),
		method.Stateless("jwk", didjwk.Driver{}),
	}
}
