package e2e

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/registrar"
)

var errHSM = errors.New("the HSM failed")

// An hsm is a keyring in hardware: its keys can only be asked to sign, ECDSA signs at random, and any call can fail.
type hsm struct {
	mu      sync.Mutex
	records map[did.DID]registrar.Record
	// failIn counts down to the call that fails. If that is a Save, it has its effect all the same.
	failIn int
}

func newHSM() *hsm { return &hsm{records: map[did.DID]registrar.Record{}} }

func (v *hsm) step() error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.failIn--; v.failIn == 0 {
		return errHSM
	}
	return nil
}

func (v *hsm) failAt(call int) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.failIn = call
}

type hsmKey struct {
	inner crypto.Signer
	hsm   *hsm
}

func (k hsmKey) Public() crypto.PublicKey { return k.inner.Public() }

func (k hsmKey) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	if err := k.hsm.step(); err != nil {
		return nil, err
	}
	return k.inner.Sign(random, digest, options)
}

func (v *hsm) Generate(_ context.Context, keyType registrar.KeyType) (_ crypto.Signer, err error) {
	var inner crypto.Signer
	switch keyType {
	case registrar.Ed25519:
		_, inner, err = ed25519.GenerateKey(rand.Reader)
	case registrar.Secp256k1:
		inner, err = ecdsa.GenerateKey(btcec.S256(), rand.Reader)
	case registrar.P256:
		inner, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case registrar.RSA:
		inner, err = rsa.GenerateKey(rand.Reader, 2048)
	}
	return hsmKey{inner, v}, errors.Join(err, v.step())
}

func (v *hsm) Save(_ context.Context, id did.DID, added registrar.Record) error {
	v.mu.Lock()
	record := v.records[id]
	if record.Keys = slices.Concat(record.Keys, added.Keys); added.Creation != nil {
		record.Creation = added.Creation
	}
	record.IsPublished = record.IsPublished || added.IsPublished
	v.records[id] = record
	v.mu.Unlock()
	return v.step()
}

func (v *hsm) Load(_ context.Context, id did.DID) (registrar.Record, error) {
	if err := v.step(); err != nil {
		return registrar.Record{}, err
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.records[id], nil
}

// take moves the keys with an id out of the HSM.
func (v *hsm) take(id did.DID, keyID string) (taken []registrar.Key) {
	record := v.records[id]
	record.Keys = slices.DeleteFunc(slices.Clone(record.Keys), func(key registrar.Key) bool {
		if key.ID == keyID {
			taken = append(taken, key)
		}
		return key.ID == keyID
	})
	v.records[id] = record
	return taken
}

func (v *hsm) countKeys() (count int) {
	for _, record := range v.records {
		count += len(record.Keys)
	}
	return count
}

// An owner changes DIDs through one resolver, and expects that to succeed.
type owner struct {
	t        *testing.T
	resolver *didresolver.Resolver
	options  registrar.Options
}

func (o owner) create(network string, content registrar.Change) did.DID {
	o.t.Helper()
	result, err := o.resolver.Create(o.t.Context(), network, content, o.options)
	if err != nil {
		o.t.Fatal(err)
	}
	return result.DID
}

func (o owner) update(id did.DID, change registrar.Change) registrar.Result {
	o.t.Helper()
	result, err := o.resolver.Update(o.t.Context(), id, change, o.options)
	if err != nil {
		o.t.Fatal(err)
	}
	return result
}

func (o owner) tryUpdate(id did.DID, change registrar.Change) error {
	_, err := o.resolver.Update(o.t.Context(), id, change, o.options)
	return err
}

// shows checks the fragments of the ids in the lists of a document. Each of want is like "service: a b".
func (o owner) shows(id did.DID, want ...string) did.Result {
	o.t.Helper()
	url, _ := did.ParseURL(id.String() + "?noCache=true") // If that fails, so does the resolution.
	result, err := o.resolver.Resolve(o.t.Context(), url)
	var document map[string]json.RawMessage
	if err != nil || json.Unmarshal(result.Document, &document) != nil {
		o.t.Fatalf("got %s, %v", result.Document, err)
	}
	for _, line := range want {
		list, _, _ := strings.Cut(line, ":")
		var entries []any
		_ = json.Unmarshal(document[list], &entries) // An absent list is empty.
		got := list + ":"
		for _, entry := range entries {
			if object, ok := entry.(map[string]any); ok {
				entry = object["id"]
			}
			text, _ := entry.(string)
			got += " " + text[strings.LastIndex(text, "#")+1:]
		}
		if got != line {
			o.t.Errorf("got %q, want %q in %s", got, line, result.Document)
		}
	}
	return result
}

func addingService(id string) registrar.Change {
	return registrar.Change{AddServices: []registrar.Service{{ID: id, Endpoint: "https://example.com/" + id}}}
}

func addingKey(key registrar.NewKey, removed ...string) registrar.Change {
	return registrar.Change{AddKeys: []registrar.NewKey{key}, RemoveKeys: removed}
}

func patching(patch string) registrar.Change { return registrar.Change{Patch: []byte(patch)} }

func isRefusalWith(err error, words string) bool {
	refusal, ok := errors.AsType[*registrar.Refusal](err)
	return ok && strings.Contains(refusal.Error(), words)
}

// w3cDocument lists one key, embeds another, and is written for another DID.
const w3cDocument = `{"@context": ["https://www.w3.org/ns/did/v1"], "id": "did:example:me",
	"verificationMethod": [{"id": "did:example:me#listed", "type": "JsonWebKey2020", "controller": "did:example:me",
		"publicKeyJwk": {"kty": "OKP", "crv": "Ed25519", "x": "O2onvM62pC1io6jQKm8Nc2UyFXcd4kOmOsBIoYtZ2ik"}}],
	"authentication": ["did:example:me#listed"],
	"keyAgreement": [{"id": "#embedded", "type": "X25519KeyAgreementKey2019", "controller": "did:example:me",
		"publicKeyBase58": "4zvwRjXUKGfvwnParsHAS3HuSVzV5cA4McphgmoCtajS"}],
	"service": [{"id": "did:example:me#home", "type": "LinkedDomains", "serviceEndpoint": "https://example.com"}]}`

// badDocuments gives a part of the reason for which each is refused.
func badDocuments() map[string]string {
	changed := func(old, replacement string) string { return strings.Replace(w3cDocument, old, replacement, 1) }
	return map[string]string{
		changed(`"kty"`, `"d": "SECRET", "kty"`):                                        "private member",
		changed(`"publicKeyBase58"`, `"privateKeyBase58": "SECRET", "publicKeyBase58"`): "private member",
		changed(`"https://example.com"`, `"-----BEGIN EC PRIVATE KEY-----SECRET"`):      "private key",
		changed(`["did:example:me#listed"]`, `["#other"]`):                              "not a key of the document",
		changed(`"#embedded"`, `"#listed"`):                                             "two different entries",
		changed(`4zvw`, ``):                                                             "not a valid X25519 key",
		changed(`"serviceEndpoint"`, `"endpoint"`):                                      "serviceEndpoint",
		`[]`: "object",
	}
}
