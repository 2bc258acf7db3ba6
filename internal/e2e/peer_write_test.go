package e2e

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/server"
)

func newPeerOwner(t *testing.T) (owner, *hsm) {
	keys := newHSM()
	return owner{t, openPeerResolver(t, t.TempDir()), registrar.Options{Keys: keys}}, keys
}

// sendingTo returns o with a server as its destination, and an owner that reads the server's store.
func (o owner) sendingTo(wrap func(http.Handler) http.Handler) (sender, reader owner) {
	reader = owner{t: o.t, resolver: openPeerResolver(o.t, o.t.TempDir())}
	handler, err := server.New(reader.resolver, server.Config{AdminToken: "sesame"})
	if err != nil {
		o.t.Fatal(err)
	}
	listener := httptest.NewServer(wrap(handler))
	o.t.Cleanup(listener.Close)
	o.options.To, o.options.Token = listener.URL, "sesame"
	return o, reader
}

func unwrapped(handler http.Handler) http.Handler { return handler }

func TestPeerLifeFromCreationToDeactivation(t *testing.T) {
	inHSM, _ := newPeerOwner(t)
	remote, reader := inHSM.sendingTo(unwrapped)
	inFolder := owner{t: t, resolver: inHSM.resolver}
	for _, pair := range [][2]owner{{inFolder, inFolder}, {inHSM, inHSM}, {remote, reader}} {
		o, reader := pair[0], pair[1]
		id := o.create("peer", addingService("home"))
		reader.shows(id, "verificationMethod: key-1 admin-1", "authentication: key-1", "assertionMethod: key-1", "service: home")
		change := addingKey(registrar.NewKey{ID: "key-2", Type: registrar.P256, Purposes: []string{"keyAgreement"}})
		change.AddServices, change.RemoveServices = addingService("blog").AddServices, []string{"#home"}
		o.update(id, change)
		o.update(id, addingKey(registrar.NewKey{ID: "admin-2", Type: registrar.Secp256k1}, "admin-1"))
		o.update(id, addingKey(registrar.NewKey{ID: "admin-3", Type: registrar.RSA}, "admin-2"))
		o.update(id, addingKey(registrar.NewKey{ID: "key-3"}, "key-1"))
		o.update(id, patching(`{"service": [{"id": "#mail", "type": "DIDCommMessaging", "serviceEndpoint": {"uri": "a:b"}}]}`))
		reader.shows(id, "verificationMethod: admin-3 key-2 key-3", "authentication: key-3", "keyAgreement: key-2", "service: blog mail")
		if _, err := o.resolver.Deactivate(t.Context(), id, o.options); err != nil || !reader.shows(id).Metadata.Deactivated {
			t.Errorf("not deactivated: %v", err)
		}
		if err := o.tryUpdate(id, addingService("late")); !errors.Is(err, registrar.ErrDeactivated) {
			t.Errorf("got %v", err)
		}
	}
	if listed, err := inFolder.resolver.List(t.Context()); err != nil || len(listed) != 1 {
		t.Errorf("listed %v, %v", listed, err)
	}
}

