package didresolver_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/signal"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree"
)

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

	url, err := did.ParseURL("did:sidetree:EiC3yPU1X1s0JXgPWe2SVnKhvUpllWYmX4YCLJV4W8T6_Q")
	if err != nil {
		log.Panic(err)
	}
	_, err = resolver.Resolve(ctx, url)
	fmt.Println("network unknown before the import:", errors.Is(err, did.ErrFeatureNotSupported))

	archive, err := os.Open("testdata/conformance/sidetree-spec/archive.jsonl")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = archive.Close() }()
	if _, err := resolver.Import(ctx, archive); err != nil {
		log.Panic(err)
	}
	result, err := resolver.Resolve(ctx, url)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println("created:", result.Metadata.Created)
	fmt.Println("source:", result.Evidence.Source)
	// Output:
	// network unknown before the import: true
	// created: 2021-11-19 15:29:32 +0000 UTC
	// source: store
}

func ExampleResolver_History() {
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
	archive, err := os.Open("internal/demo/archive.jsonl")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = archive.Close() }()
	if _, err := resolver.Import(ctx, archive); err != nil {
		log.Panic(err)
	}

	id, err := did.Parse("did:sidetree:EiAsp1BntEjzXdnugFOooRk2SEjuzRTlvdTScNrZrZPJyA")
	if err != nil {
		log.Panic(err)
	}
	history, err := resolver.History(ctx, id, did.Page{})
	if err != nil {
		log.Panic(err)
	}
	for _, event := range history.Events {
		fmt.Println(*event.Height, event.Type, event.Outcome, event.ReasonCode)
	}
	// Output:
	// 800000 create applied superseded
	// 800012 update applied superseded
	// 800015 update ignored lost_fork
	// 800140 recover applied valid
	// 800152 update ignored bad_signature
	// 800300 update waiting file_missing
}

// A program that follows ION runs Follow beside its other work.
func ExampleResolver_Follow() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	resolver, err := didresolver.Open(ctx, didresolver.Config{
		ION:  sidetree.Network{BitcoinURL: "http://127.0.0.1:8332", BitcoinCookieFile: "/var/lib/bitcoind/.cookie"},
		IPFS: sidetree.IPFS{APIURL: "http://127.0.0.1:5001"},
	})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = resolver.Close() }()
	resolver.Follow(ctx)
}

func ExampleResolver_Create() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "didresolver")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	resolver, err := didresolver.Open(ctx, didresolver.Config{DataDir: dir})
	if err != nil {
		panic(err)
	}
	defer func() { _ = resolver.Close() }()

	created, err := resolver.Create(ctx, "sidetree", registrar.Change{}, registrar.Options{})
	if err != nil {
		panic(err)
	}
	rotation := registrar.Change{AddKeys: []registrar.NewKey{{ID: "key-2"}}, RemoveKeys: []string{"key-1"}}
	if _, err := resolver.Update(ctx, created.DID, rotation, registrar.Options{}); err != nil {
		panic(err)
	}
	history, err := resolver.History(ctx, created.DID, did.Page{})
	if err != nil {
		panic(err)
	}
	for _, event := range history.Events {
		fmt.Println(event.Type, event.Outcome, event.Added.Keys)
	}
	// Output:
	// create applied [#key-1]
	// update applied [#key-2]
}
