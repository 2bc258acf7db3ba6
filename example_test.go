package didresolver_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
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
	fmt.Println("not found before the import:", errors.Is(err, did.ErrNotFound))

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
	// not found before the import: true
	// created: 2021-11-19 15:29:32 +0000 UTC
	// source: store
}
