package didkey_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/drivers/didkey"
)

func Example() {
	id, err := did.Parse("did:key:z6MkhsSrSTqWrkHBTrMcXWEBEsb39SvWuiG8kn9fRteGLJDw")
	if err != nil {
		log.Fatal(err)
	}
	result, err := didkey.Driver{}.Resolve(context.Background(), id, drivers.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var document struct{ VerificationMethod []struct{ Type string } }
	if err := json.Unmarshal(result.Document, &document); err != nil {
		log.Fatal(err)
	}
	fmt.Println(document.VerificationMethod[0].Type, result.Evidence.Source)
	// Output: Multikey identifier
}
