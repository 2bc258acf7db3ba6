package peer_test

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// malformedFragments maps each to a part of the reason for refusing it.
func malformedFragments() map[string]string {
	rule := func(members string) string { return `{"authorization":{"rules":[{"id":"r",` + members + `}]}}` }
	profiles := func(list string) string {
		return `{"publicKey":[{"id":"k"}],"authorization":{"profiles":[` + list + `]}}`
	}
	return map[string]string{
		`[]`:                                         "not a JSON object",
		`{"deleted":["a"],"deleted":["b"]}`:          "not valid JSON",
		`{"Deleted":["a"]}`:                          "unknown member",
		`{"id":"did:peer:1z","deleted":["a"]}`:       "unknown member",
		`{}`:                                         "changes nothing",
		`{"deleted":[]}`:                             "changes nothing",
		`{"deleted":"a"}`:                            "not an array",
		`{"deleted":[1]}`:                            "wrong JSON type",
		`{"publicKey":[{}]}`:                         "id is not a string",
		`{"publicKey":[{"id":"#"}]}`:                 "id is not a string",
		`{"publicKey":[{"id":"did:peer:1z#k"}]}`:     "not relative",
		`{"publicKey":[{"id":"k"},{"id":"#k"}]}`:     "twice",
		`{"publicKey":[{"id":"k"}],"deleted":["k"]}`: "that it defines",
		`{"service":[{"id":"s","type":"T"}]}`:        "needs a type and a serviceEndpoint",
		`{"authentication":["#admin"]}`:              "not a key that it adds",
		`{"authorization":[]}`:                       "not an object",
		`{"authorization":{"other":[]}}`:             "unknown member",

		profiles(`{"key":"admin","roles":["x"]}`):     "not a key that it adds",
		profiles(`{"key":"k"},{"key":"#k"}`):          "two profiles",
		profiles(`{"key":"k","roles":"x"}`):           "not an array",
		rule(`"grant":["sign"]`):                      "condition is missing",
		rule(`"grant":[],"when":{"id":"k"}`):          "one or more privileges",
		rule(`"grant":["sign"],"when":{"all":[]}`):    "one or more conditions",
		rule(`"grant":["sign"],"revoke-implicit":[]`): "unknown member",

		`{"deleted":` + strings.Repeat("[", 64) + strings.Repeat("]", 64) + `}`: "nested deeper",
	}
}

func TestMalformedFragmentsHarmNothing(t *testing.T) {
	admin := key("admin", "admin")
	r := create(t, admin, pt.Admins())
	before := r.document()
	for fragment, reason := range malformedFragments() {
		r.expect(peer.Refused, reason, pt.Raw(fragment).By(admin))
	}
	if after := r.document(); after != before {
		t.Errorf("the document became %s", after)
	}
}

func TestVerdicts(t *testing.T) {
	admin, edge := key("admin", "admin"), key("edge")
	r := create(t, admin, edge, pt.Admins())
	good, weak := service("good").By(edge, admin, admin), service("weak").By(edge)
	good.ID = "label"
	got := r.submitJSON([]json.RawMessage{good.JSON(), weak.JSON(), []byte(`{"id":"broken"}`), service("good").JSON()})
	want := []peer.Verdict{
		{ID: "label", Hash: good.VersionID(), Outcome: peer.Admitted, Signers: []string{"#admin", "#edge"}},
		{Hash: weak.VersionID(), Outcome: peer.Waiting, ReasonCode: "unauthorized", Reason: "it needs se_admin; its signers do not have that", Signers: []string{"#edge"}},
		{ID: "broken", Outcome: peer.Refused, ReasonCode: "malformed", Reason: "it is malformed: change is missing or not base64", Signers: []string{}},
		{Hash: good.VersionID(), Outcome: peer.Admitted, Signers: []string{"#admin", "#edge"}, Repeated: true},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
	if again := r.submit(service("good")); !reflect.DeepEqual(again, want[3:]) {
		t.Errorf("sent again: %+v", again)
	}
}

func TestBadSignaturesAreSkippedAndNotPassedOn(t *testing.T) {
	admin := key("admin", "admin").Secp256k1()
	r := create(t, admin, pt.Admins())
	borrowed := service("agent")
	borrowed.Signatures = service("other").By(admin).Signatures
	r.expect(peer.Waiting, "#admin does not verify", borrowed)
	r.expect(peer.Admitted, "", borrowed.By(key("stranger"), key("admins"), admin, key("admin")))
	expectJSON(t, r.export()[1], string(service("agent").By(admin).JSON()))
}

func TestKeysThatAreShownButNeverSign(t *testing.T) {
	admin := key("admin", "admin")
	for member, value := range map[string]string{"controller": "did:example:other", "type": "FutureKey2040"} {
		r, mute := create(t, admin, pt.Admins()), key("mute", "admin")
		entry := jsontree.Encode([]any{mute.Entry().Set(member, value)})
		r.expect(peer.Admitted, "", pt.Change(mute, pt.Member("publicKey", string(entry))).By(admin))
		r.expect(peer.Waiting, "#mute does not verify", service("agent").By(mute))
		r.expectItems("admin mute")
	}
}

func TestRSAKeySignsUnlessItIsWeak(t *testing.T) {
	for bits, want := range map[int]peer.Outcome{1024: peer.Waiting, 2048: peer.Admitted} {
		private, err := rsa.GenerateKey(rand.Reader, bits)
		if err != nil {
			t.Fatal(err)
		}
		der, err := x509.MarshalPKIXPublicKey(&private.PublicKey)
		if err != nil {
			t.Fatal(err)
		}
		genesis := pt.Raw(fmt.Sprintf(`{"publicKey":[{"id":"k","type":"RsaVerificationKey2018","publicKeyPem":%q}]}`,
			pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})))
		digest := sha256.Sum256(genesis.Fragment)
		signature, err := rsa.SignPKCS1v15(nil, private, crypto.SHA256, digest[:])
		if err != nil {
			t.Fatal(err)
		}
		genesis.Signatures = []pt.Signature{{Key: "#k", Signature: signature}}
		emptyReplica(t, genesis).expect(want, "", genesis)
	}
}

