// Package peertest writes the genesis and the signed deltas of a did:peer:1, for
// tests, benchmarks and demonstrations. The same calls give the same bytes. They are
// written by the code that the commands use, but need not be valid.
//
//	admin := peertest.NewKey("alice", "admin", "admin")
//	genesis := peertest.Change(admin, peertest.Admins()).By(admin)
//	agent := peertest.Change(peertest.Service("agent", "https://example.com")).By(admin)
//	lines := peertest.Archive(genesis.DID(), genesis, agent, peertest.Rotate(admin, admin.Heir("admin-2")))
package peertest

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
)

// A Delta is a genesis or a later change. Nothing here checks that it is valid.
type Delta peerdelta.Delta

// A Signature is one element of a delta's "by".
type Signature = peerdelta.Signature

// Change returns an unsigned delta.
func Change(parts ...Part) Delta {
	fragment := peerdelta.NewFragment()
	for _, part := range parts {
		part.addTo(fragment)
	}
	return Raw(string(jsontree.Encode(fragment.Object)))
}

// Raw returns an unsigned delta with these very bytes as its fragment.
func Raw(fragment string) Delta { return Delta{Fragment: []byte(fragment)} }

// Rotate returns the delta by which a key replaces itself.
func Rotate(old, heir Key) Delta { return Change(heir, Delete(old.ID)).By(old) }

// By returns d with more signatures.
func (d Delta) By(signers ...Key) Delta {
	d.Signatures = slices.Clone(d.Signatures)
	for _, signer := range signers {
		d.Signatures = append(d.Signatures, Signature{Key: signer.ID, Signature: signer.Sign(d.Fragment)})
	}
	return d
}

// At returns d with a "when".
func (d Delta) At(when time.Time) Delta {
	d.When = when.UTC().Format(time.RFC3339Nano)
	return d
}

// DID returns the DID whose genesis d is.
func (d Delta) DID() did.DID {
	id, _ := did.Parse(peerdelta.DIDOf(d.Fragment)) // Base58 is valid in any DID.
	return id
}

// VersionID returns the hash of the fragment.
func (d Delta) VersionID() string { return fmt.Sprintf("%x", sha256.Sum256(d.Fragment)) }

// JSON returns d as it is posted.
func (d Delta) JSON() json.RawMessage { return peerdelta.Encode(peerdelta.Delta(d)) }

// Batch returns deltas as a resolver takes them.
func Batch(deltas ...Delta) []json.RawMessage {
	batch := make([]json.RawMessage, len(deltas))
	for i, delta := range deltas {
		batch[i] = delta.JSON()
	}
	return batch
}

// Archive returns a peer.delta line for each delta.
func Archive(id did.DID, deltas ...Delta) string { return ArchiveOfBatch(id, Batch(deltas...)) }

// ArchiveOfBatch is like [Archive], for deltas that are JSON already, each on one line.
func ArchiveOfBatch(id did.DID, batch []json.RawMessage) string {
	var lines strings.Builder
	for _, delta := range batch {
		fmt.Fprintf(&lines, `{"kind":"peer.delta","did":%q,"delta":%s}`+"\n", id, delta)
	}
	return lines.String()
}
