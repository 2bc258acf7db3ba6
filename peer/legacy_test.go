package peer_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/peer"
)

// bothForms returns a function that asks for a DID URL under a did:peer:2 and under its did:peer:3.
func bothForms(t *testing.T, long string) func(rest string, check func(did.Result, error)) {
	m := newMemory()
	if _, _, err := peer.StoreLongForm(t.Context(), m, mustParse(t, long)); err != nil {
		t.Fatal(err)
	}
	driver := drivers.Cached(peer.NewDriver(m), func(context.Context) (int64, error) { return 1, nil })
	route := drivers.Route{Method: "peer", Driver: driver, TakesLegacyIDs: true}
	resolver := drivers.Dereferencing(drivers.NewRouter(route))
	return func(rest string, check func(did.Result, error)) {
		for _, id := range []string{long, numalgo3(long)} {
			url, err := did.ParseURL(id + rest)
			if err != nil {
				t.Fatal(err)
			}
			check(resolver.Resolve(t.Context(), url))
		}
	}
}

func TestEarlierIDs(t *testing.T) {
	signing, agreement := multikeys()
	similar := multiformat.Base58BTC([]byte("\xec\x01\x09" + strings.Repeat("\x00", 30) + "\x01"))
	ask := bothForms(t, "did:peer:2.V"+signing+".A"+signing+".E"+agreement+".E"+similar+
		serviceElement(`[{"t":"dm","s":"https://example.com/0","id":null},`+
			`{"t":"Hub","s":"https://example.com/1","id":""}]`)+
		serviceElement(`{"t":"Other","s":"https://example.com/2","id":"#hub-1"}`))
	for rest, want := range map[string]string{
		"#" + signing: "#key-1", "#" + signing[1:]: "#key-1", "#" + signing[1:9]: "#key-1",
		"#" + similar[1:]: "#key-4",
		"?verificationRelationship=assertionMethod#" + signing[1:]: "#key-2",
		"?transformKeys=JsonWebKey2020#" + signing[1:9]:            "#key-1",
		"#didcommmessaging-0":                                      "#service", "#hub-1": "#hub-1", "#other-2": "#hub-1", "#service-1": "#service-1",
		"?legacyIds=true#key-2": "#" + signing[1:], "?legacyIds=true#" + signing[1:9]: "#" + signing[1:],
		"?legacyIds=true#service": "#didcommmessaging-0", "?legacyIds=false#key-2": "#key-2",
	} {
		ask(rest, func(got did.Result, err error) {
			if entry, _ := jsontree.Strict.ParseObject(got.Selected); err != nil || entry.Get("id") != want {
				t.Errorf("%s: got %s, %v; want %s", rest, got.Selected, err, want)
			}
		})
	}
	for rest, want := range map[string]error{
		"#" + signing[1:8]: did.ErrNotFound, "#didcommmessaging-1": did.ErrNotFound,
		"?service=" + signing: did.ErrNotFound,
		"#" + similar[1:9]:    did.ErrInvalidDIDURL,
		"?verificationRelationship=keyAgreement#" + signing: did.ErrInvalidDIDURL,
		"?legacyIds=1": did.ErrInvalidOptions,
	} {
		ask(rest, func(_ did.Result, err error) {
			if !errors.Is(err, want) {
				t.Errorf("%s: got %v, want %v", rest, err, want)
			}
		})
	}
	for service, want := range map[string]string{"didcommmessaging-0": "0", "%23hub-1": "2"} {
		ask("?service="+service, func(got did.Result, err error) {
			if err != nil || strings.Join(got.ServiceURLs, " ") != "https://example.com/"+want {
				t.Errorf("%s: got %q, %v", service, got.ServiceURLs, err)
			}
		})
	}
	ask("?legacyIds=true", func(got did.Result, err error) {
		want := signing[1:] + " " + agreement[1:] + " " + similar[1:] + " didcommmessaging-0 service-1 hub-1"
		references := `"authentication":["#` + signing[1:] + `"],"assertionMethod":["#` + signing[1:] + `"]`
		if err != nil || itemsOf(t, got) != want || !strings.Contains(string(got.Document), references) {
			t.Errorf("got %s, %v", got.Document, err)
		}
	})
}

func TestLegacyIDsRenameTheKeysThatServicesReferTo(t *testing.T) {
	signing, agreement := multikeys()
	const services = `[
		{"id":"#v1","type":"a","recipientKeys":["#key-1","#key-9",7],"routingKeys":["#key-2","did:example:a#key-1"]},
		{"id":"#v2","type":"b","serviceEndpoint":{"routingKeys":["#key-2"],"accept":["#key-7"]}},
		{"id":"#many","type":"c","serviceEndpoint":[{"recipientKeys":"#key-1"},{"routingKeys":[["#key-2"]]}]}]`
	written := strings.Replace(services, "#key-7", "#key-1", 1)
	renamed := strings.NewReplacer(`"#key-1`, `"#`+signing[1:], `"#key-2`, `"#`+agreement[1:], "#key-7", "#key-1")
	ask := bothForms(t, "did:peer:2.V"+signing+".E"+agreement+serviceElement(strings.ReplaceAll(written, "routingKeys", "r")))
	for rest, want := range map[string]string{"": written, "?legacyIds=true": renamed.Replace(services)} {
		ask(rest, func(got did.Result, err error) {
			if err != nil {
				t.Fatal(err)
			}
			document, _ := jsontree.Strict.ParseObject(got.Document)
			expectJSON(t, jsontree.Encode(document.Get("service")), want)
		})
	}
}

func TestNumalgo2TakesEveryKeyEncoding(t *testing.T) {
	jwk := multiformat.Base58BTC([]byte("\xd1\xd6\x03" +
		`{"crv":"Ed25519","kty":"OKP","x":"WGZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmY"}`))
	pair := multiformat.Base58BTC([]byte("\xee\x01" + strings.Repeat("\xa1", 144)))
	signing, _ := multikeys()
	ask := bothForms(t, "did:peer:2.A"+pair+".V"+jwk)
	for rest, want := range map[string]string{
		"":                        `"https://w3id.org/security/suites/jws-2020/v1"`,
		"?legacyIds=false":        `"assertionMethod":["#key-1","#key-2"]`,
		"?transformKeys=Multikey": signing,
	} {
		ask(rest, func(got did.Result, err error) {
			if err != nil || !strings.Contains(string(got.Document), want) {
				t.Errorf("%s: got %s, %v", rest, got.Document, err)
			}
		})
	}
}
