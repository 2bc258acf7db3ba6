package rules

import (
	"strings"
	"testing"

	"github.com/mr-tron/base58"

	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func legacy() *chain {
	return factomtest.CreateLegacy(factomtest.Mainnet, "name", key("cold"), key("warm"), key("hot"))
}

func TestLegacyFirstEntry(t *testing.T) {
	idpub := key("only").IDPub()
	for content, refusal := range map[string]string{
		`{"version":1,"keys":["` + idpub + `"]}`: "", `{"version":2,"keys":["` + idpub + `"]}`: "version 1",
		`{"version":1,"keys":[]}`: "list of keys", `{"version":1,"keys":["` + idpub[:50] + `11111"]}`: "not an idpub",
		`{"version":1,"keys":[""]}`: "not an idpub",
	} {
		c := factomtest.NewChain(factomtest.Mainnet, factomtest.NewEntry(content, "IdentityChain"))
		h := wantVerdict(t, c, true, refusal)
		if refusal == "" && outline(t, h) != "publicKey key-0; authentication #key-0; assertionMethod #key-0" {
			t.Errorf("a lone key gives %s", outline(t, h))
		}
	}
}

func TestLegacyReplacement(t *testing.T) {
	for _, c := range []struct{ signer, old, replacement, refusal string }{
		{"cold", "warm", "new", ""}, {"warm", "warm", "new", ""}, {"hot", "warm", "new", "weaker"},
		{"stranger", "hot", "new", "not active"}, {"cold", "stranger", "new", "not active"}, {"cold", "warm", "hot", "active before"},
	} {
		identity := legacy()
		identity.ReplaceKey(key(c.signer), key(c.old), key(c.replacement))
		wantVerdict(t, identity, true, c.refusal)
	}
}

func TestLegacyKeyTakesThePlaceOfTheOld(t *testing.T) {
	c := legacy()
	c.ReplaceKey(key("cold"), key("warm"), key("new"))
	wantVerdict(t, c, true, "")
	for version, name := range []string{"warm", "new"} {
		const want = "publicKey key-0 key-1 key-2; authentication #key-1 #key-2; assertionMethod #key-1 #key-2"
		second := `#key-1","type":"Ed25519VerificationKey2018","controller":"did","publicKeyBase58":"` + base58.Encode(key(name).Public)
		h := upTo(c, version+1, true)
		if document := latest(h); outline(t, h) != want || !strings.Contains(document, second) {
			t.Errorf("version %d is %s", version, document)
		}
	}
	c.ReplaceKey(key("cold"), key("new"), key("warm"))
	wantVerdict(t, c, true, "active before")
	c.Append(factomtest.CreateLegacy(factomtest.Mainnet, "other").ReplaceKey(key("cold"), key("hot"), key("x")))
	wantVerdict(t, c, true, "does not verify")
	c.Deactivate(key("cold").Named("key-0"))
	wantVerdict(t, c, true, "not a ReplaceKey")
}
