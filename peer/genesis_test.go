package peer_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

func TestGenesisNeedsTheSignatureOfAnyOwnKey(t *testing.T) {
	admin, humble := key("admin", "admin"), key("humble")
	genesis := pt.Change(admin, humble, pt.Admins())
	r := emptyReplica(t, genesis)
	r.expect(peer.Waiting, "no live key has signed", genesis)
	r.expect(peer.Waiting, "#admin does not verify", genesis.By(pt.NewKey("impostor", "admin")))
	r.expect(peer.Waiting, `"stranger" is not defined`, genesis.By(key("stranger")))
	if _, err := r.ask(drivers.Options{}); !errors.Is(err, did.ErrNotFound) {
		t.Errorf("without a genesis: %v", err)
	}
	r.expect(peer.Admitted, "", genesis.By(humble))
	r.expectItems("admin humble")
}

func TestGenesisIsBoundByItsVeryBytes(t *testing.T) {
	admin := key("admin", "admin")
	genesis := pt.Change(admin, pt.Admins()).By(admin)
	r := emptyReplica(t, genesis)
	r.expect(peer.Refused, "does not hash to the DID", pt.Raw(string(genesis.Fragment)+"\n").By(admin))
	r.expect(peer.Waiting, "genesis is not admitted", pt.Change(admin).By(admin))
	if _, err := peer.AdmittedDeltas(t.Context(), r.memory, r.id); !errors.Is(err, did.ErrNotFound) {
		t.Errorf("without a genesis: %v", err)
	}
}

func TestMalformedGenesis(t *testing.T) {
	a := key("a")
	for reason, genesis := range map[string]pt.Delta{
		"its own hash":    pt.Change(a, pt.Member("id", `"did:peer:1z"`)),
		"cannot delete":   pt.Change(a, pt.Delete("b")),
		"changes nothing": pt.Raw(`{"publicKey":[]}`),
		"list of key ids": pt.Change(a, pt.Member("authentication", `[{"id":"#embedded"}]`)),
	} {
		emptyReplica(t, genesis).expect(peer.Refused, reason, genesis.By(a))
	}
}

func TestBareGenesis(t *testing.T) {
	const written = `"verificationMethod":[{"id":"#a","controller":%[1]s},{"id":"#b","controller":"did:example:other"}],
		"keyAgreement":["#a",{"id":"#c"%[2]s}],"service":[],"big":12345678901234567890`
	genesis := pt.Raw("{" + fmt.Sprintf(written, `"#id"`, "") + "}")
	r := emptyReplica(t, genesis)
	r.expect(peer.Admitted, "", genesis)
	r.expect(peer.Refused, "takes no updates", service("agent").By(key("a")))
	id := fmt.Sprintf("%q", r.id)
	result := r.version(drivers.Options{})
	expectJSON(t, result.Document, `{"id":`+id+","+fmt.Sprintf(written, id, `,"controller":`+id)+"}")
	if result.Metadata.Deactivated || !strings.Contains(string(result.Document), "12345678901234567890") {
		t.Errorf("got %+v, %s", result.Metadata, result.Document)
	}
}

