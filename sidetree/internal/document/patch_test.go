package document_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

const subject = "did:example:1"

// expand spells out the shorthand of the tables.
func expand(text string) []byte {
	return []byte(strings.NewReplacer(
		"$JWK", `{"kty":"OKP","crv":"Ed25519","x":"`+strings.Repeat("A", 43)+`"}`,
		"$OWN", `"controller":"`+subject+`"`,
	).Replace(text))
}

func addKeys(keys ...string) string {
	return `{"action":"add-public-keys","publicKeys":[` + strings.Join(keys, ",") + `]}`
}

func key(id, more string) string {
	return `{"id":"` + id + `","type":"T","publicKeyJwk":$JWK` + more + `}`
}

func method(id string) string { return key("#"+id, ",$OWN") }

func addDraftKey(id, purposes string) string {
	return `{"action":"add-public-keys","public_keys":[{"id":"` + id + `","type":"T","jwk":$JWK,"purpose":[` + purposes + `]}]}`
}

func addServices(services ...string) string {
	return `{"action":"add-services","services":[` + strings.Join(services, ",") + `]}`
}

func service(id, endpoint string) string {
	return `{"id":"` + id + `","type":"T","serviceEndpoint":` + endpoint + `}`
}

func addDraftService(id, endpoint string) string {
	return `{"action":"add-service-endpoints","service_endpoints":[{"id":"` + id + `","type":"T","endpoint":` + endpoint + `}]}`
}

func jsonPatch(operations string) string {
	return `{"action":"ietf-json-patch","patches":[` + operations + `]}`
}

func parse(t *testing.T, vocabulary document.Vocabulary, patches ...string) ([]document.Patch, error) {
	t.Helper()
	value, err := jsontree.Strict.Parse(expand("[" + strings.Join(patches, ",") + "]"))
	if err != nil {
		t.Fatal(err)
	}
	values, _ := value.([]any)
	return vocabulary.Parse(values)
}

// validity says which vocabularies take a patch.
type validity struct{ reference, specified bool }

