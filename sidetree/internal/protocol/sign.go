package protocol

import (
	"encoding/base64"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// Commitment returns the commitment to a key (§ Public Key Commitment Scheme).
func Commitment(key keys.Public) string { return commitmentTo(jsontree.Canonical(key.JWK())) }

// NewDelta returns a delta that commits to the next update key.
func NewDelta(patches []any, nextUpdate keys.Public) *jsontree.Object {
	return jsontree.NewObject().Set("patches", patches).Set("updateCommitment", Commitment(nextUpdate))
}

// NewCreate returns the request that makes a DID (§ Create).
func NewCreate(delta *jsontree.Object, recovery keys.Public) []byte {
	suffixData := committingTo(delta).Set("recoveryCommitment", Commitment(recovery))
	return jsontree.Encode(
		jsontree.NewObject().Set("type", string(Create)).Set("suffixData", suffixData).Set("delta", delta))
}

// NewUpdate returns the request that spends an update key (§ Update).
func NewUpdate(suffix string, key jose.PrivateKey, delta *jsontree.Object) ([]byte, error) {
	return signedRequest(Update, suffix, key, committingTo(delta).Set("updateKey", key.Public.JWK()), delta)
}

// NewRecover returns the request that spends a recovery key and commits to the next (§ Recover).
func NewRecover(suffix string, key jose.PrivateKey, delta *jsontree.Object, nextRecovery keys.Public) ([]byte, error) {
	payload := committingTo(delta).Set("recoveryKey", key.Public.JWK()).
		Set("recoveryCommitment", Commitment(nextRecovery))
	return signedRequest(Recover, suffix, key, payload, delta)
}

// NewDeactivate returns the request that spends the last recovery key (§ Deactivate).
func NewDeactivate(suffix string, key jose.PrivateKey) ([]byte, error) {
	payload := jsontree.NewObject().Set("didSuffix", suffix).Set("recoveryKey", key.Public.JWK())
	return signedRequest(Deactivate, suffix, key, payload, nil)
}

func committingTo(delta *jsontree.Object) *jsontree.Object {
	return jsontree.NewObject().Set("deltaHash", hashOf(jsontree.Canonical(delta)))
}

func signedRequest(
	kind OperationType, suffix string, key jose.PrivateKey, payload, delta *jsontree.Object,
) ([]byte, error) {
	encode := base64.RawURLEncoding.EncodeToString
	input := encode([]byte(`{"alg":"ES256K"}`)) + "." + encode(jsontree.Canonical(payload))
	signature, err := key.Sign([]byte(input))
	if err != nil {
		return nil, err
	}
	request := jsontree.NewObject().Set("type", string(kind)).Set("didSuffix", suffix).
		Set("revealValue", hashOf(jsontree.Canonical(key.Public.JWK()))).Set("signedData", input+"."+encode(signature))
	if delta != nil {
		request.Set("delta", delta)
	}
	return jsontree.Encode(request), nil
}

// LongFormPayload returns what follows the suffix in the long form of a create's DID (§ Long-Form DID URIs).
func (r Request) LongFormPayload() string {
	return base64.RawURLEncoding.EncodeToString([]byte(`{"delta":` + string(r.Delta) + `,"suffixData":` +
		string(r.Proof) + `}`))
}

// CreateIn returns the request that publishes a long form's DID, or nil if the payload is none of v1.0.1.
func CreateIn(payload string) []byte {
	whole, err := decodePart(payload)
	object, isObject := whole.value.(*jsontree.Object)
	if err != nil || !isObject {
		return nil
	}
	return jsontree.Encode(object.Set("type", string(Create)))
}
