package e2e

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/server"
	"github.com/didresolver/didresolver/sidetree"
)

func newSidetreeWriter(t *testing.T, config didresolver.Config) (owner, vault) {
	v := newVault(t, config)
	return owner{t: t, resolver: v.Resolver}, v
}

// following runs a resolver's background work until the test ends.
func following(t *testing.T, resolver *didresolver.Resolver) {
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { resolver.Follow(ctx) })
	t.Cleanup(func() { stop(); running.Wait() })
}

func sidetreeNode(t *testing.T) (reader owner, url string) {
	reader, _ = newSidetreeWriter(t, didresolver.Config{Writer: sidetree.Writer{Network: "sidetree", Interval: time.Millisecond}})
	following(t, reader.resolver)
	handler, err := server.New(reader.resolver, server.Config{WriterToken: "sesame", DefaultAccept: "application/did"})
	if err != nil {
		t.Fatal(err)
	}
	listener := httptest.NewServer(handler)
	t.Cleanup(listener.Close)
	return reader, listener.URL
}

func TestSidetreeLifeFromCreationToDeactivation(t *testing.T) {
	inFolder, _ := newSidetreeWriter(t, didresolver.Config{})
	inHSM, remote := inFolder, inFolder
	inHSM.options.Keys = newHSM()
	reader, url := sidetreeNode(t)
	remote.options = registrar.Options{To: url + "/1.0/operations/", Token: "sesame"}
	for _, pair := range [][2]owner{{inFolder, inFolder}, {inHSM, inHSM}, {remote, reader}} {
		o, reader := pair[0], pair[1]
		id := o.create("sidetree", addingService("home"))
		created := reader.shows(id, "authentication: key-1", "assertionMethod: key-1", "service: home")
		if created.Evidence.Source != did.SourceNode || !*created.Evidence.Synced {
			t.Errorf("got %+v", created.Evidence)
		}
		o.update(id, addingKey(registrar.NewKey{ID: "#k2", Type: registrar.Ed25519, Purposes: []string{"assertionMethod"}}, id.String()+"#key-1"))
		o.update(id, patching(`[{"op": "add", "path": "/alsoKnownAs", "value": ["https://example.com/me"]}]`))
		reader.shows(id, "authentication:", "assertionMethod: k2", "alsoKnownAs: https://example.com/me")

		if result, err := o.resolver.Recover(t.Context(), id, registrar.Change{}, o.options); err != nil || result.Pending != "" {
			t.Fatal(result, err)
		}
		recovered := reader.shows(id, "verificationMethod: key-1", "service: home")
		if string(recovered.Document) == string(created.Document) {
			t.Error("the recovery has brought the old key back")
		}
		o.update(id, registrar.Change{RemoveServices: []string{"home"}})
		if _, err := o.resolver.Deactivate(t.Context(), id, o.options); err != nil || !reader.shows(id).Metadata.Deactivated {
			t.Fatal(err)
		}
		if err := o.tryUpdate(id, addingService("late")); !errors.Is(err, registrar.ErrDeactivated) {
			t.Errorf("got %v", err)
		}
	}
}

func TestSidetreeRefusalsAndDryRunsChangeNoEvidence(t *testing.T) {
	o, v := newSidetreeWriter(t, didresolver.Config{})
	keys := newHSM()
	o.options.Keys = keys
	id := o.create("sidetree", addingService("home"))
	archive, count := v.exported(), keys.countKeys()
	for words, change := range map[string]registrar.Change{
		"changes nothing":      {},
		`no key "typo"`:        {RemoveKeys: []string{"typo"}},
		`no service "key-1"`:   {RemoveServices: []string{"key-1"}},
		"is the id of a key":   addingService("key-1"),
		"an id must be":        addingKey(registrar.NewKey{ID: "a b"}),
		"purpose":              addingKey(registrar.NewKey{ID: "k", Purposes: []string{"fun"}}),
		"has a priority":       addingKey(registrar.NewKey{ID: "k", Priority: new(1)}),
		"not a valid endpoint": {AddServices: []registrar.Service{{ID: "s", Endpoint: "example.com"}}},
		"the limit is 1000":    {AddKeys: []registrar.NewKey{{ID: "a"}, {ID: "b"}, {ID: "c"}, {ID: "d"}}},
		"would be undone":      patching(`[{"op": "remove", "path": "/absent"}]`),
		"unknown action":       patching(`{"action": "explode"}`),
		"private member":       patching(`[{"op": "add", "path": "/x", "value": {"kty": "EC", "d": "SECRET"}}]`),
	} {
		if err := o.tryUpdate(id, change); !isRefusalWith(err, words) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s: got %v", words, err)
		}
	}
	for words, document := range map[string]string{
		"not a JSON object": `[]`, "controller": `{"controller": "did:example:x"}`,
		"not a key of the document": `{"authentication": ["#absent"]}`, "publicKeyJwk": w3cDocument,
	} {
		if _, err := o.resolver.Create(t.Context(), "sidetree", registrar.Change{Document: []byte(document)}, o.options); !isRefusalWith(err, words) {
			t.Errorf("%s: got %v", words, err)
		}
	}
	if keys.countKeys() != count {
		t.Error("a refused change has saved keys")
	}

	o.options.DryRun = true
	request := o.update(id, addingService("later")).Request
	o.create("sidetree", registrar.Change{})
	if v.exported() != archive {
		t.Error("the store has changed")
	}
	// Whoever submits the request of a dry run must not lock the owner out.
	other := newVault(t, didresolver.Config{Writer: sidetree.Writer{Network: "sidetree"}}, v.exportedDID(id))
	if _, err := other.SubmitSidetreeOperation(t.Context(), request); err != nil {
		t.Fatal(err)
	}
	o.resolver, o.options.DryRun = other.Resolver, false
	o.update(id, addingService("last"))
	o.shows(id, "service: home later last")
}