func TestPeerRefusalsChangeNothing(t *testing.T) {
	o, keys := newPeerOwner(t)
	id := o.create("peer", addingService("home"))
	o.update(id, addingKey(registrar.NewKey{ID: "key-2"}, "key-1"))
	const service = `"service": [{"id": "s", "type": "T", "serviceEndpoint": "a:b"}]`
	o.update(id, patching(`{`+service+`}`))
	before, count := o.shows(id).Metadata.VersionID, keys.countKeys()
	for _, test := range []struct {
		change registrar.Change
		want   string
	}{
		{registrar.Change{RemoveKeys: []string{"key-1"}}, `no key "key-1"`},
		{registrar.Change{RemoveKeys: []string{"home"}}, `no key "home"`},
		{registrar.Change{RemoveServices: []string{"admins"}}, `no service "admins"`},
		{addingService("home"), "never uses an id again"},
		{addingKey(registrar.NewKey{ID: "key-1"}), "never uses an id again"},
		{addingKey(registrar.NewKey{ID: "k", Priority: new(1)}), "no priority"},
		{addingKey(registrar.NewKey{ID: "k", Purposes: []string{"signing"}}), "not one of authentication"},
		{addingKey(registrar.NewKey{ID: "a b"}), "fragment"},
		{addingKey(registrar.NewKey{ID: "a:b"}), "not relative"},
		{registrar.Change{AddServices: []registrar.Service{{ID: "x", Endpoint: "example.com"}}}, "not a URI"},
		{registrar.Change{RemoveKeys: []string{"admin-1"}}, "no keys that hold key_admin"},
		{addingKey(registrar.NewKey{ID: "k", Type: registrar.P256}, "admin-1"), "no keys that hold key_admin"},
		{patching(`{"deleted": ["admins"]}`), "no keys that hold key_admin"},
		{registrar.Change{RemoveKeys: []string{"admin-1", "key-2"}}, "last key"},
		{patching(`{"deleted": ["home", "key-2"]}`), "only one privilege"},
		{patching(`{"deleted": ["nothing"]}`), "not defined"},
		{patching(`{` + service + `}`), "admitted already"},
		{patching(`{"services": []}`), "unknown member"},
		{patching(`{"publicKey": [{"id": "k", "type": "T", "publicKeyJwk": {"kty": "OKP", "d": "x"}}]}`), "private member"},
	} {
		if err := o.tryUpdate(id, test.change); !isRefusalWith(err, test.want) {
			t.Errorf("got %v, want %q", err, test.want)
		}
	}
	for document, want := range badDocuments() {
		_, err := o.resolver.Create(t.Context(), "peer", registrar.Change{Document: []byte(document)}, o.options)
		if !isRefusalWith(err, want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	history, err := o.resolver.History(t.Context(), id, did.Page{})
	if err != nil || len(history.Events) != 3 || o.shows(id).Metadata.VersionID != before || keys.countKeys() != count {
		t.Errorf("something changed: %v, %v", history, err)
	}
	static, _ := did.Parse("did:peer:0z6MkqRYqQiSgvZQdnBytw86Qbs2ZWUkGv22od935YF4s8M7V")
	_, recoverErr := o.resolver.Recover(t.Context(), id, registrar.Change{}, o.options)
	for want, errs := range map[error][]error{
		did.ErrFeatureNotSupported: {recoverErr, o.tryUpdate(static, addingService("s"))},
		did.ErrNotFound:            {o.tryUpdate(pt.Raw("{}").DID(), addingService("s"))},
	} {
		for _, err := range errs {
			if !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		}
	}
}

func TestPeerFromADocument(t *testing.T) {
	o, _ := newPeerOwner(t)
	id := o.create("peer", registrar.Change{Document: []byte(w3cDocument)})
	o.update(id, addingService("more"))
	result := o.shows(id, "verificationMethod: listed embedded admin-1", "authentication: listed", "keyAgreement: embedded", "service: home more")
	if strings.Contains(string(result.Document), "did:example") {
		t.Errorf("got %s", result.Document)
	}
}

func TestPeerChangeThatNeedsAnotherSigner(t *testing.T) {
	o, keys := newPeerOwner(t)
	friend := pt.NewKey("friend", "friend")
	document := fmt.Sprintf(`{"publicKey": [%s], "authorization": {"rules": [
		{"id": "both", "grant": ["se_admin"], "when": {"all": [{"id": "friend"}, {"id": "mine"}]}}]}}`, jsontree.Encode(friend.Entry()))
	if _, err := o.resolver.Create(t.Context(), "peer", registrar.Change{Document: []byte(document)}, o.options); !errors.Is(err, registrar.ErrNoKey) {
		t.Errorf("got %v", err)
	}
	id := o.create("peer", registrar.Change{Document: []byte(document), AddKeys: []registrar.NewKey{{ID: "mine"}}})
	if err := o.tryUpdate(id, addingService("alone")); !errors.Is(err, registrar.ErrNoKey) || !strings.Contains(err.Error(), "#friend") {
		t.Errorf("got %v", err)
	}
	if _, err := o.resolver.Deactivate(t.Context(), id, o.options); !errors.Is(err, registrar.ErrNoKey) {
		t.Errorf("got %v", err)
	}
	// Without key_admin a key can still replace itself, and its successor counts in the rule.
	o.update(id, addingKey(registrar.NewKey{ID: "heir"}, "mine"))
	together := registrar.Change{Patch: pt.Change(pt.Service("together", "https://example.com")).By(friend).JSON()}
	offline := keys.take(id, "heir")
	if err := o.tryUpdate(id, together); !errors.Is(err, registrar.ErrNoKey) {
		t.Errorf("got %v", err)
	}
	offline[0].ID, o.options.ExtraKeys = "any name", offline
	o.update(id, together)
	o.shows(id, "verificationMethod: friend heir", "service: together")
}

func TestPeerDryRunCanBeSubmittedByHand(t *testing.T) {
	o, keys := newPeerOwner(t)
	o.options.DryRun = true
	submit := func(result registrar.Result) {
		var deltas []json.RawMessage
		err := json.Unmarshal(result.Request, &deltas)
		verdicts, submitErr := o.resolver.SubmitPeerDeltas(t.Context(), result.DID, deltas)
		if err != nil || submitErr != nil || len(verdicts) != 1 || verdicts[0].Repeated || len(verdicts[0].Signers) != 1 {
			t.Fatalf("got %v, %v, %v", verdicts, err, submitErr)
		}
	}
	created, err := o.resolver.Create(t.Context(), "peer", registrar.Change{}, o.options)
	if err != nil || keys.records[created.DID].Creation != nil {
		t.Fatalf("the creation was saved, or %v", err)
	}
	submit(created)
	submit(o.update(created.DID, addingKey(registrar.NewKey{ID: "admin-2"}, "admin-1")))
	o.options.DryRun = false
	o.update(created.DID, addingService("home"))
	o.shows(created.DID, "verificationMethod: key-1 admin-2", "service: home")
}

func TestPeerServerGetsTheLocalDeltasThatItLacks(t *testing.T) {
	local, keys := newPeerOwner(t)
	remote, reader := local.sendingTo(unwrapped)
	id := local.create("peer", registrar.Change{})
	remote.update(id, addingService("first"))
	local.update(id, addingKey(registrar.NewKey{ID: "admin-2"}, "admin-1"))
	if err := remote.tryUpdate(id, addingKey(registrar.NewKey{ID: "rival"}, "admin-1")); !isRefusalWith(err, "no key") {
		t.Errorf("got %v", err)
	}
	remote.update(id, addingService("second"))
	reader.shows(id, "verificationMethod: key-1 admin-2", "service: first second")
	local.shows(id, "service:")

	remote.options.Token = "wrong"
	if _, err := remote.resolver.Create(t.Context(), "peer", registrar.Change{}, remote.options); err == nil ||
		!strings.Contains(err.Error(), "token") || len(keys.records) != 1 {
		t.Errorf("got %v, and %d DIDs", err, len(keys.records))
	}
}

func TestPeerRivalRotationsDoNotCancelEachOther(t *testing.T) {
	o, _ := newPeerOwner(t)
	id := o.create("peer", registrar.Change{})
	var rotated atomic.Int32
	var running sync.WaitGroup
	for i := range 8 {
		running.Go(func() {
			if err := o.tryUpdate(id, addingKey(registrar.NewKey{ID: "heir-" + strconv.Itoa(i)}, "admin-1")); err == nil {
				rotated.Add(1)
			} else if !isRefusalWith(err, "admin-1") {
				t.Error(err)
			}
		})
	}
	running.Wait()
	for _, name := range []string{"a", "b", "c", "d"} {
		running.Go(func() {
			if err := o.tryUpdate(id, addingService(name)); err != nil {
				t.Error(err)
			}
		})
	}
	running.Wait()
	if o.shows(id, "service: a b c d"); rotated.Load() != 1 {
		t.Errorf("%d rotations succeeded", rotated.Load())
	}
}

// Each call of the HSM fails in turn, and so does each request, before it is served and after.
func TestPeerStaysControllableWhicheverStepFails(t *testing.T) {
	local, keys := newPeerOwner(t)
	o, reader := local.sendingTo(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			reply := httptest.NewRecorder()
			if keys.step() != nil {
				panic(http.ErrAbortHandler)
			}
			if next.ServeHTTP(reply, r); keys.step() != nil {
				panic(http.ErrAbortHandler)
			}
			w.WriteHeader(reply.Code)
			_, _ = w.Write(reply.Body.Bytes()) // The client then fails.
		})
	})
	step := 0
	for isDone := false; !isDone; {
		step++
		clear(keys.records)
		keys.failAt(step)
		created, err := o.resolver.Create(t.Context(), "peer", registrar.Change{}, o.options)
		if err == nil {
			_ = o.tryUpdate(created.DID, addingKey(registrar.NewKey{ID: "admin-2"}, "admin-1")) // It is meant to fail.
		}
		isDone = keys.failIn > 0
		keys.failAt(0)
		for id := range keys.records {
			o.update(id, addingService("after"))
			reader.shows(id, "service: after")
		}
	}
	if step < 15 {
		t.Errorf("only %d steps were tried", step)
	}
}

