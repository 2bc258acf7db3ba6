package drivers_test

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

const documentWithServices = `{"id":"did:one:a",
	"verificationMethod":[{"id":"#listed"}],"authentication":["#listed"],"keyAgreement":[{"id":"#embedded"}],
	"service":[
		{"id":"#hub","type":"Hub","serviceEndpoint":"https://example.com/hub/inbox"},
		{"id":"did:one:a#many","type":["Hub","Other"],"serviceEndpoint":[{"uri":"https://example.net"},"no URL","https://example.org#top"]},
		{"id":"#map","type":"Map","serviceEndpoint":{"uri":"https://example.net"}}]}`

func dereference(t *testing.T, document, rest string) (did.Result, error) {
	t.Helper()
	router := drivers.NewRouter(drivers.Route{Method: "one", Driver: answering(did.Result{Document: did.Document(document)}, nil)})
	return drivers.Dereferencing(router).Resolve(t.Context(), parseURL(t, "did:one:a"+rest))
}

func TestServicesArePicked(t *testing.T) {
	const hub, many = "https://example.com/hub/inbox", "https://example.org#top"
	for _, test := range []struct {
		rest string
		kept []int
		urls []string
	}{
		{"?service=hub", []int{0}, []string{hub}},
		{"?service=%23hub", []int{0}, []string{hub}},
		{"?service=did:one:a%23hub", []int{0}, []string{hub}},
		{"?service=many", []int{1}, []string{many}},
		{"?service=map", []int{2}, nil},
		{"?serviceType=Hub", []int{0, 1}, []string{hub, many}},
		{"?serviceType=Hub&service=many", []int{1}, []string{many}},
		{"?serviceType=Hub&relativeRef=a%3Fb", []int{0, 1}, []string{"https://example.com/hub/a?b", "https://example.org/a?b"}},
		{"?service=hub&relativeRef=/a#b[0]", []int{0}, []string{"https://example.com/a#b%5B0%5D"}},
	} {
		got, err := dereference(t, documentWithServices, test.rest)
		if err != nil || !slices.Equal(got.ServiceURLs, test.urls) || got.Selected != nil {
			t.Errorf("%s: got %q, %s, %v", test.rest, got.ServiceURLs, got.Selected, err)
			continue
		}
		document := documentWithServices
		if strings.Contains(test.rest, "relativeRef") {
			document = strings.NewReplacer(hub, test.urls[0], many, test.urls[len(test.urls)-1]).Replace(document)
		}
		want, kept := st.Parse(document), []any{}
		services, _ := want["service"].([]any)
		for _, i := range test.kept {
			kept = append(kept, services[i])
		}
		if want["service"] = kept; !reflect.DeepEqual(st.Parse(string(got.Document)), want) {
			t.Errorf("%s: got %s", test.rest, got.Document)
		}
	}
}

func TestSelectionsThatPassAndFail(t *testing.T) {
	for want, rests := range map[error][]string{
		nil: {"?verificationRelationship=authentication#listed", "?verificationRelationship=keyAgreement#embedded", "?service=hub#hub"},
		did.ErrNotFound: {
			"?service=other", "?service=listed", "?service=did:one:b%23hub", "?serviceType=hub", "?service=hub&serviceType=Other",
			"?service=hub#map", "?verificationRelationship=authentication#other", "/path?service=hub",
		},
		did.ErrInvalidDIDURL: {
			"?service=", "?serviceType", "?relativeRef=a", "?service=hub&relativeRef=%252e%252e/a", "?service=hub&relativeRef=//example.net",
			"?service=hub&relativeRef=a%23b#c", "?service=many&relativeRef=#c",
			"?verificationRelationship=assertionMethod#listed", "?verificationRelationship=authentication#embedded",
			"?verificationRelationship=authentication#hub",
		},
		did.ErrInvalidOptions: {
			"?verificationRelationship=authentication", "?verificationRelationship=service#hub",
			"?verificationRelationship=authentication&service=hub&relativeRef=a#listed", "?expandRelativeUrls=1", "?transformKeys=multikey",
			"?publicKeyFormat=", "?publicKeyFormat=Multikey&transformKeys=JsonWebKey2020",
		},
		did.ErrFeatureNotSupported: {"?service=hub&hl=x"},
	} {
		for _, rest := range rests {
			if got, err := dereference(t, documentWithServices, rest); !errors.Is(err, want) || (got.Selected == nil) != (want != nil) {
				t.Errorf("%s: got %s, %v; want %v", rest, got.Selected, err, want)
			}
		}
	}
}

func expectRewritten(t *testing.T, document, rest, want string) {
	t.Helper()
	got, err := dereference(t, document, rest)
	if err != nil || !reflect.DeepEqual(st.Parse(string(got.Document)), st.Parse(want)) {
		t.Errorf("%s: got %s, %v\nwant %s", rest, got.Document, err, want)
	}
}

func TestRelativeURLsAreExpanded(t *testing.T) {
	expectRewritten(t, documentWithServices, "?expandRelativeUrls=false", documentWithServices)
	expectRewritten(t, documentWithServices, "?expandRelativeUrls=true", strings.ReplaceAll(documentWithServices, `"#`, `"did:one:a#`))
	expectRewritten(t, `{"id":"did:one:a","authentication":["bare","/path#key","did:one:b#key"],"other":["#key"]}`, "?expandRelativeUrls=true",
		`{"id":"did:one:a","authentication":["did:one:a#bare","did:one:a/path#key","did:one:b#key"],"other":["#key"]}`)
}