func (v vault) exportedDID(id did.DID) string {
	v.t.Helper()
	var archive strings.Builder
	if _, err := v.ExportDID(v.t.Context(), &archive, id); err != nil {
		v.t.Fatal(err)
	}
	return archive.String()
}

func TestSidetreeDocumentThatNeedsSeveralOperations(t *testing.T) {
	o, _ := newSidetreeWriter(t, didresolver.Config{})
	var methods []st.Object
	for id := range strings.FieldsSeq("a b c d e f g h") {
		methods = append(methods, st.Object{"id": "did:example:me#" + id, "type": "JsonWebKey2020", "controller": "did:example:me", "publicKeyJwk": st.NewKey(id).JWK()})
	}
	change := addingService("home")
	change.Document = st.Canonical(st.Object{
		"id": "did:example:me", "verificationMethod": methods[:7], "authentication": []any{"#b", methods[7]}, "alsoKnownAs": []string{"urn:me"},
	})
	id := o.create("sidetree", change)
	result := o.shows(id, "verificationMethod: a b c d e f g h", "authentication: b h", "service: home", "alsoKnownAs: urn:me")
	if strings.Contains(string(result.Document), "did:example") {
		t.Errorf("got %s", result.Document)
	}
	change.Document = st.Canonical(st.Object{"id": "did:example:me", "verificationMethod": methods})
	if _, err := o.resolver.Create(t.Context(), "ion", change, o.options); !isRefusalWith(err, "add the rest with updates") {
		t.Errorf("got %v", err)
	}
}

func TestSidetreeOwnerSurvivesAFailureAtEveryStep(t *testing.T) {
	o, _ := newSidetreeWriter(t, didresolver.Config{})
	keys := newHSM()
	o.options.Keys = keys
	for call, isDone := 1, false; !isDone; call++ {
		keys.failAt(call)
		result, err := o.resolver.Create(t.Context(), "sidetree", registrar.Change{}, o.options)
		if err == nil {
			err = o.tryUpdate(result.DID, addingService("s"))
		}
		if err == nil {
			_, err = o.resolver.Recover(t.Context(), result.DID, registrar.Change{}, o.options)
		}
		if isDone = err == nil; !isDone && !errors.Is(err, errHSM) {
			t.Fatal(err)
		}
	}
	keys.failAt(0)
	for id := range keys.records {
		o.update(id, addingKey(registrar.NewKey{ID: "alive"}))
		o.shows(id, "verificationMethod: key-1 alive")
		if _, err := o.resolver.Deactivate(t.Context(), id, o.options); err != nil {
			t.Error(err)
		}
	}
}

func TestIONWithoutAWriterGivesALongForm(t *testing.T) {
	o, v := newSidetreeWriter(t, didresolver.Config{})
	result, err := o.resolver.Create(t.Context(), "ion:test", registrar.Change{}, o.options)
	if err != nil || !strings.Contains(result.Pending, "not published") {
		t.Fatal(result, err)
	}
	o.shows(result.DID, "authentication: key-1")
	if ids, err := o.resolver.List(t.Context()); err != nil || len(ids) != 1 || ids[0] != result.DID {
		t.Errorf("got %v, %v", ids, err)
	}
	strangers := v.url(st.Create(st.NewKey("r"), st.NewKey("u")).DID(st.ION)).DID
	if err := o.tryUpdate(strangers, addingService("s")); !errors.Is(err, did.ErrFeatureNotSupported) {
		t.Errorf("got %v", err)
	}
	if err := o.tryUpdate(result.DID, addingService("s")); !errors.Is(err, did.ErrFeatureNotSupported) || v.exported() != exportOfNothing {
		t.Errorf("got %v", err)
	}
	_, o.options.To = sidetreeNode(t)
	o.options.Token = "sesame"
	if _, err := o.resolver.Create(t.Context(), "ion", registrar.Change{}, o.options); !errors.Is(err, did.ErrFeatureNotSupported) {
		t.Errorf("a node of did:sidetree took a did:ion: %v", err)
	}
}

