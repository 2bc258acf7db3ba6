package peer_test

import (
	"crypto/ed25519"
	"fmt"
	"log"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/peer"
)

// This signs the genesis of a new did:peer:1, and checks that a resolver would admit it.
func Example() {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		log.Fatal(err)
	}
	genesis := fmt.Appendf(nil, `{"publicKey": [
		{"id": "phone", "type": "Ed25519VerificationKey2018", "controller": "#id", "publicKeyHex": "%x"}
	]}`, public)
	delta, text, err := peer.SignDelta(genesis, func(fragment []byte) (string, []byte, error) {
		return "phone", ed25519.Sign(private, fragment), nil
	})
	if err != nil {
		log.Fatal(err)
	}
	id, err := did.Parse(text)
	if err != nil {
		log.Fatal(err)
	}
	verdict, err := peer.Preview(id, delta)
	fmt.Println(verdict.Outcome, verdict.Signers, err)
	// Output: admitted [#phone] <nil>
}
