package rules

import (
	"encoding/json"
	"testing"
)

func TestDocumentShowsWhatItShouldAndNoMore(t *testing.T) {
	h, _ := replay(create(
		key("root").Manager(0),
		key("k").DIDKey().With("publicKeyBase58", "abc").With("bip44", "m/0").With("priorityRequirement", 1),
		key("c").DIDKey("authentication").With("publicKeyBase58", "def").With("controller", "did:example:1"),
		service("s").With("cost", json.Number("0.50")).With("priorityRequirement", 1),
	), false)
	const want = `{"@context":["https://www.w3.org/ns/did/v1"],"id":"did",` +
		`"publicKey":[{"id":"did#k","type":"Ed25519VerificationKey","controller":"did","publicKeyBase58":"abc"}],` +
		`"authentication":["did#k",{"id":"did#c","type":"Ed25519VerificationKey","controller":"did:example:1","publicKeyBase58":"def"}],` +
		`"service":[{"id":"did#s","type":"LinkedDomains","serviceEndpoint":"https://example.com/s","cost":0.50,"priorityRequirement":1}]}`
	if h.State().Render("did", len(want)) == nil || h.State().Render("did", len(want)-1) != nil {
		t.Error("the limit is not the largest size that is rendered")
	}
	if got := latest(h); got != want {
		t.Errorf(" got %s\nwant %s", got, want)
	}
}

func TestEveryVersionKeepsItsOwnLists(t *testing.T) {
	root, a, b := key("root"), key("a").DIDKey(), key("b").DIDKey("verificationMethod", "authenticationKey", "keyAgreement")
	c := create(root.Manager(0), a, b)
	c.Update(root, a.Revoked("publicKey"), service("s"))
	c.Update(root, a.Revoked("authentication"), key("a2").Named("a").DIDKey())
	c.Update(root, b.Revoked().With("purpose", []string{}), service("s").Revoked())
	for version, want := range []string{
		"publicKey a b; authentication #a #b; keyAgreement #b",
		"publicKey b; authentication a #b; keyAgreement #b; service s",
		"publicKey b a; authentication #b #a; keyAgreement #b; service s",
		"publicKey a; authentication #a",
	} {
		if got := outline(t, upTo(c, version+1, false)); got != want {
			t.Errorf("version %d is %q, want %q", version, got, want)
		}
	}
}
