package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

const addNote = `{"op":"add","path":"/note","value":"proposed"}`

// A patchSigner writes its JWS without the code that reads it.
type patchSigner struct {
	algorithm string
	sign      func(input []byte) []byte
}

// patch returns the parameter, to follow a "?" or an "&".
func (s patchSigner) patch(keyID string, operations ...string) string {
	input := st.Encode(fmt.Appendf(nil, `{"alg":%q,"kid":%q}`, s.algorithm, keyID)) + "." +
		st.Encode([]byte(`{"ietf-json-patch":[`+strings.Join(operations, ",")+`]}`))
	return "signedIetfJsonPatch=" + input + "." + st.Encode(s.sign([]byte(input)))
}

func overDigest(sign func(digest []byte) []byte) func([]byte) []byte {
	return func(input []byte) []byte {
		digest := sha256.Sum256(input)
		return sign(digest[:])
	}
}

// sidetreePatch signs with the key that [st.AddKey] adds under the kid's fragment.
func sidetreePatch(keyID string, operations ...string) string {
	_, name, _ := strings.Cut(keyID, "#")
	payload := st.Parse(`{"ietf-json-patch":[` + strings.Join(operations, ",") + `]}`)
	return "signedIetfJsonPatch=" + st.NewKey(name).Sign(st.Object{"alg": "ES256K", "kid": keyID}, payload)
}

func testOfID(id string) string { return fmt.Sprintf(`{"op":"test","path":"/id","value":%q}`, id) }

// peerOf returns the did:peer:4 that spells out a document.
func peerOf(document string) string {
	body := multiformat.Base58BTC([]byte("\x80\x04" + document))
	return "did:peer:4" + multiformat.Hash([]byte(body)) + ":" + body
}

type patchBench struct {
	t        *testing.T
	resolver *didresolver.Resolver
}

func newPatchBench(t *testing.T) patchBench { return patchBench{t, resolverIn(t, t.TempDir())} }

func (b patchBench) load(archive string) {
	b.t.Helper()
	if _, err := b.resolver.Import(b.t.Context(), strings.NewReader(archive)); err != nil {
		b.t.Fatal(err)
	}
}

func (b patchBench) anchor(height int64, operations ...st.Operation) {
	b.t.Helper()
	b.load(st.Archive(st.NewBatch(st.ION, height, operations...).Write().Records()...))
}

func (b patchBench) try(text string) (did.Result, error) {
	url, err := did.ParseURL(text)
	if err != nil {
		return did.Result{}, err
	}
	return b.resolver.Resolve(b.t.Context(), url)
}

func (b patchBench) resolve(text string) did.Result {
	b.t.Helper()
	result, err := b.try(text)
	if err != nil {
		b.t.Fatalf("%.120s: %v", text, err)
	}
	return result
}

// expectNote wants the answer to url, with the work of [addNote] and no other change.
func (b patchBench) expectNote(url, patch string) {
	b.t.Helper()
	separator := "?"
	if strings.Contains(url, "?") {
		separator = "&"
	}
	base, got := b.resolve(url), b.resolve(url+separator+patch)
	want := st.Parse(string(base.Document))
	if want["note"] = "proposed"; !reflect.DeepEqual(st.Parse(string(got.Document)), want) {
		b.t.Errorf("%.120s: got %s", url, got.Document)
	}
	if marked := (did.Metadata{ProposedBy: got.Metadata.ProposedBy, Base: &base.Metadata}); marked.ProposedBy == "" || !reflect.DeepEqual(got.Metadata, marked) {
		b.t.Errorf("%.120s: the metadata is %+v", url, got.Metadata)
	}
}

func (b patchBench) expectRefusal(url, reason string) {
	b.t.Helper()
	if got, err := b.try(url); !errors.Is(err, did.ErrInvalidDIDURL) || !strings.Contains(err.Error(), reason) || got.Document != nil {
		b.t.Errorf("%.120s: got %s, %v; want a refusal with %q", url, got.Document, err, reason)
	}
}