func TestValidity(t *testing.T) {
	both, neither, onlyION, onlySpec := validity{true, true}, validity{}, validity{reference: true}, validity{specified: true}
	material := func(members string) string { return addKeys(`{"id":"a","type":"T"` + members + `}`) }
	endpoint := func(value string) string { return addServices(service("a", value)) }
	typed := func(name string) string { return addServices(`{"id":"a","type":"` + name + `","serviceEndpoint":{}}`) }
	for patch, want := range map[string]validity{
		`null`: neither, `{}`: neither, `{"action":"-custom"}`: neither, `{"action":"Replace","document":{}}`: neither,

		addKeys():                      both,
		`{"action":"add-public-keys"}`: neither,
		`{"action":"add-public-keys","publicKeys":[],"extra":1}`:         neither,
		`{"action":"add-public-keys","publicKeys":[],"public_keys":[]}`:  neither,
		addKeys(key(strings.Repeat("a", 50), "")):                        both,
		addKeys(key(strings.Repeat("a", 51), "")):                        neither,
		addKeys(key("", "")):                                             neither,
		addKeys(key("#a", "")):                                           neither,
		addKeys(key("a", ""), key("a", "")):                              neither,
		addKeys(key("a", `,"extra":1`)):                                  neither,
		addKeys(`{"id":"a","publicKeyJwk":$JWK}`):                        neither,
		addKeys(key("a", `,"purposes":[]`)):                              onlyION,
		addKeys(key("a", `,"purposes":null`)):                            neither,
		addKeys(key("a", `,"purposes":["auth"]`)):                        neither,
		addKeys(key("a", `,"purposes":["verificationMethod"]`)):          neither,
		addKeys(key("a", `,"purposes":["keyAgreement","keyAgreement"]`)): neither,
		addKeys(key("a", `,"controller":"did:example:2"`)):               onlySpec,
		addKeys(key("a", `,"controller":"someone"`)):                     neither,
		addKeys(key("a", `,"publicKeyMultibase":"z6Mk"`)):                neither,
		material(``):                             neither,
		material(`,"publicKeyMultibase":"z6Mk"`): onlySpec,
		material(`,"publicKeyMultibase":1`):      neither,
		material(`,"publicKeyJwk":{}`):           onlyION,
		material(`,"publicKeyJwk":null`):         onlyION,
		material(`,"publicKeyJwk":[]`):           neither,
		material(`,"publicKeyJwk":{"kty":"EC","crv":"P-256","x":"AA","y":"AA"}`):   onlyION,
		material(`,"publicKeyJwk":{"kty":"RSA","n":"AQAB","e":"AQAB"}`):            both,
		material(`,"publicKeyJwk":{"kty":"RSA","n":"AQAB","e":"AQAB","d":"AQAB"}`): onlyION,

		addServices(service("a", "{}"), service("a", "{}")):           neither,
		addServices(service("a", `{},"extra":1`)):                     neither,
		addServices(`{"id":"a","type":"T"}`):                          neither,
		typed(strings.Repeat("a", 30)):                                both,
		typed(strings.Repeat("a", 31)):                                neither,
		typed(strings.Repeat("😀", 15)):                                onlyION,
		typed(strings.Repeat("😀", 16)):                                neither,
		typed("two words"):                                            onlyION,
		endpoint(`"https://example.com/a?b#c"`):                       both,
		endpoint(`"did:example:2"`):                                   both,
		endpoint(`{"origins":[]}`):                                    both,
		endpoint(`null`):                                              onlyION,
		endpoint(`[]`):                                                neither,
		endpoint(`1`):                                                 neither,
		endpoint(`""`):                                                onlyION,
		endpoint(`"no scheme"`):                                       onlyION,
		endpoint(`"https://example.com/a b"`):                         onlyION,
		endpoint(`"HTTP:///path"`):                                    onlySpec,
		endpoint(`"urn:isbn:1"`):                                      both,
		endpoint(`"urn:isbn"`):                                        onlySpec,
		endpoint(`"urn:uuid:1"`):                                      onlySpec,
		endpoint(`"urn:uuid:01234567-89ab-cdef-0123-456789ABCDEF"`):   both,
		endpoint(`"mailto:a@example.com"`):                            both,
		endpoint(`"urn:%75uid:1"`):                                    onlySpec,
		endpoint(`"urn:uuid:%301234567-89ab-cdef-0123-456789abcdef"`): both,
		endpoint(`"mailto:?to=a@example.com&subject=b"`):              both,
		endpoint(`"mailto:a@example.com?to=b"`):                       onlySpec,
		endpoint(`"mailto:a"`):                                        onlySpec,

		`{"action":"remove-public-keys","ids":["a","a"]}`: both,
		`{"action":"remove-public-keys","ids":["#a"]}`:    neither,
		`{"action":"remove-services","ids":[1]}`:          neither,
		`{"action":"remove-services","ids":[],"extra":1}`: neither,
		`{"action":"remove-services"}`:                    neither,

		`{"action":"replace","document":{},"extra":1}`:                     both,
		`{"action":"replace","document":[]}`:                               onlyION,
		`{"action":"replace","document":null}`:                             neither,
		`{"action":"replace","document":{"extra":1}}`:                      neither,
		`{"action":"replace","document":{"services":null}}`:                neither,
		`{"action":"replace","document":{"public_keys":[]}}`:               onlySpec,
		`{"action":"replace","document":{"public_keys":[],"services":[]}}`: neither,

		`{"action":"add-also-known-as","uris":["did:example:2"]}`: onlySpec,
		`{"action":"add-also-known-as","uris":["no scheme"]}`:     neither,
		`{"action":"remove-also-known-as","uris":[]}`:             onlySpec,
		jsonPatch(``):                         onlySpec,
		jsonPatch(`{"op":"add","path":"/a"}`): neither,

		addDraftKey("a.b", `"general"`):                         onlySpec,
		addDraftKey("é", `"general"`):                           neither,
		addDraftKey("a", ``):                                    neither,
		addDraftKey("a", `"authentication"`):                    neither,
		addDraftService("a", `"a:`+strings.Repeat("b", 98)+`"`): onlySpec,
		addDraftService("a", `"a:`+strings.Repeat("b", 99)+`"`): neither,
		addDraftService("a", `{}`):                              neither,
		`{"action":"remove-public-keys","public_keys":["a"]}`:   onlySpec,
		`{"action":"remove-service-endpoints","ids":["a"]}`:     onlySpec,
	} {
		_, onION := parse(t, document.Reference, patch)
		_, onSpec := parse(t, document.Specified, patch)
		if got := (validity{onION == nil, onSpec == nil}); got != want {
			t.Errorf("%s\n got %+v (%v; %v)\nwant %+v", patch, got, onION, onSpec, want)
		}
	}
}

type applyCase struct {
	name    string
	patches []string
	// want is the document's members, but for id and @context.
	want string
}

// runApplyCases applies each patch as an operation of its own, twice, to show that
// neither a state nor a patch is changed by its use.
func runApplyCases(t *testing.T, vocabulary document.Vocabulary, cases []applyCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			patches, err := parse(t, vocabulary, c.patches...)
			if err != nil {
				t.Fatal(err)
			}
			for range 2 {
				var state document.State
				for i := range patches {
					old, before := state, state.Render(subject)
					if state, err = old.Apply(patches[i : i+1]); err != nil {
						t.Fatal(err)
					}
					if after := old.Render(subject); !bytes.Equal(before, after) {
						t.Fatalf("patch %d changed %s into %s", i, before, after)
					}
				}
				checkDocument(t, state, c.want)
			}
		})
	}
}

