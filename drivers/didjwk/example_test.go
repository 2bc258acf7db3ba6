package didjwk_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"log"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/drivers/didjwk"
)

func Example() {
	const jwk = `{"kty":"OKP","crv":"Ed25519","x":"11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"}`
	id, err := did.Parse("did:jwk:" + base64.RawURLEncoding.EncodeToString([]byte(jwk)))
	if err != nil {
		log.Fatal(err)
	}
	result, err := didjwk.Driver{}.Resolve(context.Background(), id, drivers.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var document struct{ VerificationMethod []struct{ Type string } }
	if err := json.Unmarshal(result.Document, &document); err != nil {
		log.Fatal(err)
	}
	fmt.Println(document.VerificationMethod[0].Type, result.Evidence.Source)
	// Output: JsonWebKey2020 identifier
}