func TestDIDOfAServerIsNotPublishedLocallyByMistake(t *testing.T) {
	o, v := newSidetreeWriter(t, didresolver.Config{})
	_, url := sidetreeNode(t)
	o.options = registrar.Options{To: url, Token: "sesame"}
	id := o.create("sidetree", registrar.Change{})
	o.options.Token = "guess"
	if err := o.tryUpdate(id, addingService("s")); err == nil || !strings.Contains(err.Error(), "needs a token") {
		t.Errorf("got %v", err)
	}
	o.options = registrar.Options{}
	if err := o.tryUpdate(id, addingService("s")); !errors.Is(err, did.ErrNotFound) || v.exported() != exportOfNothing {
		t.Errorf("got %v", err)
	}
}

func TestRemoteNodeThatAnswersOddly(t *testing.T) {
	o, _ := newSidetreeWriter(t, didresolver.Config{})
	id := o.create("sidetree", registrar.Change{})
	for body, status := range map[string]int{"<html>": 200, `{"didDocument": {}}`: 200, `{"code": "\u001b[2J"}`: 400, ``: 302, `{}`: 500} {
		node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			_, _ = fmt.Fprint(w, body)
		}))
		o.options.To = node.URL
		if err := o.tryUpdate(id, addingService("s")); err == nil || strings.Contains(err.Error(), "\x1b") {
			t.Errorf("%d %s: got %q", status, body, err)
		}
		node.Close()
	}
}

func TestKeysWithoutTheirStoreDoNotReviveADID(t *testing.T) {
	for _, network := range []string{"sidetree", "peer"} {
		config := didresolver.Config{KeyDir: t.TempDir()}
		o, original := newSidetreeWriter(t, config)
		id := o.create(network, registrar.Change{})
		o.update(id, addingKey(registrar.NewKey{ID: "phone"}, "key-1"))
		elsewhere, empty := newSidetreeWriter(t, config)
		if err := elsewhere.tryUpdate(id, addingService("s")); err == nil || !strings.Contains(err.Error(), "has been published") {
			t.Errorf("%s: got %v", network, err)
		}
		empty.load(original.exported())
		elsewhere.update(id, addingService("s"))
		elsewhere.shows(id, "authentication: phone")
	}
}

func TestRacingUpdatesOfOneDIDAllApply(t *testing.T) {
	o, _ := newSidetreeWriter(t, didresolver.Config{})
	id := o.create("sidetree", registrar.Change{})
	var updates sync.WaitGroup
	for i := range 6 {
		updates.Go(func() {
			if err := o.tryUpdate(id, addingService(fmt.Sprint("s", i))); err != nil {
				t.Error(err)
			}
		})
	}
	updates.Wait()
	if document := string(o.shows(id).Document); strings.Count(document, "LinkedDomains") != 6 {
		t.Errorf("got %s", document)
	}
}

func TestUpdateThatLosesToAnImportedRivalFails(t *testing.T) {
	o, home := newSidetreeWriter(t, didresolver.Config{})
	id := o.create("sidetree", registrar.Change{})
	node := newVault(t, didresolver.Config{Writer: sidetree.Writer{Network: "sidetree"}}, home.exportedDID(id))
	o.update(id, addingService("rival"))
	handler, err := server.New(node.Resolver, server.Config{WriterOpen: true})
	if err != nil {
		t.Fatal(err)
	}
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if handler.ServeHTTP(w, r); r.Method == http.MethodPost {
			node.load(home.exportedDID(id))
		}
	}))
	defer listener.Close()
	o.options.To = listener.URL
	if err := o.tryUpdate(id, registrar.Change{RemoveKeys: []string{"key-1"}}); err == nil || !strings.Contains(err.Error(), "did not apply") {
		t.Errorf("got %v", err)
	}
}

func TestNoServiceBlocksARecovery(t *testing.T) {
	o, _ := newSidetreeWriter(t, didresolver.Config{})
	reader, url := sidetreeNode(t)
	o.options = registrar.Options{To: url, Token: "sesame"}
	id := o.create("sidetree", addingKey(registrar.NewKey{ID: "k"}))
	for _, name := range []string{"a", "b", "key-1"} {
		o.update(id, registrar.Change{AddServices: []registrar.Service{{ID: name, Endpoint: "urn:" + strings.Repeat("x", 600)}}})
	}
	o.update(id, patching(`[{"op": "add", "path": "/service/-", "value": {"id": "#large", "type": "T", "serviceEndpoint": {}}},
		{"op": "copy", "from": "/service/0", "path": "/service/3/serviceEndpoint/a"},
		{"op": "copy", "from": "/service/0", "path": "/service/3/serviceEndpoint/b"}]`))
	if _, err := o.resolver.Recover(t.Context(), id, registrar.Change{}, o.options); err != nil {
		t.Fatal(err)
	}
	reader.shows(id, "verificationMethod: key-1", "service: a b")
}