// onBoth creates a DID that the local store and the server both have.
func onBoth(t *testing.T) (id did.DID, local, remote, reader owner) {
	local, _ = newPeerOwner(t)
	remote, reader = local.sendingTo(unwrapped)
	id = local.create("peer", addingService("home"))
	remote.update(id, addingService("home"))
	return id, local, remote, reader
}

func TestPeerLocalChangeIsRepeatedOnAServer(t *testing.T) {
	id, local, remote, reader := onBoth(t)
	var told string
	remote.options.Progress = func(message string) { told += message }
	for _, change := range []registrar.Change{
		{RemoveKeys: []string{"key-1"}},
		addingKey(registrar.NewKey{ID: "admin-2"}, "admin-1"),
		patching(`{"deleted": ["home"]}`),
	} {
		local.update(id, change)
		remote.update(id, change)
	}
	reader.shows(id, "verificationMethod: admin-2", "service:")

	local.update(id, addingService("blog"))
	local.update(id, addingKey(registrar.NewKey{ID: "key-2"}))
	for _, other := range []registrar.Change{
		{AddServices: []registrar.Service{{ID: "blog", Endpoint: "a:b"}}},
		addingKey(registrar.NewKey{ID: "key-2", Type: registrar.P256}),
		addingKey(registrar.NewKey{ID: "admin-2"}),
		{RemoveKeys: []string{"key-1"}},
	} {
		if err := remote.tryUpdate(id, other); !isRefusalWith(err, "") {
			t.Errorf("%+v: got %v", other, err)
		}
	}
	for _, o := range []owner{local, remote} {
		if _, err := o.resolver.Deactivate(t.Context(), id, o.options); err != nil {
			t.Fatal(err)
		}
	}
	if !reader.shows(id).Metadata.Deactivated || strings.Contains(told, "go with this change") {
		t.Errorf("it is not deactivated, or was told %q", told)
	}
}