func TestPatchAddsASecondPublicKeyToAFactomDID(t *testing.T) {
	b := newPatchBench(t)
	root, login, rsa := ft.NewKey(ft.Ed25519, "root"), ft.NewKey(ft.Ed25519, "login"), ft.NewKey(ft.RSA, "embedded")
	chain := ft.Create(ft.Mainnet, "patched", root.Manager(0), login.DIDKey(), rsa.DIDKey("authentication"))
	b.load(string(chain.Archive()))
	id, signer := chain.DID(), patchSigner{"EdDSA", login.Sign}
	added := string(st.Canonical(st.Object{"id": "#added", "type": "JsonWebKey2020", "controller": id, "publicKeyJwk": st.NewKey("added").JWK()}))
	addKey := `{"op":"add","path":"/publicKey/1","value":` + added + `}`

	got := b.resolve(id + "?" + signer.patch(id+"#login", addKey) + "#added")
	var document struct {
		PublicKey []json.RawMessage `json:"publicKey"`
	}
	if err := json.Unmarshal(got.Document, &document); err != nil || len(document.PublicKey) != 2 || string(document.PublicKey[1]) != added {
		t.Errorf("got %s, %v", got.Document, err)
	}
	if string(got.Selected) != added || got.Metadata.ProposedBy != id+"#login" {
		t.Errorf("selected %s, proposed by %s", got.Selected, got.Metadata.ProposedBy)
	}
	b.expectNote(id, patchSigner{"RS256", overDigest(rsa.Sign)}.patch(id+"#embedded", addNote))
	b.expectNote("did:factom:mainnet:"+chain.ID.String(), signer.patch(id+"#login", addNote))
	b.expectRefusal(id+"?"+patchSigner{"EdDSA", root.Sign}.patch(id+"#root", addKey), "not listed under authentication")

	twin := ft.Create(ft.Testnet, "patched", root.Manager(0), login.DIDKey())
	b.load(string(twin.Archive()))
	b.expectRefusal(id+"?"+signer.patch(twin.DID()+"#login", addKey), "neither the subject nor a controller")

	chain.Update(root, login.DIDKey().Revoked())
	b.load(string(chain.Archive()))
	b.expectRefusal(id+"?"+signer.patch(id+"#login", addKey), "not listed under authentication")
}

func TestPatchOnAPeerDIDEndsWithItsKey(t *testing.T) {
	b := newPatchBench(t)
	admin := pt.NewKey("patched", "admin", "admin").For("authentication")
	genesis, heir := pt.Change(admin, pt.Admins()).By(admin), admin.Heir("heir")
	id := genesis.DID().String()
	submitPeer(t, b.resolver, genesis.DID(), genesis)
	patch := patchSigner{"EdDSA", admin.Sign}.patch(id+"#admin", addNote)
	b.expectNote(id, patch)

	submitPeer(t, b.resolver, genesis.DID(), pt.Rotate(admin, heir))
	first := id + "?versionId=" + genesis.VersionID()
	b.expectRefusal(id+"?"+patch, "not listed under authentication")
	b.expectRefusal(first+"&"+patch, "not listed under authentication")
	b.expectNote(first, patchSigner{"EdDSA", heir.Sign}.patch(id+"#heir", addNote))
}

func TestControllerOfAnotherMethodSignsAPatch(t *testing.T) {
	b := newPatchBench(t)
	root, login := ft.NewKey(ft.Ed25519, "root"), ft.NewKey(ft.Ed25519, "login")
	chain := ft.Create(ft.Mainnet, "controller", root.Manager(0), login.DIDKey())
	create := st.Create(st.NewKey("recovery"), st.NewKey("update"), st.AddKey("key", "authentication"))
	factom, ion, signer := chain.DID(), create.DID(st.ION), patchSigner{"EdDSA", login.Sign}
	subject, sibling := peerOf(fmt.Sprintf(`{"controller":[%q,%q]}`, factom, ion)), peerOf(fmt.Sprintf(`{"controller":%q}`, factom))
	byFactom, byION := signer.patch(factom+"#login", testOfID(subject), addNote), sidetreePatch(ion+"#key", testOfID(subject), addNote)
	if _, err := b.try(subject + "?" + byION); !errors.Is(err, did.ErrFeatureNotSupported) {
		t.Errorf("a signer on a network of which nothing is known: got %v", err)
	}
	b.anchor(5, st.Create(st.NewKey("other"), st.NewKey("other update")))
	b.expectRefusal(subject+"?"+byION, "the signer does not resolve")

	b.load(string(chain.Archive()))
	b.anchor(10, create)
	b.expectNote(subject, byFactom)
	b.expectNote(subject, byION)
	b.expectRefusal(subject+"?"+signer.patch(factom+"#login", addNote), "must begin with a test of /id")
	b.expectRefusal(sibling+"?"+byFactom, "the patch does not apply")
	b.expectRefusal(sibling+"?"+sidetreePatch(ion+"#key", testOfID(sibling), addNote), "neither the subject nor a controller")

	chain.Deactivate(root)
	b.load(string(chain.Archive()))
	b.expectRefusal(subject+"?"+byFactom, "the signer is deactivated")
}