func TestResolvedVariant(t *testing.T) {
	z, a, m := key("z", "admin").For("authentication"), key("a").For("keyAgreement", "authentication"), key("m", "edge")
	r := create(t, z, m, pt.Admins(), pt.Member("alsoKnownAs", `["https://example.com"]`))
	const foreign = `{"id":"did:example:mediator#key","type":"Unknown","controller":"did:example:mediator"}`
	r.expect(peer.Admitted, "", pt.Raw(`{"verificationMethod":[`+foreign+`]}`).By(z), pt.Change(a).By(z), deletion("#m").By(z),
		pt.Raw(`{"service":[{"id":"hub","type":"Hub","serviceEndpoint":{"uri":"x"},"priority":0}]}`).By(z))
	resolved := func(k pt.Key) []byte {
		return jsontree.Encode(k.Entry().Set("id", "#"+k.ID).Set("controller", r.id.String()))
	}
	expectJSON(t, []byte(r.document()), fmt.Sprintf(`{
		"@context":["https://www.w3.org/ns/did/v1"],"id":%q,"alsoKnownAs":["https://example.com"],
		"verificationMethod":%[2]s,"publicKey":%[2]s,"authentication":["#z","#a"],"keyAgreement":["#a"],
		"service":[{"id":"#hub","type":"Hub","serviceEndpoint":{"uri":"x"},"priority":0}],
		"authorization":{"profiles":[{"key":"#z","roles":["admin"]}],
			"rules":[{"id":"admins","grant":["key_admin","se_admin","rules_admin"],"when":{"roles":"admin"}}]}
	}`, r.id, fmt.Sprintf("[%s,%s,%s]", resolved(z), resolved(a), foreign)))

	r.expect(peer.Admitted, "", deletion("admins").By(z))
	if got := r.document(); !strings.Contains(got, `"rules":[]`) {
		t.Errorf("without rules: %s", got)
	}
	if got := create(t, key("lone")).document(); strings.Contains(got, "authorization") {
		t.Errorf("without rules and roles: %s", got)
	}
}

func TestDeactivatedOnceNoOwnKeyIsLeft(t *testing.T) {
	admin := key("admin", "admin")
	r := create(t, admin, pt.Admins(), pt.Member("@context", `"https://example.com/context"`))
	first := r.version(drivers.Options{}).Metadata.VersionID
	r.expect(peer.Admitted, "", pt.Raw(`{"publicKey":[{"id":"foreign","controller":"did:example:other"}]}`).By(admin), deletion("admin").By(admin))
	r.expect(peer.Waiting, "#admin is deleted", pt.Change(key("back", "admin")).By(admin))
	now, old := r.version(drivers.Options{}), r.version(drivers.Options{VersionID: first})
	expectJSON(t, now.Document, fmt.Sprintf(`{"@context":"https://example.com/context","id":%q}`, r.id))
	if !now.Metadata.Deactivated || !old.Metadata.Deactivated || itemsOf(t, old) != "admin" {
		t.Errorf("now %+v, before %+v, %s", now.Metadata, old.Metadata, old.Document)
	}
}

func TestUnreadableStoreIsNotAnAnswer(t *testing.T) {
	r := create(t, key("a"))
	r.failure = errors.New("disk gone")
	hash := strings.TrimPrefix(r.id.ID(), "1")
	for _, numalgo := range []string{"1", "3", "4"} {
		if _, err := r.resolve(t, "did:peer:"+numalgo+hash); !errors.Is(err, did.ErrUnavailable) {
			t.Errorf("numalgo %s: %v", numalgo, err)
		}
	}
	if _, err := peer.Submit(t.Context(), r.memory, r.id, nil); !errors.Is(err, r.failure) {
		t.Errorf("submitting: %v", err)
	}
}

func TestDamagedLogGivesNoDocument(t *testing.T) {
	for name, damage := range map[string]func(*rules.LogEntry){
		"lost":    func(entry *rules.LogEntry) { entry.Status = rules.Waiting },
		"altered": func(entry *rules.LogEntry) { entry.Fragment = deletion("admins").Fragment },
	} {
		admin := key("admin", "admin")
		r := create(t, admin, key("stolen"), pt.Admins())
		r.expect(peer.Admitted, "", deletion("stolen").By(admin))
		r.expect(peer.Admitted, "", service("agent").By(admin))
		for hash, entry := range r.log {
			if entry.Ordinal == 1 {
				damage(&entry)
				r.log[hash] = entry
			}
		}
		_, submitErr := peer.Submit(t.Context(), r.memory, r.id, nil)
		if result, err := r.ask(drivers.Options{}); !errors.Is(err, did.ErrInternal) || !errors.Is(submitErr, did.ErrInternal) {
			t.Errorf("with a deletion %s: %s, %v, %v", name, result.Document, err, submitErr)
		}
	}
}
