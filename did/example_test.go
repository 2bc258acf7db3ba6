package did_test

import (
	"fmt"
	"log"

	"github.com/didresolver/didresolver/did"
)

func Example() {
	url, err := did.ParseURL("did:example:123?versionId=2#key-1")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(url.DID.Method(), url.DID.ID(), url.Params["versionId"], url.Fragment)

	_, err = did.Parse("did:example")
	fmt.Println(did.KindOf(err) == did.ErrInvalidDID)
	// Output:
	// example 123 2 key-1
	// true
}
