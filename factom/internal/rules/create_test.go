package rules

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func TestFirstEntry(t *testing.T) {
	valid := string(factomtest.CreateContent(key("root").Manager(0)))
	for name, c := range map[string]struct{ content, kind, schema, refusal string }{
		"valid":            {valid, "DIDManagement", "1.0.0", ""},
		"unknown member":   {`{"note":1,` + valid[1:], "DIDManagement", "1.0.0", ""},
		"null list":        {`{"didKey":null,` + valid[1:], "DIDManagement", "1.0.0", ""},
		"other kind":       {valid, "DIDUpdate", "1.0.0", "not a DIDManagement"},
		"legacy":           {valid, "IdentityChain", "1.0.0", "DIDRESOLVER_FACTOM_COMPAT"},
		"other schema":     {valid, "DIDManagement", "1.0.1", "schema version"},
		"other method":     {strings.Replace(valid, "0.2.0", "0.3.0", 1), "DIDManagement", "1.0.0", "didMethodVersion"},
		"method an array":  {strings.Replace(valid, `"0.2.0"`, "[]", 1), "DIDManagement", "1.0.0", "didMethodVersion"},
		"other case":       {strings.Replace(valid, "managementKey", "ManagementKey", 1), "DIDManagement", "1.0.0", "priority 0"},
		"repeated member":  {`{"managementKey":[],` + valid[1:], "DIDManagement", "1.0.0", "not valid JSON"},
		"two objects":      {valid + "{}", "DIDManagement", "1.0.0", "not valid JSON"},
		"list of numbers":  {`{"service":[1],` + valid[1:], "DIDManagement", "1.0.0", "service"},
		"past Factom size": {valid + strings.Repeat(" ", 10_240), "DIDManagement", "1.0.0", "larger"},
	} {
		t.Run(name, func(t *testing.T) {
			first := factomtest.NewEntry(c.content, c.kind, c.schema, "nonce")
			if h := wantVerdict(t, factomtest.NewChain(factomtest.Mainnet, first), false, c.refusal); h.Ended() != (c.refusal != "") {
				t.Errorf("ended is %v", h.Ended())
			}
		})
	}
}

func TestChainIDMustFollowFromTheFirstEntry(t *testing.T) {
	c := standard()
	first := c.Entries[0]
	c.Entries[0] = factomtest.NewEntry(string(first.Content), "DIDManagement", "1.0.0", "another nonce")
	wantVerdict(t, c, false, "chain id")
	c.Append(first)
	wantVerdict(t, c, false, "makes no DID")
}

func TestItems(t *testing.T) {
	own, other := create().ID.String(), strings.Repeat("ab", 32)
	manager, didKey := key("new").Manager(1), key("new").DIDKey()
	for name, c := range map[string]struct {
		item    factomtest.Item
		refusal string
	}{
		"bare name":              {didKey.With("id", "new"), ""},
		"longest name":           {didKey.With("id", strings.Repeat("a", 32)), ""},
		"name too long":          {didKey.With("id", strings.Repeat("a", 33)), "malformed"},
		"upper-case name":        {didKey.With("id", "#New"), "malformed"},
		"name and line break":    {didKey.With("id", "#new\n"), "malformed"},
		"no id":                  {didKey.With("id", nil), "malformed"},
		"full id":                {manager.With("id", "did:factom:mainnet:"+strings.ToUpper(own)+"#new"), ""},
		"other network":          {didKey.With("id", "did:factom:testnet:"+own+"#new"), "another network"},
		"key of another chain":   {didKey.With("id", "did:factom:"+other+"#new"), ""},
		"foreign manager":        {manager.With("id", "did:factom:"+other+"#new"), "another chain"},
		"name of another list":   {didKey.With("id", "root"), ""},
		"name in use":            {manager.With("id", "root"), "in use"},
		"no type":                {didKey.With("type", nil), "type"},
		"any type":               {didKey.With("type", "Lamport"), ""},
		"no material":            {didKey.With("publicKeyBase58", nil), "no public key"},
		"two materials":          {didKey.With("publicKeyHex", "00"), "both"},
		"undecodable material":   {manager.With("publicKeyBase58", "0OIl"), ""},
		"any controller":         {didKey.With("controller", "did:example:1"), ""},
		"controller no DID":      {didKey.With("controller", "me"), "controller"},
		"controller no string":   {didKey.With("controller", 1), "controller"},
		"no purpose":             {didKey.With("purpose", nil), "purpose"},
		"empty purpose":          {didKey.With("purpose", []string{}), "purpose"},
		"purpose no list":        {didKey.With("purpose", "publicKey"), "purpose"},
		"unknown purpose":        {key("new").DIDKey("publicKey", "signing"), "purpose"},
		"no priority":            {manager.With("priority", nil), ""},
		"priority 1.0":           {manager.With("priority", json.Number("1.0")), ""},
		"priority past 64 bits":  {manager.With("priority", json.Number("18446744073709551616")), ""},
		"negative priority":      {manager.With("priority", -1), "integer"},
		"fractional priority":    {manager.With("priority", 1.5), "integer"},
		"priority all but 0":     {manager.With("priority", json.Number("1e-400")), "integer"},
		"quoted priority":        {manager.With("priority", "1"), "integer"},
		"negative requirement":   {service("new").With("priorityRequirement", -1), "integer"},
		"any scheme":             {factomtest.Service("new", "urn:example:1"), ""},
		"endpoint has no scheme": {factomtest.Service("new", "example.com/a"), "serviceEndpoint"},
		"endpoint an object":     {service("new").With("serviceEndpoint", struct{}{}), "serviceEndpoint"},
	} {
		t.Run(name, func(t *testing.T) {
			wantVerdict(t, create(key("root").Manager(0), c.item), false, c.refusal)
			updated := create(key("root").Manager(0))
			updated.Update(key("root"), c.item)
			wantVerdict(t, updated, false, c.refusal)
		})
	}
}

func TestAbsentPriorityIsNotTheHighest(t *testing.T) {
	wantVerdict(t, create(key("root").Manager(0).With("priority", nil)), false, "priority 0")
}
