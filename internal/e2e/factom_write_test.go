package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	"github.com/didresolver/didresolver/registrar"
)

const startingCredits = 10_000

// A factomOwner has a node, credits, and keys in an HSM.
type factomOwner struct {
	owner
	keys    *hsm
	node    *ft.Node
	address ft.CreditAddress
	config  didresolver.Config
}

func newFactomOwner(t *testing.T) factomOwner {
	o := factomOwner{keys: newHSM(), node: startFactomd(t, ft.NodeConfig{}), address: ft.NewCreditAddress("owner")}
	o.node.Fund(o.address, startingCredits)
	o.owner = owner{t: t, options: registrar.Options{Keys: o.keys}}
	return o.with(func(config *didresolver.Config) {
		config.DataDir, config.FactomECKeyFile = t.TempDir(), fileWith(t, o.address.Secret+"\r\n")
		config.FactomMainnetURL, config.FactomTestnetURL = o.node.URL(), o.node.URL()
	})
}

func fileWith(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// with opens another resolver, as the next command would.
func (o factomOwner) with(change func(*didresolver.Config)) factomOwner {
	change(&o.config)
	o.resolver, _ = serveCorpus(o.t, o.config)
	return o
}

func (o factomOwner) spent() int { return startingCredits - o.node.Balance(o.address) }

// mined is like shows after the next block, and also checks that no entry was paid for in vain.
func (o factomOwner) mined(id did.DID, want ...string) (did.Result, []did.Event) {
	o.t.Helper()
	o.node.Mine()
	result := o.shows(id, want...)
	history, err := o.resolver.History(o.t.Context(), id, did.Page{})
	if err != nil {
		o.t.Fatal(err)
	}
	for _, event := range history.Events {
		if event.Outcome != did.Applied {
			o.t.Errorf("an entry is ignored: %s", event.Reason)
		}
	}
	return result, history.Events
}

func TestFactomLifeFromCreationToDeactivation(t *testing.T) {
	for _, network := range []string{"factom", "factom:testnet"} {
		o := newFactomOwner(t)
		if network == "factom" {
			o.options.Keys = nil
		}
		var told []string
		o.options.Progress = func(message string) { told = append(told, fmt.Sprint(o.spent(), " spent: ", message)) }
		id := o.create(network, registrar.Change{})
		if len(told) == 0 || !strings.HasPrefix(told[0], "0 spent: This costs 11 entry credits") || o.spent() != 11 {
			t.Errorf("spent %d after %q", o.spent(), told)
		}
		// These build on each other before any is in a block.
		o.update(id, addingKey(registrar.NewKey{ID: "office", Priority: new(1), Type: registrar.Secp256k1}))
		o.update(id, addingKey(registrar.NewKey{ID: "office"}))
		if result := o.update(id, addingService("home")); result.Pending == "" || result.DID != id {
			t.Errorf("got %+v", result)
		}
		before, _ := o.mined(id, "publicKey: key-1", "authentication: key-1", "assertionMethod: key-1", "service: home")
		o.update(id, addingKey(registrar.NewKey{ID: "management-0", Type: registrar.RSA}))
		o.update(id, addingKey(registrar.NewKey{ID: "key-1"}, "office"))
		o.update(id, addingKey(registrar.NewKey{ID: "key-2", Type: registrar.P256, Purposes: []string{"keyAgreement"}}))
		o.update(id, patching(`{"revoke": {"didKey": [{"id": "#key-1", "purpose": ["authentication"]}]}}`))
		after, events := o.mined(id, "publicKey: key-1 key-2", "authentication:", "assertionMethod: key-1", "keyAgreement: key-2")
		if old := regexp.MustCompile(`"publicKeyBase58":"\w+"`).Find(before.Document); strings.Contains(string(after.Document), string(old)) {
			t.Errorf("key-1 is still %s", old)
		}
		var signers []string
		for _, event := range events {
			signers = append(signers, event.Signers...)
		}
		if got := strings.Join(signers, ""); got != "#management-0#office#office#management-0#office#management-0#management-0" {
			t.Errorf("signed by %s", got)
		}
		if _, err := o.resolver.Deactivate(t.Context(), id, o.options); err != nil {
			t.Fatal(err)
		}
		if err := o.tryUpdate(id, addingService("late")); !errors.Is(err, registrar.ErrDeactivated) {
			t.Errorf("got %v", err)
		}
		if result, _ := o.mined(id); !result.Metadata.Deactivated || !strings.HasPrefix(id.String(), "did:"+network+":") {
			t.Errorf("%s is not deactivated", id)
		}
	}
}

// The expected ExtIDs and members were read from py-factom-did's source.
func TestFactomEntriesHaveTheLayoutOfPyFactomDID(t *testing.T) {
	o := newFactomOwner(t)
	id := o.create("factom", addingKey(registrar.NewKey{ID: "k", Purposes: []string{"authentication"}}))
	change := addingService("s")
	change.RemoveKeys = []string{"k"}
	o.update(id, change)
	o.update(id, patching(`{"didMethodVersion": "0.3.0"}`))
	if _, err := o.resolver.Deactivate(t.Context(), id, o.options); err != nil {
		t.Fatal(err)
	}
	var got strings.Builder
	for _, entry := range o.node.Mine() {
		last := len(entry.ExtIDs) - 1
		fmt.Fprintf(&got, "%s %d %s\n", entry.ExtIDs[:last], len(entry.ExtIDs[last]), entry.Content)
	}
	const want = `[DIDManagement 1.0.0] 32 {"didMethodVersion":"0.2.0","managementKey":[{"id":"DID#management-0","type":"Ed25519VerificationKey",KEY,"controller":"DID","priority":0}],"didKey":[{"id":"DID#k","type":"Ed25519VerificationKey",KEY,"controller":"DID","purpose":["publicKey","authentication"]}]}
[DIDUpdate 1.0.0 DID#management-0] 64 {"revoke":{"didKey":[{"id":"k"}]},"add":{"service":[{"id":"DID#s","type":"LinkedDomains","serviceEndpoint":"https://example.com/s"}]}}
[DIDMethodVersionUpgrade 1.0.0 DID#management-0] 64 {"didMethodVersion":"0.3.0"}
[DIDDeactivation 1.0.0 DID#management-0] 64 ` + "\n"
	text := regexp.MustCompile(`"publicKeyBase58":"\w+"`).ReplaceAllString(strings.ReplaceAll(got.String(), id.String(), "DID"), "KEY")
	if text != want {
		t.Errorf("got\n%s", text)
	}
}

func TestFactomRefusalsCostNothing(t *testing.T) {
	o := newFactomOwner(t)
	id := o.create("factom", addingService("home"))
	spent, count := o.spent(), o.keys.countKeys()
	for _, test := range []struct {
		change registrar.Change
		want   string
	}{
		{registrar.Change{RemoveKeys: []string{"home"}}, `no key "home"`},
		{registrar.Change{RemoveServices: []string{"key-1"}}, `no service "key-1"`},
		{registrar.Change{RemoveKeys: []string{"management-0"}}, "no management key of priority 0"},
		{addingKey(registrar.NewKey{ID: "management-0", Priority: new(1)}), "no management key of priority 0"},
		{addingKey(registrar.NewKey{ID: "twin", Priority: new(0)}), "only by revoking itself"},
		{addingKey(registrar.NewKey{ID: "m", Priority: new(-1)}), "integer from 0"},
		{addingKey(registrar.NewKey{ID: "m", Priority: new(1), Type: registrar.P256}), "must be ed25519"},
		{addingKey(registrar.NewKey{ID: "m", Priority: new(1), Purposes: []string{"authentication"}}), "cannot have purposes"},
		{addingKey(registrar.NewKey{ID: "key-1", Priority: new(1)}), "has no priority"},
		{addingKey(registrar.NewKey{ID: "Key"}), "malformed"},
		{addingKey(registrar.NewKey{ID: "k", Purposes: []string{"signing"}}), "unknown"},
		{addingService("key-1"), "both a key and a service"},
		{registrar.Change{AddServices: []registrar.Service{{ID: "s", Endpoint: "example.com"}}}, "not a URI"},
		{registrar.Change{AddServices: []registrar.Service{{ID: "s", Endpoint: "a:" + strings.Repeat("b", 70_000)}}}, "10240 bytes"},
		{patching(`{"add": {}}`), "changes nothing"},
		{patching(`{"Add": {}}`), "unknown member"},
		{patching(`{"add": {"services": []}}`), "unknown member"},
		{patching(`{"revoke": {"didKey": [{"id": "key-1", "purposes": ["authentication"]}]}}`), "unknown member"},
		{patching(`{"add": {"didKey": [{"id": "k", "privateKeyHex": "00"}]}}`), "private member"},
		{patching(`{"revoke": {"managementKey": [{"id": "management-0"}]},
			"add": {"managementKey": [{"id": "m", "type": "Lamport", "publicKeyHex": "00", "priority": 0}]}}`), "that can sign"},
		{patching(`{"didMethodVersion": "0.1.0"}`), "not greater"},
		{patching(`{"didMethodVersion": "0.3.0", "add": {}}`), "no other change"},
	} {
		if err := o.tryUpdate(id, test.change); !isRefusalWith(err, test.want) {
			t.Errorf("got %.300v, want %q", err, test.want)
		}
	}
	documents := badDocuments()
	documents[`{"alsoKnownAs": []}`] = "has no place"
	for document, want := range documents {
		_, err := o.resolver.Create(t.Context(), "factom", registrar.Change{Document: []byte(document)}, o.options)
		if !isRefusalWith(err, want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	o.update(id, addingService("home"))
	if o.spent() != spent || o.keys.countKeys() != count {
		t.Errorf("%d credits were spent and %d keys saved", o.spent()-spent, o.keys.countKeys()-count)
	}
}

func TestFactomNeedsANodeAndCredits(t *testing.T) {
	o := newFactomOwner(t)
	check := func(o factomOwner, kind error, want string) {
		t.Helper()
		_, err := o.resolver.Create(t.Context(), "factom", registrar.Change{}, o.options)
		if err == nil || kind != nil && !errors.Is(err, kind) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), o.address.Secret[:51]) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	paying := func(path string) factomOwner { return o.with(func(c *didresolver.Config) { c.FactomECKeyFile = path }) }
	poor := ft.NewCreditAddress("poor")
	o.node.Fund(poor, 10)
	check(o.with(func(c *didresolver.Config) { c.FactomMainnetURL = "" }), didresolver.ErrConfig, "FACTOM_MAINNET_URL")
	check(paying(""), didresolver.ErrConfig, "FACTOM_EC_KEY_FILE")
	check(paying(o.address.Secret), didresolver.ErrConfig, "cannot be read")
	check(paying(fileWith(t, o.address.Public)), didresolver.ErrConfig, "public address")
	check(paying(fileWith(t, o.address.Secret[:51]+"1")), didresolver.ErrConfig, "checksum")
	check(paying(fileWith(t, poor.Secret)), nil, "costs 11 entry credits, and "+poor.Public+" has 10")
	o.node.SetBehind(true)
	check(o, did.ErrUnavailable, "behind")
	o.options.To = o.node.URL()
	check(o, did.ErrFeatureNotSupported, "not to a server")
	if calls := o.node.TakeCalls(); calls["commit-chain"] > 0 || len(o.keys.records) > 0 {
		t.Errorf("made the calls %v, and saved %d DIDs", calls, len(o.keys.records))
	}
}

func TestFactomPrioritiesAndUpgrade(t *testing.T) {
	o := newFactomOwner(t)
	id := o.create("factom", registrar.Change{
		Document: []byte(strings.Replace(w3cDocument, `"serviceEndpoint"`, `"priorityRequirement": 0, "serviceEndpoint"`, 1)),
		AddKeys:  []registrar.NewKey{{ID: "office", Priority: new(1)}},
	})
	cold := o.keys.take(id, "management-0")
	_, deactivateErr := o.resolver.Deactivate(t.Context(), id, o.options)
	for _, err := range []error{deactivateErr, o.tryUpdate(id, addingService("home")), o.tryUpdate(id, addingKey(registrar.NewKey{ID: "management-0"}))} {
		if !errors.Is(err, registrar.ErrNoKey) {
			t.Errorf("got %v", err)
		}
	}
	// The very same change is made again after it was undone.
	for range 3 {
		o.update(id, addingService("blog"))
		o.update(id, registrar.Change{RemoveServices: []string{"blog"}})
	}
	o.options.ExtraKeys = cold
	o.update(id, addingService("home"))
	result, _ := o.mined(id, "publicKey: listed embedded", "authentication: listed", "keyAgreement: embedded", "service: home")
	if text := string(result.Document); strings.Contains(text, "did:example") || !strings.Contains(text, `/home","priorityRequirement":0`) {
		t.Errorf("got %s", text)
	}
	var told string
	o.options.Progress = func(message string) { told += message }
	if o.update(id, patching(`{"didMethodVersion": "1.0.0"}`)); !strings.Contains(told, "stays as it is for good") {
		t.Errorf("was told only %q", told)
	}
	if err := o.tryUpdate(id, addingService("late")); !isRefusalWith(err, "upgraded") {
		t.Errorf("got %v", err)
	}
	if _, err := o.resolver.Recover(t.Context(), id, registrar.Change{}, o.options); !errors.Is(err, did.ErrFeatureNotSupported) {
		t.Errorf("got %v", err)
	}
}

func TestFactomFromTheContentOfAFirstEntry(t *testing.T) {
	o := newFactomOwner(t)
	offline := ft.NewKey(ft.Ed25519, "offline")
	content := ft.CreateContent(offline.Manager(0), ft.NewKey(ft.Secp256k1, "login").DIDKey("authentication").
		With("id", "did:example:me#login").With("controller", "did:example:me"))
	id := o.create("factom", registrar.Change{Document: content})
	if result, _ := o.mined(id, "publicKey:", "authentication: login"); strings.Contains(string(result.Document), "did:example") {
		t.Errorf("got %s", result.Document)
	}
	if err := o.tryUpdate(id, addingService("home")); !errors.Is(err, registrar.ErrNoKey) {
		t.Errorf("got %v", err)
	}
	legacy := ft.CreateLegacy(ft.Mainnet, "legacy", offline)
	o.node.Publish(legacy.Entries...)
	legacyID, _ := did.Parse(legacy.DID())
	unknownID, _ := did.Parse(ft.Create(ft.Mainnet, "unknown").DID())
	compat := o.with(func(c *didresolver.Config) { c.FactomCompat = true })
	if err := compat.tryUpdate(legacyID, addingService("home")); !errors.Is(err, did.ErrFeatureNotSupported) {
		t.Errorf("got %v", err)
	}
	if err := o.tryUpdate(unknownID, addingService("home")); !errors.Is(err, did.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}

func TestFactomBehindAProxyThatHidesPendingEntries(t *testing.T) {
	o := newFactomOwner(t)
	o.node.Hide("pending-entries")
	id := o.create("factom", registrar.Change{})
	if err := o.tryUpdate(id, addingService("home")); !errors.Is(err, did.ErrUnavailable) || !strings.Contains(err.Error(), "next block") {
		t.Errorf("got %v", err)
	}
	o.node.Mine()
	o.update(id, addingService("home"))
	o.mined(id, "service: home")
}

func TestFactomDryRunWithoutANode(t *testing.T) {
	o := newFactomOwner(t).with(func(c *didresolver.Config) { c.FactomMainnetURL, c.FactomECKeyFile = "", "" })
	o.options.DryRun = true
	height := 0
	importRequest := func(result registrar.Result) {
		var entries []map[string]any
		if err := json.Unmarshal(result.Request, &entries); err != nil || len(entries) != 1 {
			t.Fatalf("got %s", result.Request)
		}
		height++
		line, _ := json.Marshal(map[string]any{ // It was just read.
			"kind": "factom.entry", "network": "mainnet", "height": height, "index": 0, "time": "2024-01-01T00:00:00Z",
			"chainId": entries[0]["chainid"], "extIds": entries[0]["extids"], "content": entries[0]["content"],
		})
		importPeer(t, o.resolver, string(line))
	}
	created, err := o.resolver.Create(t.Context(), "factom", registrar.Change{}, o.options)
	if err != nil || o.keys.records[created.DID].Creation != nil {
		t.Fatalf("the creation was saved, or %v", err)
	}
	importRequest(created)
	importRequest(o.update(created.DID, addingKey(registrar.NewKey{ID: "management-0"})))
	importRequest(o.update(created.DID, addingService("home")))
	o.shows(created.DID, "service: home")
}

func TestFactomCommandsThatRunAtOnceTakeTurns(t *testing.T) {
	o := newFactomOwner(t)
	id := o.create("factom", registrar.Change{})
	var running sync.WaitGroup
	for _, name := range []string{"a", "b", "c", "d"} {
		other, change := o.with(func(*didresolver.Config) {}), addingService(name)
		change.AddKeys = []registrar.NewKey{{ID: "management-0"}}
		running.Go(func() {
			if err := other.tryUpdate(id, change); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
	if _, events := o.mined(id); len(events) != 5 || o.spent() != 15 {
		t.Errorf("%d credits were spent on %d entries", o.spent(), len(events))
	}
}

func TestFactomCommitThatTheNetworkDrops(t *testing.T) {
	o := newFactomOwner(t)
	id := o.create("factom", registrar.Change{})
	o.node.SetClock(2 * time.Hour)
	o.node.TakeCalls()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	acks := 0
	o.node.Lie(func(call ft.Call, _ map[string]any) {
		if call.Method == "ack" {
			if acks++; acks == 4 {
				cancel()
			}
		}
	})
	_, err := o.resolver.Deactivate(ctx, id, o.options)
	if !errors.Is(err, did.ErrUnavailable) || !strings.Contains(err.Error(), "clock") || o.node.TakeCalls()["reveal-entry"] > 0 {
		t.Errorf("got %v", err)
	}
	// Another change does not bring the deactivation back.
	o.node.SetClock(0)
	o.update(id, addingService("home"))
	o.mined(id, "service: home")
}

// Each call of the HSM fails in turn, and so does each call of the node, before it is served and after.
func TestFactomPaysOnceWhicheverStepFails(t *testing.T) {
	o := newFactomOwner(t)
	target, err := url.Parse(strings.TrimSuffix(o.node.URL(), "/v2"))
	if err != nil {
		t.Fatal(err)
	}
	forward := httputil.NewSingleHostReverseProxy(target)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		reply := httptest.NewRecorder()
		if o.keys.step() == nil {
			if forward.ServeHTTP(reply, r); o.keys.step() == nil {
				w.WriteHeader(reply.Code)
				_, _ = w.Write(reply.Body.Bytes()) // The client then fails.
				return
			}
		}
		w.WriteHeader(http.StatusUnauthorized) // This is not tried again.
	}))
	defer proxy.Close()
	o = o.with(func(c *didresolver.Config) { c.FactomMainnetURL = proxy.URL })
	// A signature of this key is never the same twice, and neither is its successor.
	rotation := addingKey(registrar.NewKey{ID: "m", Priority: new(0), Type: registrar.Secp256k1})
	step := 0
	for isDone := false; !isDone; {
		step++
		clear(o.keys.records)
		before := o.spent()
		o.keys.failAt(step)
		created, err := o.resolver.Create(t.Context(), "factom", rotation, o.options)
		if err == nil {
			err = o.tryUpdate(created.DID, rotation)
		}
		isDone = o.keys.failIn > 0
		if o.keys.failAt(0); step%3 == 0 {
			o.node.Mine()
		}
		for id := range o.keys.records {
			if err != nil {
				o.update(id, rotation)
			}
			o.update(id, addingService("after"))
			if _, events := o.mined(id, "service: after"); len(events) != 3 {
				t.Errorf("step %d: %d entries after %v", step, len(events), err)
			}
		}
		if got, want := o.spent()-before, 13*len(o.keys.records); got != want {
			t.Errorf("step %d: spent %d, want %d, after %v", step, got, want, err)
		}
	}
	if t.Logf("%d steps", step); step < 50 {
		t.Errorf("only %d steps were tried", step)
	}
}

func TestFactomIsNotCreatedAgainOnANodeThatLacksIt(t *testing.T) {
	o := newFactomOwner(t)
	id := o.create("factom", registrar.Change{})
	o.node.Mine()
	o.update(id, addingKey(registrar.NewKey{ID: "management-0"}))
	other := startFactomd(t, ft.NodeConfig{})
	other.Fund(o.address, startingCredits)
	o = o.with(func(c *didresolver.Config) { c.DataDir, c.FactomMainnetURL = t.TempDir(), other.URL() })
	err := o.tryUpdate(id, addingService("home"))
	if !errors.Is(err, did.ErrNotFound) || !strings.Contains(err.Error(), "has been published") || other.Balance(o.address) != startingCredits {
		t.Errorf("got %v", err)
	}
}

func TestFactomKeyThatIsRemovedAndAddedIsRotated(t *testing.T) {
	o := newFactomOwner(t)
	id := o.create("factom", registrar.Change{Document: []byte(w3cDocument), AddKeys: []registrar.NewKey{
		{ID: "office", Priority: new(1)}, {ID: "p", Type: registrar.P256},
	}})
	for _, name := range []string{"office", "management-0", "p", "embedded"} {
		o.update(id, addingKey(registrar.NewKey{ID: name}, name))
	}
	result, events := o.mined(id, "publicKey: listed p embedded", "keyAgreement: embedded")
	if signers := events[len(events)-1].Signers; strings.Count(string(result.Document), `"P-256"`) != 2 || signers[0] != "#office" {
		t.Errorf("%s signed %s", signers, result.Document)
	}
}

func TestFactomWarnsOfAnEntryThatOnlyCompatTakes(t *testing.T) {
	o := newFactomOwner(t).with(func(c *didresolver.Config) { c.FactomCompat = true })
	id := o.create("factom", registrar.Change{})
	for _, name := range []string{"management-0", "twin"} {
		var told string
		o.options.Progress = func(message string) { told += message }
		o.update(id, addingKey(registrar.NewKey{ID: name, Priority: new(0)}))
		if strings.Contains(told, "FACTOM_COMPAT") != (name == "twin") {
			t.Errorf("%s: was told %q", name, told)
		}
	}
}
