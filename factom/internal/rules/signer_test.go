package rules

import (
	"testing"

	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func TestEveryKindOfEntryNeedsALiveManagersSignature(t *testing.T) {
	for kind, content := range map[string][]byte{
		"DIDUpdate":               factomtest.UpdateContent(service("new")),
		"DIDMethodVersionUpgrade": []byte(`{"didMethodVersion":"1.0.0"}`),
		"DIDDeactivation":         nil,
	} {
		signedBy := func(signer factomtest.Key) factomtest.Entry { return standard().Signed(kind, signer, content, "tag") }
		for name, c := range map[string]struct {
			entry   factomtest.Entry
			refusal string
		}{
			"live manager":    {signedBy(key("heir")), ""},
			"revoked manager": {signedBy(key("cold")), "not an active management key"},
			"DID key":         {signedBy(key("open")), "not an active management key"},
			"another key":     {signedBy(key("cold").Named("heir")), "does not verify"},
			"another tag":     {withExtID(signedBy(key("heir")), 4, []byte("gat")), "does not verify"},
		} {
			t.Run(kind+"/"+name, func(t *testing.T) {
				did := standard()
				did.Update(key("cold"), key("cold").Manager(0).Revoked(), key("heir").Manager(0))
				did.Append(c.entry)
				wantVerdict(t, did, false, c.refusal)
			})
		}
	}
}

func TestFirstEntryNeedsAMethodVersion(t *testing.T) {
	first := factomtest.NewEntry(`{"managementKey":[{"id":"root","type":"T","publicKeyHex":"00","priority":0}]}`, "DIDManagement", "1.0.0")
	wantVerdict(t, factomtest.NewChain(factomtest.Mainnet, first), false, "didMethodVersion")
}

func TestServiceNeedsItsThreeMembers(t *testing.T) {
	for member, refusal := range map[string]string{"id": "malformed", "type": "type", "serviceEndpoint": "serviceEndpoint"} {
		c := standard()
		c.Update(key("cold"), service("new").With(member, nil))
		wantVerdict(t, c, false, refusal)
	}
}
