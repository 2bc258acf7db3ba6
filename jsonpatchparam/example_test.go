package jsonpatchparam_test

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"log"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/drivers/didjwk"
	"github.com/didresolver/didresolver/jsonpatchparam"
)

func Example() {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		log.Fatal(err)
	}
	encode := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }
	id := "did:jwk:" + encode(`{"kty":"OKP","crv":"Ed25519","x":"`+encode(string(public))+`"}`)
	jws := encode(`{"alg":"EdDSA","kid":"`+id+`#0"}`) + "." +
		encode(`{"ietf-json-patch":[{"op":"add","path":"/alsoKnownAs","value":["https://example.com/"]}]}`)
	jws += "." + encode(string(ed25519.Sign(private, []byte(jws))))

	router := drivers.NewRouter(drivers.Route{Method: "jwk", Driver: didjwk.Driver{}})
	resolver, err := jsonpatchparam.Wrap(router, jsonpatchparam.ControllerSigners)
	if err != nil {
		log.Fatal(err)
	}
	url, err := did.ParseURL(id + "?signedIetfJsonPatch=" + jws)
	if err != nil {
		log.Fatal(err)
	}
	result, err := resolver.Resolve(context.Background(), url)
	if err != nil {
		log.Fatal(err)
	}
	var document struct{ AlsoKnownAs []string }
	if err := json.Unmarshal(result.Document, &document); err != nil {
		log.Fatal(err)
	}
	fmt.Println(document.AlsoKnownAs, result.Metadata.ProposedBy == id+"#0")
	// Output: [https://example.com/] true
}