func TestKeysAreTransformed(t *testing.T) {
	base58, _ := peertest.NewKey("transformed", "key").Entry().Text("publicKeyBase58")
	raw, err := multiformat.DecodeBase58(base58)
	if err != nil {
		t.Fatal(err)
	}
	multibase := `"publicKeyMultibase":"` + multiformat.Base58BTC(append([]byte{0xed, 1}, raw...)) + `"`
	for form, written := range map[string]struct{ material, context string }{
		"Ed25519VerificationKey2018": {`"publicKeyBase58":"` + base58 + `"`, "suites/ed25519-2018"},
		"Ed25519VerificationKey2020": {multibase, "suites/ed25519-2020"},
		"Multikey":                   {multibase, "multikey"},
		"JsonWebKey2020":             {`"publicKeyJwk":{"kty":"OKP","crv":"Ed25519","x":"` + st.Encode(raw) + `"}`, "suites/jws-2020"},
	} {
		spell := strings.NewReplacer(
			"ID", `"id":"did:one:a"`, "OLD", `"type":"Ed25519VerificationKey2018","publicKeyBase58":"`+base58+`"`,
			"NEW", `"type":"`+form+`",`+written.material, "UNKNOWN", `"type":"Other","publicKeyHex":"00"`,
			"CONTEXT", `"@context":["https://www.w3.org/ns/did/v1","https://w3id.org/security/`+written.context+`/v1"]`,
		).Replace
		for document, want := range map[string]string{
			`{ID,"@context":"https://www.w3.org/ns/did/v1","publicKey":[{"id":"#a","n":1,OLD}]}`: `{ID,CONTEXT,"verificationMethod":[{"id":"#a","n":1,NEW}]}`,

			`{ID,"verificationMethod":[{"id":"#a",OLD}],"publicKey":[{"id":"#a",OLD}]}`: `{ID,CONTEXT,"verificationMethod":[{"id":"#a",NEW}]}`,

			`{ID,"authentication":[{"id":"#a",OLD},{"id":"#b",UNKNOWN}],"assertionMethod":[{"id":"#a",OLD}]}`: `{ID,CONTEXT,
				"verificationMethod":[{"id":"#a",NEW}],"authentication":["#a",{"id":"#b",UNKNOWN}],"assertionMethod":["#a"]}`,

			`{ID,"verificationMethod":[{"id":"#a",UNKNOWN}],"authentication":[{"id":"#a",OLD}]}`: `{ID,CONTEXT,
				"verificationMethod":[{"id":"#a",UNKNOWN}],"authentication":[{"id":"#a",NEW}]}`,

			`{ID,"publicKey":[{"id":"#a",UNKNOWN}]}`: `{ID,"publicKey":[{"id":"#a",UNKNOWN}]}`,
		} {
			expectRewritten(t, spell(document), "?transformKeys="+form, spell(want))
			expectRewritten(t, spell(want), "?transformKeys="+form+"&publicKeyFormat="+form, spell(want))
			expectRewritten(t, spell(document), "?publicKeyFormat="+form, spell(want))
		}
	}
}

func TestEd25519FormsTakeX25519AndLeaveOtherKeys(t *testing.T) {
	raw := []byte(strings.Repeat("\x09", 32))
	multibase := `"publicKeyMultibase":"` + multiformat.Base58BTC(append([]byte{0xec, 1}, raw...)) + `"`
	other := string(jsontree.Encode(peertest.NewKey("transformed", "other").Secp256k1().Entry()))
	document := `{"id":"did:one:a","authentication":[` + other + `],"keyAgreement":[{"id":"#x","type":"Multikey",` + multibase + `}]}`
	for form, want := range map[string]struct{ year, material string }{
		"Ed25519VerificationKey2018": {"2019", `"publicKeyBase58":"` + multiformat.Base58BTC(raw)[1:] + `"`},
		"Ed25519VerificationKey2020": {"2020", multibase},
	} {
		expectRewritten(t, document, "?transformKeys="+form, `{"id":"did:one:a",
			"@context":["https://www.w3.org/ns/did/v1","https://w3id.org/security/suites/x25519-`+want.year+`/v1"],
			"verificationMethod":[{"id":"#x","type":"X25519KeyAgreementKey`+want.year+`",`+want.material+`}],
			"authentication":[`+other+`],"keyAgreement":["#x"]}`)
	}
}

func TestExpandingLeavesNothingThatNeedsTheBase(t *testing.T) {
	// A tilde marks where the DID is to be put.
	const members = `"id":"did:one:a","controller":["~","did:one:b"],"alsoKnownAs":["~/path"],"note":"#text",
		"verificationMethod":[{"id":"~#a","controller":"~","publicKeyJwk":{"id":"#kept"}}],
		"authentication":["~#a",{"id":"~#b","controller":"~#a"}],
		"service":[{"id":"~#s","serviceEndpoint":["~?service=t",{"routingKeys":["~#a"]},"https://example.com/#a"]},
			{"id":"~#t","serviceEndpoint":{"@context":{"@base":"https://example.com"},"id":"#kept"}}]}`
	for context, want := range map[string]string{
		`["c",{"@base":"did:one:a"}]`:              `["c"]`,
		`["c",{"@base":"did:one:a","@vocab":"v"}]`: `["c",{"@vocab":"v"}]`,
		`{"@base":"did:one:a"}`:                    `["https://www.w3.org/ns/did/v1"]`,
	} {
		expectRewritten(t, `{"@context":`+context+","+strings.ReplaceAll(members, "~", ""), "?expandRelativeUrls=true",
			`{"@context":`+want+","+strings.ReplaceAll(members, "~", "did:one:a"))
	}
}
