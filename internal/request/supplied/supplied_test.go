package supplied

import (
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

func FuzzSuppliedDocument(f *testing.F) {
	const key = `{"id":"did:a:b#k","type":"T","controller":"did:a:b","publicKeyHex":"00","purposes":["keyAgreement"]}`
	f.Add(`{"id":"did:a:b","publicKeys":[` + key + `],"authentication":["#k",` + key + `],"services":[{"id":"s"}]}`)
	f.Add(`{"verificationMethod":[{"id":"k","type":"T","publicKeyJwk":{"kty":"x","d":"1"}}],"service":[{"id":"a#b"}]}`)
	f.Add(`{"publicKey":[{"id":"k","type":"T","publicKeyHex":"00","privateKeyHex":"00"}],"x":[{"secretKey":1}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		object, err := Parse([]byte(text))
		if err != nil {
			return
		}
		before := string(jsontree.Encode(object))
		document, err := ReadDocument(object)
		if after := string(jsontree.Encode(object)); after != before {
			t.Fatalf("%s became %s", before, after)
		} else if err != nil {
			return
		}
		seen := map[string]bool{}
		for _, key := range document.Keys {
			jwk, _ := key.Method.Object("publicKeyJwk")
			if seen[key.ID] || key.Method.Get("id") != key.ID || key.Method.Has("privateKeyHex") || jwk.Has("d") {
				t.Errorf("got the key %s", jsontree.Encode(key.Method))
			}
			seen[key.ID] = true
		}
		for _, service := range document.Services {
			if id, _ := service.Text("id"); strings.LastIndex(id, "#") != 0 {
				t.Errorf("got the service %q", id)
			}
		}
	})
}
