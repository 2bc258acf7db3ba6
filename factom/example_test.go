package factom_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom"
)

// This example resolves a DID from an archive. To use a node, set FactomMainnetURL in the Config.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "didresolver")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	resolver, err := didresolver.Open(ctx, didresolver.Config{DataDir: dir})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = resolver.Close() }()

	archive, err := os.Open("../testdata/conformance/factom/archive.jsonl")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = archive.Close() }()
	if _, err := resolver.Import(ctx, archive); err != nil {
		log.Panic(err)
	}

	url, err := did.ParseURL("did:factom:485ff881d1970c6d85ba104da4004e9a98bf00b3d3a1ead30926b945c0c955e6")
	if err != nil {
		log.Panic(err)
	}
	result, err := resolver.Resolve(ctx, url)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println("created:", result.Metadata.Created)
	// Output: created: 2020-02-29 17:12:00 +0000 UTC
}

func ExampleChainOf() {
	id, err := did.Parse("did:factom:testnet:485FF881D1970C6D85BA104DA4004E9A98BF00B3D3A1EAD30926B945C0C955E6")
	if err != nil {
		log.Panic(err)
	}
	chain, err := factom.ChainOf(id)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println(chain.Network, chain.ID.String())
	// Output: testnet 485ff881d1970c6d85ba104da4004e9a98bf00b3d3a1ead30926b945c0c955e6
}
