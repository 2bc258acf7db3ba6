package didresolver

import (
	"context"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/evidence"
)

// A Network is a ledger whose DIDs are resolved.
type Network struct {
	// Name is what stands between "did:" and a DID's own part, such as "ion:test".
	Name string `json:"name"`
	// Source is where its evidence comes from.
	Source did.Source `json:"source"`
}

// Networks describes each ledger. The description holds no secret.
func (r *Resolver) Networks(context.Context) ([]Network, error) {
	var networks []Network
	for _, name := range []evidence.SidetreeNetwork{evidence.ION, evidence.IONTest, evidence.Sidetree} {
		networks = append(networks, Network{Name: string(name), Source: did.SourceStore})
	}
	for _, name := range []evidence.FactomNetwork{evidence.FactomMainnet, evidence.FactomTestnet} {
		network := Network{Name: "factom:" + string(name), Source: did.SourceStore}
		if r.config.factomURLs()[name] != "" {
			network.Source = did.SourceNode
		}
		networks = append(networks, network)
	}
	return networks, nil
}
