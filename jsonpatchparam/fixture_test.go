package jsonpatchparam_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/jsonpatchparam"
)

const (
	subject = "did:one:subject"
	addNote = `{"op":"add","path":"/note","value":"proposed"}`
	testID  = `{"op":"test","path":"/id","value":"` + subject + `"}`
)

// keyOf returns the one key of a DID, which its document calls #key.
func keyOf(id string) peertest.Key { return peertest.NewKey(id, "#key") }

func entryOf(id string) string {
	material, _ := keyOf(id).Entry().Text("publicKeyBase58")
	return fmt.Sprintf(`{"id":"#key","type":"Ed25519VerificationKey2018","publicKeyBase58":%q}`, material)
}

// documentOf takes further members, each after a comma.
func documentOf(id, members string) did.Result {
	return did.Result{Document: fmt.Appendf(nil, `{"id":%q,"verificationMethod":[%s],"authentication":["#key"]%s}`, id, entryOf(id), members)}
}

func signed(id, header, payload string) string {
	input := st.Encode([]byte(header)) + "." + st.Encode([]byte(payload))
	return input + "." + st.Encode(keyOf(id).Sign([]byte(input)))
}

func headerOf(keyID string) string { return fmt.Sprintf(`{"alg":"EdDSA","kid":%q}`, keyID) }

func payloadOf(operations ...string) string {
	return `{"ietf-json-patch":[` + strings.Join(operations, ",") + `]}`
}

func patchBy(id string, operations ...string) string {
	return signed(id, headerOf(id+"#key"), payloadOf(operations...))
}

type resolverFunc func(did.URL) (did.Result, error)

func (f resolverFunc) Resolve(_ context.Context, url did.URL) (did.Result, error) { return f(url) }

// A world maps DIDs to their documents.
type world map[string]did.Result

func (w world) lookUp(url did.URL) (did.Result, error) {
	if result, ok := w[url.DID.String()]; ok {
		return result, nil
	}
	return did.Result{}, did.ErrNotFound.Withf("no such DID")
}

type outcome struct {
	did.Result
	err error
}

// ask takes the subject's other parameters as a query.
func ask(tb testing.TB, next resolverFunc, signers jsonpatchparam.Signers, query, patch string) outcome {
	tb.Helper()
	resolver, err := jsonpatchparam.Wrap(next, signers)
	url, urlErr := did.ParseURL(subject + "?" + query)
	if err := errors.Join(err, urlErr); err != nil {
		tb.Fatal(err)
	}
	url.Params[jsonpatchparam.Name] = patch
	result, err := resolver.Resolve(tb.Context(), url)
	if url.Params[jsonpatchparam.Name] != patch {
		tb.Error("the caller's parameters were changed")
	}
	return outcome{result, err}
}

// expect wants a refusal that gives the reason, or for "" the work of [addNote].
func (o outcome) expect(t *testing.T, name, reason string) {
	t.Helper()
	if reason == "" {
		if o.err != nil || !strings.Contains(string(o.Document), `"note":"proposed"`) || o.Metadata.ProposedBy == "" {
			t.Errorf("%s: got %s, %+v, %v", name, o.Document, o.Metadata, o.err)
		}
		return
	}
	if did.KindOf(o.err) != did.ErrInvalidDIDURL || !strings.Contains(o.err.Error(), reason) || o.Document != nil {
		t.Errorf("%.200s: got %.200s, %v; want a refusal with %q", name, o.Document, o.err, reason)
	}
}
