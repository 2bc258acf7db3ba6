package sidetree_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/sidetree"
)

// longForm is a DID followed by its create operation.
const longForm = "did:ion:EiCA1eYmEEniZ40UxTz0GkdUOYLqpf-gDjDv2vd4M6EHFw:" +
	"eyJkZWx0YSI6eyJwYXRjaGVzIjpbeyJhY3Rpb24iOiJhZGQtcHVibGljLWtleXMiLCJwdWJsaWNLZXlzIjpbeyJpZCI6ImtleS0x" +
	"IiwicHVibGljS2V5SndrIjp7ImNydiI6IkVkMjU1MTkiLCJrdHkiOiJPS1AiLCJ4IjoiSHVUUFMzLU5GTE9XUjhXem52cjJLc1hm" +
	"UVpZTlNXOEZZUWw4Sm9mSTE4ZyJ9LCJwdXJwb3NlcyI6WyJhdXRoZW50aWNhdGlvbiJdLCJ0eXBlIjoiSnNvbldlYktleTIwMjAi" +
	"fV19XSwidXBkYXRlQ29tbWl0bWVudCI6IkVpRGNrZDhpbGZkQkI2cFJwc3pxWVRRaS1mWjFIejd1X3FqMXF2X0FWVk5yZ1EifSwi" +
	"c3VmZml4RGF0YSI6eyJkZWx0YUhhc2giOiJFaURWTk0yTHRPbUU0T1BHOENQRWNFc2laYkoyRUI4bTRTa3lZUWVXMV9lRnJ3Iiwi" +
	"cmVjb3ZlcnlDb21taXRtZW50IjoiRWlDN2tlYmMwZ1VQZjV3ajJlcHd2NVhfTlE3eXcwNm1jMVo3c2pqTUR2ckx2USJ9fQ"

// A long-form DID resolves without any node, since it carries its own initial state.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "didresolver")
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	// Set the network's BitcoinURL or UpstreamURL to see published operations too.
	resolver, err := didresolver.Open(ctx, didresolver.Config{DataDir: dir, ION: sidetree.Network{}})
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = resolver.Close() }()

	url, err := did.ParseURL(longForm)
	if err != nil {
		log.Panic(err)
	}
	result, err := resolver.Resolve(ctx, url)
	if err != nil {
		log.Panic(err)
	}
	fmt.Println("short form:", result.Metadata.EquivalentID[0])
	fmt.Println("source:", result.Evidence.Source)
	// Output:
	// short form: did:ion:EiCA1eYmEEniZ40UxTz0GkdUOYLqpf-gDjDv2vd4M6EHFw
	// source: identifier
}