func TestEarlyDeltasWaitForWhatTheyLack(t *testing.T) {
	admin, late := key("admin", "admin"), key("late", "edge")
	genesis := pt.Change(admin, pt.Admins()).By(admin)
	r := emptyReplica(t, genesis)
	r.expect(peer.Waiting, "genesis", service("first").By(admin))
	r.expect(peer.Admitted, "", genesis)
	r.expect(peer.Waiting, `"late" is not defined`, service("second").By(late))
	r.expect(peer.Waiting, `deletes "third", which is not defined`, deletion("third").By(admin))
	r.expect(peer.Admitted, "", pt.Change(late).By(admin), service("third").By(admin))
	r.expectItems("admin late first")
	r.expect(peer.Admitted, "", pt.Change(pt.Rule("edges", `{"roles":"edge"}`, "se_admin")).By(admin))
	r.expectItems("admin late first second")
}

func TestPoolForgetsTheOldest(t *testing.T) {
	admin := key("admin", "admin")
	r := create(t, admin, pt.Admins())
	r.expect(peer.Waiting, "", deletion("oldest").By(admin))
	var flood []pt.Delta
	for i := range rules.MaxKept + 1 {
		flood = append(flood, service(strconv.Itoa(i)))
	}
	toSendAgain := 0
	for _, verdict := range r.submit(flood...) {
		if verdict.Outcome == peer.Refused && strings.Contains(verdict.Reason, "must be sent again") {
			toSendAgain++
		}
	}
	if toSendAgain != 1 || len(r.log) != 1+rules.MaxKept {
		t.Errorf("%d are to be sent again, and %d are stored", toSendAgain, len(r.log))
	}
	r.expect(peer.Admitted, "", service("oldest").By(admin))
	r.expectItems("admin oldest")
}

func TestBatchMayBeLargerThanThePool(t *testing.T) {
	history := pt.Honest("long", rules.MaxKept+44)
	r := emptyReplica(t, history[0])
	r.expect(peer.Admitted, "", append(history[1:], history[0])...)
	r.expectItems("key-298 service-299")
}

func TestFloodOfSignaturesLeavesThoseThatCount(t *testing.T) {
	a, z := key("a", "pair"), key("z", "pair")
	r := create(t, a, z, pt.Rule("both", `{"roles":"pair","n":2}`, "se_admin"))
	flooded := service("agent").By(z)
	for i := range 300 {
		flooded.Signatures = append(flooded.Signatures, pt.Signature{Key: strconv.Itoa(i), Signature: []byte{1}})
	}
	r.expect(peer.Waiting, "", flooded)
	if kept := len(r.log[sha256.Sum256(flooded.Fragment)].Signatures); kept > 129 {
		t.Errorf("%d signatures are kept", kept)
	}
	r.expect(peer.Admitted, "", service("agent").By(a))
}

func TestBatchThatIsGivenUpStoresNothing(t *testing.T) {
	history := pt.Honest("given up", 4)
	r := emptyReplica(t, history[0])
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := peer.Submit(ctx, r.memory, r.id, pt.Batch(history...)); !errors.Is(err, did.ErrUnavailable) || len(r.log) > 0 {
		t.Errorf("got %v, and %d are stored", err, len(r.log))
	}
}
