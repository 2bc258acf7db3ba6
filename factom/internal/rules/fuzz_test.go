package rules

import (
	"encoding/json"
	"testing"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func FuzzFirstEntry(f *testing.F) {
	f.Add(string(standard().Entries[0].Content), "DIDManagement")
	f.Add(string(legacy().Entries[0].Content), "IdentityChain")
	f.Fuzz(func(t *testing.T, content, kind string) {
		h, verdict := replay(factomtest.NewChain(factomtest.Mainnet, factomtest.NewEntry(content, kind, "1.0.0")), true)
		if (verdict.Err == nil) != (h.Versions == 1) {
			t.Fatalf("%d versions after the refusal %v", h.Versions, verdict.Err)
		}
		if verdict.Err == nil && (!json.Valid([]byte(latest(h))) || h.priorityZeroKeys == 0 && !h.isLegacy()) {
			t.Errorf("%d keys of priority 0, and the document %s", h.priorityZeroKeys, latest(h))
		}
	})
}

// FuzzSignedEntry signs whatever it is given, to get past the signature.
func FuzzSignedEntry(f *testing.F) {
	f.Add("DIDUpdate", factomtest.UpdateContent(key("open").DIDKey().Revoked("publicKey"), key("new").Manager(2), service("new")))
	f.Add("DIDUpdate", factomtest.UpdateContent(key("warm").Manager(1).Revoked(), key("new").Manager(1), key("k").DIDKey()))
	f.Add("DIDMethodVersionUpgrade", []byte(`{"didMethodVersion":"1.0.0"}`))
	f.Add("DIDDeactivation", []byte{})
	c, signer := standard(), key("warm")
	f.Fuzz(func(t *testing.T, kind string, content []byte) {
		h, _ := replay(c, true)
		before := state(h)
		var verdict EntryVerdict
		h.AddAll(wiretest.Entries(c.Signed(kind, signer, content)), func(_ int, v EntryVerdict) bool { verdict = v; return true })
		if (verdict.Err != nil) != (state(h) == before) {
			t.Errorf("the refusal is %v, and the state went from\n%s\nto\n%s", verdict.Err, before, state(h))
		}
		if h.Deactivated || h.priorityZeroKeys != 1 || h.active[itemID{services, "vault"}].Order >= wire.MaxEntrySize || !json.Valid([]byte(latest(h))) {
			t.Errorf("a key of priority 1 brought about %s", state(h))
		}
	})
}
