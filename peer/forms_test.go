package peer_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/drivers/didkey"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer"
)

const multikeyContexts = `"@context":["https://www.w3.org/ns/did/v1","https://w3id.org/security/multikey/v1"]`

// multikeys returns the base points of Ed25519 and X25519.
func multikeys() (signing, agreement string) {
	return multiformat.Base58BTC([]byte("\xed\x01\x58" + strings.Repeat("\x66", 31))),
		multiformat.Base58BTC([]byte("\xec\x01\x09" + strings.Repeat("\x00", 31)))
}

func serviceElement(text string) string {
	return ".S" + base64.RawURLEncoding.EncodeToString([]byte(text))
}

func numalgo3(long string) string {
	return "did:peer:3" + multiformat.Hash([]byte(strings.TrimPrefix(long, "did:peer:2")))
}

func numalgo4(codecAndText string) (long, short string) {
	body := multiformat.Base58BTC([]byte(codecAndText))
	short = "did:peer:4" + multiformat.Hash([]byte(body))
	return short + ":" + body, short
}

func mustParse(t *testing.T, text string) did.DID {
	t.Helper()
	id, err := did.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return id
}

func (m *memory) expectDocument(t *testing.T, id string, source did.Source, want string) {
	t.Helper()
	result, err := m.resolve(t, id)
	if err != nil || result.Evidence.Source != source {
		t.Fatalf("%s: got %+v, %v", id, result.Evidence, err)
	}
	expectJSON(t, result.Document, want)
}

// expectBothForms takes a document with ID and ALIAS in place of its two DIDs.
func expectBothForms(t *testing.T, long, short, document string) {
	t.Helper()
	m := newMemory()
	m.expectDocument(t, long, did.SourceIdentifier, strings.NewReplacer(`"ID"`, `"`+long+`"`, "ALIAS", short).Replace(document))
	if _, err := m.resolve(t, short); !errors.Is(err, did.ErrNotFound) {
		t.Errorf("after a mere look-up the short form gives %v", err)
	}
	if got, isNew, err := peer.StoreLongForm(t.Context(), m, mustParse(t, long)); got.String() != short || !isNew || err != nil {
		t.Fatalf("storing gives %s, %v, %v", got, isNew, err)
	}
	m.expectDocument(t, short, did.SourceStore, strings.NewReplacer(`"ID"`, `"`+short+`"`, "ALIAS", long).Replace(document))
}

func TestNumalgo0IsDIDKey(t *testing.T) {
	signing, _ := multikeys()
	want, err := didkey.Driver{}.Resolve(t.Context(), mustParse(t, "did:key:"+signing), drivers.Options{})
	if err != nil {
		t.Fatal(err)
	}
	newMemory().expectDocument(t, "did:peer:0"+signing, did.SourceIdentifier, strings.ReplaceAll(string(want.Document), "did:key:", "did:peer:0"))
}

func TestNumalgo2(t *testing.T) {
	signing, agreement := multikeys()
	long := "did:peer:2.E" + agreement + serviceElement(`{"t":"dm","s":[{"uri":"dm","a":["dm"],"r":["t"]}]}`) +
		".V" + signing + serviceElement(`{"id":"own","t":"Hub"}`) + ".D" + signing + ".I" + signing + ".A" + signing + serviceElement(`{"type":"dm"}`)
	var methods []string
	for i, value := range []string{agreement, signing, signing, signing, signing} {
		methods = append(methods, fmt.Sprintf(`{"id":"#key-%d","type":"Multikey","controller":"ID","publicKeyMultibase":%q}`, i+1, value))
	}
	expectBothForms(t, long, numalgo3(long), `{`+multikeyContexts+`,"id":"ID","alsoKnownAs":["ALIAS"],
		"verificationMethod":[`+strings.Join(methods, ",")+`],"keyAgreement":["#key-1"],"authentication":["#key-2"],
		"capabilityDelegation":["#key-3"],"capabilityInvocation":["#key-4"],"assertionMethod":["#key-5"],
		"service":[{"id":"#service","type":"DIDCommMessaging","serviceEndpoint":[{"uri":"dm","accept":["dm"],"routingKeys":["t"]}]},
			{"id":"own","type":"Hub"},{"id":"#service-1","type":"DIDCommMessaging"}]}`)
}

func TestNumalgo2InOlderSpellings(t *testing.T) {
	long := "did:peer:2.S" + base64.URLEncoding.EncodeToString([]byte(`[{"t":"dm","s":"https://example.com/???","r":[]},{"t":"Hubs"}]`))
	if !strings.HasSuffix(long, "=") || !strings.Contains(long, "_") {
		t.Fatalf("%s lacks what is to be tested", long)
	}
	document := `{` + multikeyContexts + `,"id":"ID","alsoKnownAs":["ALIAS"],"service":[
		{"id":"#service","type":"DIDCommMessaging","serviceEndpoint":"https://example.com/???","routingKeys":[]},{"id":"#service-1","type":"Hubs"}]}`
	expectBothForms(t, long, numalgo3(long), document)
	escaped := strings.ReplaceAll(long, "=", "%3D")
	newMemory().expectDocument(t, escaped, did.SourceIdentifier, strings.NewReplacer(`"ID"`, `"`+escaped+`"`, "ALIAS", numalgo3(long)).Replace(document))
}

