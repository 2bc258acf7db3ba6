package jsonpatchparam_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/jsonpatchparam"
)

func expectUnderBothSettings(t *testing.T, document did.Result, name, patch, reason string) {
	t.Helper()
	for _, signers := range []jsonpatchparam.Signers{jsonpatchparam.ControllerSigners, jsonpatchparam.AnySigners} {
		ask(t, world{subject: document}.lookUp, signers, "", patch).expect(t, name, reason)
	}
}

func TestChecksOfTheJWS(t *testing.T) {
	header, payload, good := headerOf(subject+"#key"), payloadOf(addNote), patchBy(subject, addNote)
	withHeader := func(old, replacement string) string {
		return signed(subject, strings.Replace(header, old, replacement, 1), payload)
	}
	for _, test := range []struct{ name, patch, reason string }{
		{"good", good, ""},
		{"unknown header member", withHeader("{", `{"typ":"JWT",`), ""},
		{"escaped fragment", withHeader("#key", "#k%65y"), ""},
		{"empty", "", "1 parts"},
		{"a fourth part", good + ".", "4 parts"},
		{"padding", good + "==", "signature is not unpadded base64url"},
		{"line end", good + "\n", "signature is not unpadded base64url"},
		{"too long", patchBy(subject, addNote+strings.Repeat(" ", 12<<10)), "may have 16384"},
		{"crit", withHeader("{", `{"crit":[],`), "crit"},
		{"alg twice", withHeader("{", `{"alg":"EdDSA",`), "its header is"},
		{"none", withHeader("EdDSA", "none"), `"none" is not one of`},
		{"shared secret", withHeader("EdDSA", "HS256"), `"HS256" is not one of`},
		{"another curve's alg", withHeader("EdDSA", "ES256"), "does not fit"},
		{"no kid", withHeader("kid", "kin"), "the kid"},
		{"relative kid", withHeader(subject, ""), "the kid"},
		{"no fragment", withHeader("#key", "#"), "the kid"},
		{"kid with a query", withHeader("#", "?versionId=1#"), "the kid"},
		{"kid with an empty query", withHeader("#", "?#"), "the kid"},
		{"kid with a path", withHeader("#", "/#"), "the kid"},
		{"payload is an array", signed(subject, header, "["+addNote+"]"), "its payload is"},
		{"null patch", signed(subject, header, `{"ietf-json-patch":null}`), "no array ietf-json-patch"},
		{"op twice", patchBy(subject, `{"op":"test",`+addNote[1:]), "its payload is"},
		{"another key", signed("did:one:other", header, payload), "signature does not verify"},
		{"no signature", good[:strings.LastIndex(good, ".")+1], "signature does not verify"},
		{"changed payload", strings.Replace(good, st.Encode([]byte(payload)), st.Encode([]byte(payloadOf())), 1), "signature does not verify"},
	} {
		expectUnderBothSettings(t, documentOf(subject, ""), test.name, test.patch, test.reason)
	}
}

func TestChecksOfTheKey(t *testing.T) {
	own, other := entryOf(subject), entryOf("did:one:other")
	for _, test := range []struct{ members, reason string }{
		{`"authentication":[` + own + `]`, ""},
		{`"publicKey":[` + own + `],"authentication":["` + subject + `#key"]`, ""},
		{`"verificationMethod":[` + own + `],"publicKey":[` + own + `],"authentication":["#key"]`, ""},
		{`"verificationMethod":[` + own + `],"assertionMethod":["#key"]`, "not listed under authentication"},
		{`"verificationMethod":[` + own + `],"authentication":["did:one:other#key"]`, "not listed under authentication"},
		{`"authentication":["#key"]`, "lists no such key"},
		{`"keyAgreement":[` + own + `],"authentication":["#key"]`, "lists no such key"},
		{`"verificationMethod":[` + own + `,` + other + `],"authentication":["#key"]`, "two different entries"},
		{`"keyAgreement":[` + other + `],"authentication":[` + own + `]`, "two different entries"},
		{`"authentication":[{"id":"#key","type":"Ed25519VerificationKey2018"}]`, "cannot be read"},
	} {
		document := did.Result{Document: fmt.Appendf(nil, `{"id":%q,%s}`, subject, test.members)}
		expectUnderBothSettings(t, document, test.members, patchBy(subject, addNote), test.reason)
	}
}

