package drivers_test

import (
	"context"
	"fmt"
	"log"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
)

// hubDriver gives each DID one service.
type hubDriver struct{}

func (hubDriver) Resolve(_ context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	const document = `{"id":%q,"service":[{"id":"#hub","type":"Hub","serviceEndpoint":"https://example.com/"}]}`
	return drivers.Fixed(fmt.Appendf(nil, document, id), options)
}

func Example() {
	resolver := drivers.Dereferencing(drivers.NewRouter(drivers.Route{Method: "example", Driver: hubDriver{}}))
	url, err := did.ParseURL("did:example:123?service=hub&relativeRef=inbox")
	if err != nil {
		log.Fatal(err)
	}
	result, err := resolver.Resolve(context.Background(), url)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.ServiceURLs)
	// Output: [https://example.com/inbox]
}
