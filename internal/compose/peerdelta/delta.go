// Package peerdelta writes the change fragments and deltas of a did:peer:1. It checks nothing.
//
// It lies outside the method's folder because the command keygen and the tests' builders use it too.
package peerdelta

import (
	"encoding/base64"
	"time"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
)

// A Delta is a change to a did:peer:1, with the signatures over it (Backing Storage).
type Delta struct {
	// Fragment is the decoded "change": the JSON text that is signed. Its hash identifies the delta.
	Fragment   []byte
	Signatures []Signature
	// ID and When are not signed, so they serve only for display and for selecting earlier versions.
	ID, When string
}

// A Signature is one element of a delta's "by". It has not been verified. The store keeps it under these JSON names.
type Signature struct {
	Key       string `json:"key"`
	Signature []byte `json:"sig"`
}

// New returns an unsigned delta. The fragment is compacted, so that its hash does not depend on how an editor saved
// it.
func New(fragment *jsontree.Object, when time.Time) Delta {
	return Delta{Fragment: jsontree.Encode(fragment), When: when.UTC().Format("2006-01-02T15:04:05.000Z")}
}

// Encode writes a delta with the standard base64 of the 2019 specification.
func Encode(delta Delta) []byte { return jsontree.Encode(Object(delta)) }

// Object returns the JSON object that [Encode] writes.
func Object(delta Delta) *jsontree.Object {
	object, by := jsontree.NewObject(), []any{}
	if delta.ID != "" {
		object.Set("id", delta.ID)
	}
	for _, s := range delta.Signatures {
		by = append(by, jsontree.NewObject().Set("key", s.Key).
			Set("sig", base64.StdEncoding.EncodeToString(s.Signature)))
	}
	object.Set("change", base64.StdEncoding.EncodeToString(delta.Fragment)).Set("by", by)
	if delta.When != "" {
		object.Set("when", delta.When)
	}
	return object
}

// DIDOf returns the DID whose genesis is a fragment.
func DIDOf(fragment []byte) string { return "did:peer:1" + multiformat.Hash(fragment) }
