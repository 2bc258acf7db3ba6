package sidetreetest

import (
	"encoding/base64"
	"maps"
	"strings"
)

// An Operation holds what the files of a batch say about one DID. Nothing is
// computed again when it is written, so changing a field tampers with it.
type Operation struct {
	Type   string
	Suffix string
	// SuffixData belongs to a create; RevealValue and SignedData to the other types.
	SuffixData  Object
	RevealValue string
	SignedData  string
	// Delta is nil for a deactivate.
	Delta Object
}

// Delta returns a delta that commits to the next update key.
func Delta(next Key, patches ...Object) Object {
	return Object{"patches": patches, "updateCommitment": next.Commitment()}
}

// Create returns the operation that makes a DID.
func Create(recovery, update Key, patches ...Object) Operation {
	delta := Delta(update, patches...)
	op := Operation{Type: "create", Delta: delta}
	return op.WithSuffixData(Object{"deltaHash": Hash(Canonical(delta)), "recoveryCommitment": recovery.Commitment()})
}

// Update returns an update that spends key and commits to next.
func Update(suffix string, key, next Key, patches ...Object) Operation {
	delta := Delta(next, patches...)
	return signed("update", suffix, key, delta, Object{"updateKey": key.JWK(), "deltaHash": Hash(Canonical(delta))})
}

// Recover returns a recover that spends key and commits to the next two.
func Recover(suffix string, key, nextRecovery, nextUpdate Key, patches ...Object) Operation {
	delta := Delta(nextUpdate, patches...)
	return signed("recover", suffix, key, delta, Object{
		"recoveryKey": key.JWK(), "recoveryCommitment": nextRecovery.Commitment(), "deltaHash": Hash(Canonical(delta)),
	})
}

// Deactivate returns a deactivate that spends a recovery key.
func Deactivate(suffix string, key Key) Operation {
	return signed("deactivate", suffix, key, nil, Object{"recoveryKey": key.JWK(), "didSuffix": suffix})
}

func signed(kind string, suffix string, key Key, delta, payload Object) Operation {
	return Operation{
		Type: kind, Suffix: suffix, RevealValue: key.RevealValue(), Delta: delta,
		SignedData: key.Sign(Object{"alg": "ES256K"}, payload),
	}
}

// WithSuffixData returns a create with members added to its suffix data, and so
// with another suffix.
func (op Operation) WithSuffixData(members Object) Operation {
	data := Parse(string(Canonical(op.SuffixData)))
	maps.Copy(data, members)
	op.SuffixData, op.Suffix = data, Hash(Canonical(data))
	return op
}

// Resigned returns the operation signed by key, after edit, unless that is nil,
// has changed the JWS. Any key but the one revealed gives a bad signature.
func (op Operation) Resigned(key Key, edit func(header, payload Object)) Operation {
	parts := strings.Split(op.SignedData, ".")
	decode := func(part string) Object { return Parse(string(must(base64.RawURLEncoding.DecodeString(part)))) }
	header, payload := decode(parts[0]), decode(parts[1])
	if edit != nil {
		edit(header, payload)
	}
	op.SignedData = key.Sign(header, payload)
	return op
}

// DID returns the short form of the operation's DID.
func (op Operation) DID(network string) string {
	return "did:" + network + ":" + op.Suffix
}

// LongForm returns the DID that spells out a create.
func (op Operation) LongForm(network string) string {
	return op.DID(network) + ":" + op.Payload()
}

// Payload returns the last segment of a create's long form.
func (op Operation) Payload() string {
	return Encode(Canonical(Object{"suffixData": op.SuffixData, "delta": op.Delta}))
}

// Request returns the operation as the body of a request to the Sidetree REST API.
func (op Operation) Request() []byte {
	body := Object{"type": op.Type, "didSuffix": op.Suffix, "revealValue": op.RevealValue, "signedData": op.SignedData}
	if op.Type == "create" {
		body = Object{"type": op.Type, "suffixData": op.SuffixData}
	}
	if op.Delta != nil {
		body["delta"] = op.Delta
	}
	return Canonical(body)
}
