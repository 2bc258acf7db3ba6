package e2e

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

// An owner makes one did:sidetree and updates it.
type sidetreeOwner struct {
	patchBench
	create  st.Operation
	updates int64
}

func newSidetreeOwner(b patchBench, seed string) *sidetreeOwner {
	o := &sidetreeOwner{patchBench: b, create: st.Create(st.NewKey(seed), st.NewKey("update 0"))}
	o.publish(o.create)
	return o
}

func (o *sidetreeOwner) publish(op st.Operation) {
	batch := st.NewBatch(st.Sidetree, 10+o.updates, op).Write()
	batch.Anchor.Position += evidence.Position(o.create.Suffix[10])<<8 + evidence.Position(o.create.Suffix[11])
	o.load(st.Archive(batch.Records()...))
}

func (o *sidetreeOwner) update(patches ...st.Object) {
	key := func() st.Key { return st.NewKey(fmt.Sprint("update ", o.updates)) }
	spent := key()
	o.updates++
	o.publish(st.Update(o.create.Suffix, spent, key(), patches...))
}

func (o *sidetreeOwner) spellings() []string {
	short, mainnet := o.create.DID(st.Sidetree), "did:sidetree:mainnet:"+o.create.Suffix
	return []string{short, mainnet, short + ":" + o.create.Payload(), mainnet + ":" + o.create.Payload()}
}

// lastEvent returns the history's word on the last update.
func (o *sidetreeOwner) lastEvent() did.Event {
	id, _ := did.Parse(o.spellings()[0])
	history, err := o.resolver.History(o.t.Context(), id, did.Page{})
	if err != nil {
		o.t.Fatal(err)
	}
	return history.Events[len(history.Events)-1]
}

func setMember(name string, value any) st.Object {
	return st.Object{"action": "ietf-json-patch", "patches": []st.Object{{"op": "add", "path": "/" + name, "value": value}}}
}

func TestEverySpellingOfAnIDIsOneID(t *testing.T) {
	for i := range 6 {
		o := newSidetreeOwner(newPatchBench(t), "owner")
		spell := func(fragment string) string {
			if i < 4 {
				return o.spellings()[i] + "#" + fragment
			}
			return []string{fragment, fmt.Sprintf("#%%%X", fragment[0])}[i-4]
		}
		writeKey := func() {
			o.update(setMember("verificationMethod", []st.Object{{"id": spell("k"), "type": "JsonWebKey2020", "publicKeyJwk": st.NewKey("k").JWK()}}))
			o.update(setMember("authentication", []string{spell("k")}))
		}
		expectMember := func(name, want string) {
			t.Helper()
			if got := st.Canonical(st.Parse(string(o.resolve(o.spellings()[0]).Document))[name]); string(got) != want {
				t.Errorf("%.70s: %s is %s, want %s", spell("k"), name, got, want)
			}
		}

		writeKey()
		o.update(setMember("service", []st.Object{{"id": spell("s"), "type": "T", "serviceEndpoint": "https://old.example"}}))
		for _, asked := range o.spellings() {
			for _, signer := range o.spellings() {
				o.expectNote(asked, sidetreePatch(signer+"#k", addNote))
			}
			o.resolve(asked + "?verificationRelationship=authentication#k")
			o.resolve(asked + "?service=s")
			twice := fmt.Sprintf(`{"op":"add","path":"/service/-","value":{"id":%q}}`, o.spellings()[(i+1)%4]+"#s")
			if _, err := o.try(asked + "?" + sidetreePatch(asked+"#k", twice)); err == nil || !strings.Contains(err.Error(), "twice") {
				t.Errorf("%.70s: a signed patch that repeats an id gives %v", spell("s"), err)
			}
		}

		o.update(setMember("authentication", []string{"#k", spell("k")}))
		if event := o.lastEvent(); !strings.Contains(event.Reason, `"#k" twice`) {
			t.Errorf("%.70s: a repeated id gives %+v", spell("k"), event)
		}

		o.update(st.AddService("s"), st.AddKey("k", "assertionMethod"))
		expectMember("service", `[{"id":"#s","serviceEndpoint":"https://example.com/s","type":"LinkedDomains"}]`)
		expectMember("authentication", "null")

		writeKey()
		o.update(st.RemoveKeys("k"))
		expectMember("verificationMethod", "null")
		expectMember("authentication", "null")
		for _, asked := range o.spellings() {
			if _, err := o.try(asked + "?" + sidetreePatch(asked+"#k", addNote)); !errors.Is(err, did.ErrInvalidDIDURL) {
				t.Errorf("%.70s: a removed key's patch gives %v", spell("k"), err)
			}
		}
	}
}

func TestAnotherDIDsKeyIsNotRemoved(t *testing.T) {
	o := newSidetreeOwner(newPatchBench(t), "owner")
	foreign := o.create.DID(st.ION) + "#k"
	o.update(setMember("authentication", []string{"#k", foreign}), setMember("alsoKnownAs", o.spellings()[:2]))
	o.update(st.RemoveKeys("k"))
	document := st.Parse(string(o.resolve(o.spellings()[0]).Document))
	if got := fmt.Sprint(document["authentication"], document["alsoKnownAs"]); got != fmt.Sprint([]string{foreign}, o.spellings()[:2]) {
		t.Errorf("got %s", got)
	}
}

func TestControllerIsResolvedAsItIsListed(t *testing.T) {
	b := newPatchBench(t)
	subject, controller := newSidetreeOwner(b, "subject"), newSidetreeOwner(b, "controller")
	controller.update(st.AddKey("k", "authentication"))
	unpublished := st.Create(st.NewKey("other"), st.NewKey("other update"), st.AddKey("k", "authentication"))
	subject.update(setMember("controller", []string{controller.spellings()[1], unpublished.DID(st.Sidetree)}))
	id := subject.spellings()[0]
	for _, signer := range controller.spellings() {
		b.expectNote(id, sidetreePatch(signer+"#k", testOfID(id), addNote))
	}
	_, err := b.try(id + "?" + sidetreePatch(unpublished.LongForm(st.Sidetree)+"#k", testOfID(id), addNote))
	if !errors.Is(err, did.ErrInvalidDIDURL) {
		t.Errorf("the long form of a controller that is listed short, and unknown, gives %v", err)
	}
}

func TestRemovalOf2020NeedsTheID(t *testing.T) {
	o := newSidetreeOwner(newPatchBench(t), "owner")
	o.update(st.AddKey("k"), st.AddService("s"))
	for _, removal := range []st.Object{
		{"action": "remove-public-keys", "public_keys": []string{"k", "absent"}},
		{"action": "remove-service-endpoints", "ids": []string{"s", "absent"}},
	} {
		before := o.resolve(o.spellings()[0])
		o.update(removal)
		after, event := o.resolve(o.spellings()[0]), o.lastEvent()
		if string(after.Document) != string(before.Document) || after.Metadata.VersionID == before.Metadata.VersionID ||
			!strings.Contains(event.Reason, `"#absent"`) {
			t.Errorf("%v: got %s, %+v", removal, after.Document, event)
		}
	}
}
