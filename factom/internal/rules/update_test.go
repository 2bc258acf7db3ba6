package rules

import (
	"encoding/hex"
	"testing"

	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func TestUpdates(t *testing.T) {
	revoked := func(name string) factomtest.Item { return key(name).Manager(0).Revoked() }
	open, guarded, fresh := key("open").DIDKey(), key("guarded").DIDKey(), key("new")
	for name, c := range map[string]struct {
		signer  string
		items   items
		refusal string
	}{
		"nothing":                    {"hot", nil, ""},
		"any manager adds":           {"hot", items{fresh.DIDKey().With("priorityRequirement", 0), service("new")}, ""},
		"any manager revokes":        {"hot", items{open.Revoked(), service("inbox").Revoked()}, ""},
		"requirement met":            {"warm", items{guarded.Revoked()}, ""},
		"requirement not met":        {"hot", items{open.Revoked(), guarded.Revoked()}, "priority 1"},
		"requirement on one purpose": {"hot", items{guarded.Revoked("authentication")}, "priority 1"},
		"requirement on a service":   {"warm", items{service("vault").Revoked()}, "priority 0"},
		"revokes a weaker key":       {"warm", items{revoked("hot")}, ""},
		"revokes itself":             {"hot", items{revoked("hot")}, ""},
		"revokes a stronger key":     {"hot", items{revoked("warm")}, "priority 1"},
		"revokes the last top key":   {"cold", items{revoked("cold"), fresh.Manager(1)}, "no management key of priority 0"},
		"replaces the last top key":  {"cold", items{revoked("cold"), fresh.Named("cold").Manager(0)}, ""},
		"adds a weaker key":          {"warm", items{fresh.Manager(2)}, ""},
		"adds a stronger key":        {"warm", items{revoked("warm"), fresh.Manager(0)}, "higher priority"},
		"adds an equal":              {"warm", items{fresh.Manager(1)}, "own priority"},
		"adds an equal at the top":   {"cold", items{fresh.Manager(0)}, "own priority"},
		"adds a successor":           {"warm", items{revoked("warm"), fresh.Manager(1)}, ""},
		"adds two successors":        {"warm", items{revoked("warm"), fresh.Manager(1), key("x").Manager(1)}, "own priority"},
		"revokes another for equal":  {"warm", items{revoked("hot"), fresh.Manager(1)}, "own priority"},
		"revokes an unknown id":      {"cold", items{service("new").Revoked(), service("other")}, "not active"},
		"revokes what it adds":       {"cold", items{service("new"), service("new").Revoked()}, "not active"},
		"revokes twice":              {"cold", items{open.Revoked(), open.Revoked()}, "not active"},
		"revokes in the wrong list":  {"cold", items{revoked("open")}, "not active"},
		"revokes a purpose not held": {"cold", items{open.Revoked("keyAgreement")}, "purpose"},
		"adds a live id":             {"cold", items{fresh.Named("open").DIDKey()}, "in use"},
		"adds an id twice":           {"cold", items{service("new"), service("new")}, "in use"},
		"adds a half-revoked id":     {"cold", items{open.Revoked("publicKey"), fresh.Named("open").DIDKey()}, "in use"},
		"rotates an id":              {"hot", items{open.Revoked(), fresh.Named("open").DIDKey()}, ""},
		"brings material back":       {"cold", items{open.Revoked(), open}, "active before"},
		"material of the other list": {"cold", items{key("hot").DIDKey()}, "active before"},
		"material spelt otherwise": {
			"cold", items{fresh.DIDKey().With("publicKeyBase58", nil).With("publicKeyHex", hex.EncodeToString(key("open").Public))},
			"active before",
		},
		"signed by a DID key":   {"open", items{service("new")}, "not an active management key"},
		"signed by the new key": {"new", items{fresh.Manager(3)}, "not an active management key"},
	} {
		t.Run(name, func(t *testing.T) {
			did := standard()
			did.Update(key(c.signer), c.items...)
			wantVerdict(t, did, false, c.refusal)
		})
	}
}

func TestRequirementOverridesAManagersOwnPriority(t *testing.T) {
	c := create(key("cold").Manager(0), key("loose").Manager(1).With("priorityRequirement", 2),
		key("strict").Manager(2).With("priorityRequirement", 0))
	c.Update(key("strict"), key("strict").Manager(2).Revoked())
	wantVerdict(t, c, false, "priority 0")
	c.Update(key("strict"), key("loose").Manager(1).Revoked())
	wantVerdict(t, c, false, "")
	c.Update(key("loose"), service("new"))
	wantVerdict(t, c, false, "not an active management key")
}

func TestCompatFreesOnlyPriorityZero(t *testing.T) {
	c := standard()
	c.Update(key("cold"), key("a").Manager(0), key("b").Manager(0))
	wantVerdict(t, c, true, "")
	c.Update(key("warm"), key("c").Manager(1))
	wantVerdict(t, c, true, "own priority")
}

func TestRefusedEntryDoesNotUseUpMaterial(t *testing.T) {
	c := standard()
	c.Update(key("cold"), key("new").DIDKey(), service("inbox"))
	wantVerdict(t, c, false, "in use")
	c.Update(key("cold"), key("new").DIDKey())
	wantVerdict(t, c, false, "")
}

func TestMalformedUpdates(t *testing.T) {
	for content, refusal := range map[string]string{
		``: "JSON", `[]`: "not a JSON object", `{"add":[]}`: "not an object", `{"revoke":1}`: "not an object",
		`{"add":{"service":{}}}`: "service", `{"revoke":{"service":["inbox"]}}`: "service", `{"add":null,"Revoke":1}`: "",
	} {
		c := standard()
		c.Append(c.Signed("DIDUpdate", key("cold"), []byte(content)))
		wantVerdict(t, c, false, refusal)
	}
}

func TestUpgrade(t *testing.T) {
	for version, refusal := range map[string]string{
		"0.2.1": "", "0.10.0": "", "99999999999999999999.0.0": "", "0.2.0": "not greater", "0.02.0": "not greater",
		"0.1.9": "not greater", "1.0": "x.y.z", "1.0.0-rc1": "x.y.z",
	} {
		c := standard()
		c.Upgrade(key("hot"), version)
		wantVerdict(t, c, false, refusal)
	}
	c := standard()
	c.Upgrade(key("hot"), "0.3.0")
	c.Update(key("cold"), service("new"))
	if h := wantVerdict(t, c, false, "upgraded"); outline(t, h) != outline(t, upTo(c, 1, false)) || h.Latest.MethodVersion != "0.3.0" {
		t.Errorf("after the upgrade to %s: %s", h.Latest.MethodVersion, outline(t, h))
	}
	c.Deactivate(key("cold"))
	wantVerdict(t, c, false, "")
}

func TestDeactivation(t *testing.T) {
	c := standard()
	c.Deactivate(key("warm"))
	wantVerdict(t, c, false, "priority 0")
	c.Append(c.Signed("DIDDeactivation", key("cold"), []byte("{}")))
	wantVerdict(t, c, false, "no content")
	c.Deactivate(key("cold"))
	if h := wantVerdict(t, c, false, ""); !h.Deactivated || outline(t, h) != "" || outline(t, upTo(c, 1, false)) == "" {
		t.Errorf("deactivated is %v, with %q and before it %q", h.Deactivated, outline(t, h), outline(t, upTo(c, 1, false)))
	}
	c.Update(key("cold"), service("new"))
	wantVerdict(t, c, false, "deactivated")
}