func checkDocument(t *testing.T, state document.State, members string) {
	t.Helper()
	head := `{"id":"` + subject + `","@context":["https://www.w3.org/ns/did/v1",{"@base":"` + subject + `"}]`
	want, err := jsontree.Strict.Parse(expand(strings.TrimSuffix(head+","+members, ",") + "}"))
	if err != nil {
		t.Fatal(err)
	}
	if got, _ := jsontree.Strict.Parse(state.Render(subject)); !jsontree.Equal(got, want) {
		t.Errorf("\n got %s\nwant %s", state.Render(subject), jsontree.Encode(want))
	}
}

func TestCommonActions(t *testing.T) {
	const authenticates, agrees = `,"purposes":["authentication"]`, `,"purposes":["keyAgreement"]`
	a, b := method("a"), method("b")
	cases := []applyCase{
		{"nothing", nil, ``},
		{"no keys", []string{addKeys()}, ``},
		{"no purpose", []string{addKeys(key("a", ""))}, `"verificationMethod":[` + a + `]`},
		{
			"every purpose",
			[]string{addKeys(key("a", `,"purposes":["authentication","assertionMethod","keyAgreement","capabilityInvocation","capabilityDelegation"]`))},
			`"verificationMethod":[` + a + `],"authentication":["#a"],"assertionMethod":["#a"],"keyAgreement":["#a"],` +
				`"capabilityInvocation":["#a"],"capabilityDelegation":["#a"]`,
		},
		{
			"an overwritten key keeps its place and loses its purposes",
			[]string{addKeys(key("a", agrees), key("b", authenticates)), addKeys(key("a", authenticates))},
			`"verificationMethod":[` + a + `,` + b + `],"authentication":["#a","#b"]`,
		},
		{
			"removing keys passes over unknown ids",
			[]string{addKeys(key("a", agrees), key("b", authenticates)), `{"action":"remove-public-keys","ids":["x","a"]}`},
			`"verificationMethod":[` + b + `],"authentication":["#b"]`,
		},
		{
			"keys and services have separate ids",
			[]string{addKeys(key("a", agrees)), addServices(service("a", "{}")), `{"action":"remove-public-keys","ids":["a"]}`},
			`"service":[` + service("#a", "{}") + `]`,
		},
		{
			"an overwritten service keeps its place",
			[]string{addServices(service("a", "{}"), service("b", `{"n":null}`)), addServices(service("a", `"a:b"`))},
			`"service":[` + service("#a", `"a:b"`) + `,` + service("#b", `{"n":null}`) + `]`,
		},
		{"an emptied service list stays", []string{addServices(service("a", "{}")), `{"action":"remove-services","ids":["x","a"]}`}, `"service":[]`},
		{"removal makes no service list", []string{`{"action":"remove-services","ids":["a"]}`}, ``},
		{
			"replace",
			[]string{addKeys(key("a", agrees)), addServices(service("a", "{}")), `{"action":"replace","document":{"publicKeys":[` + key("b", authenticates) + `]}}`},
			`"verificationMethod":[` + b + `],"authentication":["#b"]`,
		},
		{"replace with empty lists", []string{addKeys(key("a", "")), `{"action":"replace","document":{"publicKeys":[],"services":[]}}`}, `"service":[]`},
	}
	runApplyCases(t, document.Reference, cases)
	runApplyCases(t, document.Specified, cases)
}