func TestPeerLocalDeltaThatDivergesIsRefused(t *testing.T) {
	for rotated, want := range map[string]string{"admin-1": "would not be admitted", "key-1": "successors"} {
		id, local, remote, reader := onBoth(t)
		remote.update(id, addingKey(registrar.NewKey{ID: "heir"}, rotated))
		local.update(id, registrar.Change{RemoveKeys: []string{"key-1"}})
		before := reader.shows(id).Metadata.VersionID
		err := remote.tryUpdate(id, addingService("blog"))
		if !isRefusalWith(err, want) || !isRefusalWith(err, local.shows(id).Metadata.VersionID) ||
			reader.shows(id).Metadata.VersionID != before {
			t.Errorf("got %v", err)
		}
		remote.resolver = openPeerResolver(t, t.TempDir())
		remote.update(id, addingService("blog"))
		reader.shows(id, "service: home blog")
	}
}

func TestPeerRotationKeepsTheType(t *testing.T) {
	o, _ := newPeerOwner(t)
	id := o.create("peer", registrar.Change{Document: []byte(w3cDocument)})
	agreement := []string{"keyAgreement"}
	o.update(id, addingKey(registrar.NewKey{ID: "new", Purposes: agreement}))
	o.update(id, addingKey(registrar.NewKey{ID: "was-x"}, "embedded"))
	o.update(id, addingKey(registrar.NewKey{ID: "p", Type: registrar.P256}))
	o.update(id, addingKey(registrar.NewKey{ID: "was-p"}, "p"))
	o.update(id, addingKey(registrar.NewKey{ID: "ed", Type: registrar.Ed25519, Purposes: agreement}))
	if err := o.tryUpdate(id, addingKey(registrar.NewKey{ID: "was-ed"}, "ed")); !isRefusalWith(err, "name its type") {
		t.Errorf("got %v", err)
	}
	text, _, _ := strings.Cut(string(o.shows(id, "keyAgreement: ed new was-x").Document), `"publicKey":`)
	if strings.Count(text, `"P-256"`) != 3 {
		t.Errorf("got %s", text)
	}
}