func TestNumalgo4(t *testing.T) {
	long, short := numalgo4("\x80\x04" + `{"alsoKnownAs":["first"],"service":[],
		"verificationMethod":[{"id":"#a"},{"id":"#b","controller":"#id"}],"authentication":["#a",{"id":"#c"}]}`)
	expectBothForms(t, long, short, `{"id":"ID","alsoKnownAs":["first","ALIAS"],"service":[],
		"verificationMethod":[{"id":"#a","controller":"ID"},{"id":"#b","controller":"#id"}],"authentication":["#a",{"id":"#c","controller":"ID"}]}`)
}

func TestShortFormIsCheckedAgainstTheStore(t *testing.T) {
	_, short := numalgo4("\x80\x04{}")
	m := newMemory()
	m.longForms[short], _ = numalgo4("\x80\x04" + `{"service":[]}`)
	if result, err := m.resolve(t, short); !errors.Is(err, did.ErrInternal) {
		t.Errorf("got %s, %v", result.Document, err)
	}
}

func invalidDIDs() []string {
	signing, _ := multikeys()
	hash := multiformat.Hash(nil)
	ids := []string{
		"5" + hash, "z", "0", "0" + signing[1:], "0" + signing + "1",
		"1", "1" + hash[1:], "1" + hash + "1", "1-F1220" + strings.Repeat("ab", 32), "1" + multiformat.Base58BTC([]byte("\x12"+strings.Repeat("x", 32))),
		"2", "2.", "2V" + signing, "2.V", "2.X" + signing, "2.V" + signing + ".", "2.V" + signing + "=", "2.S", "2.Sx",
		"3", "3" + signing, "3" + hash + ":z", "4", "4" + signing, "4" + hash + ":" + multiformat.Base58BTC([]byte("\x80\x04{}")),
	}
	for _, text := range []string{`"text"`, `[1]`, `[[{}]]`, `{"t":1,"t":2}`, `{"t":"a","type":"b"}`, `{"s":` + strings.Repeat("[", 64) + strings.Repeat("]", 64) + `}`} {
		ids = append(ids, "2"+serviceElement(text))
	}
	for i := range ids {
		ids[i] = "did:peer:" + ids[i]
	}
	for _, text := range []string{"{}", "\x80\x04", "\x80\x04[]", "\x80\x04" + `{"id":"x"}`, "\x80\x04" + `{"alsoKnownAs":"x"}`} {
		long, _ := numalgo4(text)
		ids = append(ids, long)
	}
	return ids
}

func TestInvalidDIDs(t *testing.T) {
	for _, text := range invalidDIDs() {
		m, id := newMemory(), mustParse(t, text)
		_, resolveErr := m.resolve(t, text)
		_, _, storeErr := peer.StoreLongForm(t.Context(), m, id)
		_, submitErr := peer.Submit(t.Context(), m, id, nil)
		for _, err := range []error{resolveErr, storeErr, submitErr} {
			if !errors.Is(err, did.ErrInvalidDID) {
				t.Errorf("%s: %v", text, err)
			}
		}
	}
}

func TestAnswerThatRepeatsALongDIDTooOftenIsRefused(t *testing.T) {
	signing, _ := multikeys()
	manyKeys := "did:peer:2" + strings.Repeat(".V"+signing, 400)
	manyMethods, _ := numalgo4("\x80\x04" + `{"authentication":[{}` + strings.Repeat(",{}", 2000) + `]}`)
	for _, long := range []string{manyKeys, manyMethods} {
		m := newMemory()
		if _, err := m.resolve(t, long); !errors.Is(err, did.ErrInvalidOptions) || !strings.Contains(err.Error(), "4 MiB") {
			t.Errorf("%.12s: got %v", long, err)
		}
		short, _, err := peer.StoreLongForm(t.Context(), m, mustParse(t, long))
		must(t, err)
		if _, err := m.resolve(t, short.String()); err != nil {
			t.Errorf("its short form: %v", err)
		}
	}
}

func TestLogWhoseDocumentIsTooLargeCanShrink(t *testing.T) {
	admin := key("admin", "admin")
	r := create(t, admin, pt.Admins())
	for i := range 17 {
		r.expect(peer.Admitted, "", pt.Change(pt.Service(strconv.Itoa(i), strings.Repeat("a", 250_000))).By(admin))
	}
	if _, err := r.ask(drivers.Options{}); !errors.Is(err, did.ErrInvalidOptions) {
		t.Errorf("got %v", err)
	}
	r.expect(peer.Admitted, "", deletion("0").By(admin))
	r.document()
}