func TestPatchComesAfterVersionAndInitialState(t *testing.T) {
	b := newPatchBench(t)
	create := st.Create(st.NewKey("recovery"), st.NewKey("update"), st.AddKey("old", "authentication"))
	short, long := create.DID(st.ION), create.LongForm(st.ION)
	unpublished := []string{long, short + "?initial-state=" + create.Payload(), short + "?-ion-initial-state=" + create.Payload()}
	byOld, byNew := sidetreePatch(short+"#old", addNote), sidetreePatch(short+"#new", addNote)
	b.anchor(5, st.Create(st.NewKey("other"), st.NewKey("other update")))
	if _, err := b.try(short + "?" + byOld); !errors.Is(err, did.ErrNotFound) {
		t.Errorf("an unpublished short form: got %v", err)
	}
	for _, url := range unpublished {
		b.expectNote(url, byOld)
	}
	b.expectNote(long, sidetreePatch(long+"#old", addNote))

	b.anchor(10, create)
	b.anchor(20, st.Update(create.Suffix, st.NewKey("update"), st.NewKey("next"), st.RemoveKeys("old"), st.AddKey("new", "authentication")))
	older := []string{short + "?versionId=10000000", short + "?versionTime=" + st.BlockTime(15).Format(time.RFC3339)}
	for _, url := range append(older, short+"?noCache=true", unpublished[1], long+"?noCache=false") {
		b.expectNote(url, byNew)
		b.expectRefusal(url+"&"+byOld, "not listed under authentication")
		b.expectRefusal(url+"&"+sidetreePatch(long+"#old", addNote), "not listed under authentication")
	}

	b.anchor(30, st.Deactivate(create.Suffix, st.NewKey("recovery")))
	for _, url := range append(older, unpublished[1]) {
		if got := b.resolve(url + "&" + byNew); !got.Metadata.Deactivated || strings.Contains(string(got.Document), "proposed") {
			t.Errorf("%.120s after deactivation: got %s", url, got.Document)
		}
	}
}

func TestPatchedDocumentReachesNoOtherAnswer(t *testing.T) {
	b := newPatchBench(t)
	create := st.Create(st.NewKey("recovery"), st.NewKey("update"), st.AddKey("key", "authentication"), st.AddService("hub"))
	id := create.DID(st.ION)
	b.anchor(10, create)
	want := b.resolve(id + "?noCache=true")
	var group sync.WaitGroup
	for i := range 8 {
		group.Go(func() {
			endpoint := fmt.Sprintf("https://example.org/%d", i)
			patch := sidetreePatch(id+"#key", fmt.Sprintf(`{"op":"replace","path":"/service/0/serviceEndpoint","value":%q}`, endpoint))
			got, err := b.try(id + "?service=hub&transformKeys=Multikey&expandRelativeUrls=true&" + patch)
			if err != nil || !reflect.DeepEqual(got.ServiceURLs, []string{endpoint}) {
				t.Errorf("caller %d got %q, %v", i, got.ServiceURLs, err)
			}
			if got, err := b.try(id); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("the unpatched answer became %s, %+v, %v", got.Document, got.Metadata, err)
			}
		})
	}
	group.Wait()
}