func TestChecksOfAJWK(t *testing.T) {
	key, stranger := st.NewKey("key"), st.NewKey("stranger")
	sign := func(key st.Key) string {
		return key.Sign(st.Object{"alg": "ES256K", "kid": subject + "#key", "jwk": key.JWK()}, st.Parse(payloadOf(addNote)))
	}
	for _, test := range []struct {
		name           string
		listed, signer st.Key
		reason         string
	}{
		{"its alg", key.With("alg", "ES256K"), key, ""},
		{"another alg", key.With("alg", "ES256"), key, "is not the alg of"},
		{"published secret", key.With("d", "AA"), key, "is no secret"},
		{"off the curve", key.With("y", stranger.JWK()["y"]), key, "not a point on the curve"},
		{"brought along in the header", key, stranger, "signature does not verify"},
	} {
		method := st.Object{"id": "#key", "type": "JsonWebKey2020", "publicKeyJwk": test.listed.JWK()}
		document := did.Result{Document: st.Canonical(st.Object{"id": subject, "authentication": []any{method}})}
		expectUnderBothSettings(t, document, test.name, sign(test.signer), test.reason)
	}
}

func TestChecksOfTheOperationsAndTheirResult(t *testing.T) {
	add := func(path, value string) string { return fmt.Sprintf(`{"op":"add","path":%q,"value":%s}`, path, value) }
	repeated := func(operation string, count int) string {
		return strings.Join(slices.Repeat([]string{operation}, count), ",")
	}
	for _, test := range []struct{ operations, reason string }{
		{repeated(testID, 99), ""},
		{repeated(testID, 100), "more than 100 operations"},
		{`{"op":"merge","path":"/a"}`, "is unknown"},
		{`{"op":"test","path":"/note","value":"other"}`, "operation 1: the test"},
		{add("/publicKey/1", "{}"), "does not apply"},
		{add("/a", "[1]") + "," + repeated(`{"op":"copy","from":"/a","path":"/a/-"}`, 20), "copies more than"},
		{add("/a", strings.Repeat("[", 64)+strings.Repeat("]", 64)), "deeper than 64"},
		{add("/id", `"did:one:other"`), "must keep its id"},
		{add("/id", `["`+subject+`"]`), "must keep its id"},
		{`{"op":"remove","path":"/id"}`, "must keep its id"},
		{add("/@context", `[{"@base":"`+subject+`"}]`), ""},
		{add("/@context", `[{"@base":"did:one:other"}]`), "@base"},
		{add("/verificationMethod/0/@context", `{"@base":null}`), "@base"},
		{add("/service", "{}"), "service that is not an array"},
		{add("/service", `["#hub"]`), "not an object with an id"},
		{add("/verificationMethod/-", `{"id":1}`), "not an object with an id"},
		{add("/assertionMethod", "["+entryOf(subject)+"]"), ""},
		{add("/assertionMethod", "["+entryOf("did:one:other")+"]"), "twice"},
		{add("/publicKey", "["+entryOf(subject)+"]"), ""},
		{add("/publicKey", "["+entryOf("did:one:other")+"]"), "twice"},
		{add("/publicKey", "["+repeated(entryOf(subject), 2)+"]"), "twice"},
		{add("/verificationMethod/-", entryOf(subject)), "twice"},
		{add("/service", "["+entryOf(subject)+"]"), "twice"},
		{add("/service", `[{"id":"`+subject+`#k%65y"}]`), "twice"},
	} {
		expectUnderBothSettings(t, documentOf(subject, ""), test.operations, patchBy(subject, addNote, test.operations), test.reason)
	}
}

// FuzzSignedOperations signs what it is given, so as to get past the signature.
func FuzzSignedOperations(f *testing.F) {
	for _, seed := range []string{
		"", addNote, testID + "," + addNote, `{"op":"replace","path":"","value":{"id":"` + subject + `"}}`,
		`{"op":"move","from":"/verificationMethod","path":"/service"}`, `{"op":"copy","from":"/authentication/0","path":"/id"}`,
	} {
		f.Add(seed)
	}
	next := world{subject: documentOf(subject, "")}
	f.Fuzz(func(t *testing.T, operations string) {
		got := ask(t, next.lookUp, "", "", patchBy(subject, operations))
		if got.err != nil {
			got.expect(t, operations, jsonpatchparam.Name+": ")
		} else if document, err := diddoc.Parse(got.Document); err != nil || document.ID != subject {
			t.Errorf("got %s, %v", got.Document, err)
		}
	})
}