func TestSpecifiedActions(t *testing.T) {
	aliases := func(verb, uris string) string { return `{"action":"` + verb + `-also-known-as","uris":[` + uris + `]}` }
	a, multibase := method("a"), `"type":"T","controller":"did:example:2","publicKeyMultibase":"z6Mk"}`
	runApplyCases(t, document.Specified, []applyCase{
		{"controller and multibase", []string{addKeys(`{"id":"a",` + multibase)}, `"verificationMethod":[{"id":"#a",` + multibase + `]`},
		{"aliases", []string{aliases("add", `"a:1","a:2","a:1"`), aliases("add", `"a:3","a:2"`), aliases("remove", `"a:1","a:9"`)}, `"alsoKnownAs":["a:2","a:3"]`},
		{"last alias", []string{aliases("add", `"a:1"`), aliases("remove", `"a:1"`)}, ``},
		{"replace clears all", []string{aliases("add", `"a:1"`), jsonPatch(`{"op":"add","path":"/x","value":1}`), `{"action":"replace","document":{}}`}, ``},

		{"general key", []string{addDraftKey("a", `"auth","general"`)}, `"verificationMethod":[` + a + `],"authentication":["#a"]`},
		{
			"embedded key",
			[]string{addDraftKey("a", `"auth","assertion","agreement","delegation","invocation"`)},
			`"authentication":[` + a + `],"assertionMethod":[` + a + `],"keyAgreement":[` + a + `],` +
				`"capabilityDelegation":[` + a + `],"capabilityInvocation":[` + a + `]`,
		},
		{"listed, then embedded", []string{addDraftKey("a", `"general","auth"`), addDraftKey("a", `"auth"`)}, `"authentication":[` + a + `]`},
		{
			"embedded, then listed",
			[]string{addDraftKey("a", `"auth","agreement"`), addKeys(key("a", `,"purposes":["authentication"]`))},
			`"verificationMethod":[` + a + `],"authentication":["#a"]`,
		},
		{"embedded, then removed", []string{addDraftKey("a", `"auth"`), `{"action":"remove-public-keys","public_keys":["a"]}`}, ``},
		{
			"service endpoints",
			[]string{addDraftService("a", `"a:1"`), addDraftService("b", `"a:2"`), `{"action":"remove-service-endpoints","ids":["a"]}`},
			`"service":[` + service("#b", `"a:2"`) + `]`,
		},

		{
			"a JSON patch sees relative ids and no default controller",
			[]string{addKeys(key("a", "")), jsonPatch(`{"op":"test","path":"","value":{"verificationMethod":[` + key("#a", "") + `]}}`)},
			`"verificationMethod":[` + a + `]`,
		},
		{
			"other actions see what a JSON patch added",
			[]string{
				jsonPatch(`{"op":"add","path":"","value":{"authentication":[` + key("#a", "") + `,"#b"],"own":["x","x"]}}`),
				`{"action":"remove-public-keys","ids":["b"]}`,
			},
			`"authentication":[` + a + `],"own":["x","x"]`,
		},
	})
}

func TestAFailedPatchUndoesTheOthers(t *testing.T) {
	add := func(path, value string) string {
		return jsonPatch(`{"op":"add","path":"` + path + `","value":` + value + `}`)
	}
	first, _ := parse(t, document.Specified, addServices(service("a", "{}")))
	start, _ := document.State{}.Apply(first)
	for name, failing := range map[string]string{
		"missing path":    jsonPatch(`{"op":"remove","path":"/nothing"}`),
		"failed test":     jsonPatch(`{"op":"test","path":"/service/0/id","value":"a"}`),
		"id":              add("/id", `"did:example:2"`),
		"context":         add("/@context", `[]`),
		"not an object":   add("", `[]`),
		"id twice":        jsonPatch(`{"op":"copy","from":"/service/0","path":"/service/-"}`),
		"reference twice": add("/authentication", `["#a",{"id":"#a"}]`),
		"not a list":      add("/service", `1`) + "," + addServices(service("c", "{}")),
		"too large":       add("/x", `"`+strings.Repeat("x", document.MaxPatchedSize)+`"`),
	} {
		t.Run(name, func(t *testing.T) {
			patches, err := parse(t, document.Specified, addServices(service("b", "{}")), failing)
			if err != nil {
				t.Fatal(err)
			}
			state, err := start.Apply(patches)
			if err == nil {
				t.Error("it applied")
			}
			checkDocument(t, state, `"service":[`+service("#a", "{}")+`]`)
		})
	}
}

func FuzzPatches(f *testing.F) {
	f.Add(expand("[" + addKeys(key("a", `,"purposes":["authentication"]`)) + "," + addServices(service("a", `"urn:a:b"`)) + "]"))
	f.Add(expand("[" + addDraftKey("a", `"auth"`) + `,{"action":"remove-public-keys","ids":["a"]},{"action":"replace","document":{}}]`))
	f.Add(expand("[" + jsonPatch(`{"op":"add","path":"/verificationMethod","value":[1,"#a"]}`) + "," + addDraftKey("a", `"general","auth"`) + "]"))
	f.Fuzz(func(t *testing.T, text []byte) {
		value, _ := jsontree.ECMAScript.Parse(text)
		values, _ := value.([]any)
		for _, vocabulary := range []document.Vocabulary{document.Reference, document.Specified} {
			patches, err := vocabulary.Parse(values)
			if err != nil {
				continue
			}
			once, err := document.State{}.Apply(patches)
			if err != nil && vocabulary == document.Reference {
				t.Errorf("on ION a valid patch always applies, but: %v", err)
			}
			rendered := once.Render(subject)
			if served, _ := jsontree.ECMAScript.ParseObject(rendered); served.Get("id") != subject {
				t.Errorf("not a document of the DID: %s", rendered)
			}
			_, _ = once.Apply(patches) // Whether it fails does not matter here.
			if again := once.Render(subject); !bytes.Equal(again, rendered) {
				t.Errorf("a later patch changed %s into %s", rendered, again)
			}
		}
	})
}
