package evidence

import "github.com/didresolver/didresolver/did"

// A PeerSubmission is a delta offered for a did:peer:1, not yet read.
type PeerSubmission struct {
	DID did.DID
	// Delta is a JSON object.
	Delta []byte
	// Batch keeps a DID's deltas apart: an import judges the lower numbers first.
	Batch int64
}

// Kind implements [Record].
func (PeerSubmission) Kind() string { return "peer.delta" }

// A PeerLongForm is a did:peer:2 or a long did:peer:4, which makes its short form resolvable.
type PeerLongForm struct {
	DID did.DID
}

// Kind implements [Record].
func (PeerLongForm) Kind() string { return "peer.long-form" }

// A PeerDelta is a change to a did:peer:1, with the signatures over it.
type PeerDelta struct {
	// Fragment is the JSON text that is signed. Its hash is the delta's identity.
	Fragment   []byte
	Signatures []PeerSignature
	// ID and When are not signed, so nothing but display and looking back may rest on them.
	ID, When string
}

// A PeerSignature is a key's id and what is claimed to be its signature.
type PeerSignature struct {
	Key       string `json:"key"`
	Signature []byte `json:"sig"`
}

// A PeerStatus is what became of a delta.
type PeerStatus string

// The statuses. Only a waiting delta can get another.
const (
	PeerAdmitted PeerStatus = "admitted"
	PeerWaiting  PeerStatus = "waiting"
	PeerRefused  PeerStatus = "refused"
)

// A PeerLogEntry is a stored delta. Whether a delta is admitted depends on what had
// arrived before it, so the status is evidence too and is never derived again.
type PeerLogEntry struct {
	PeerDelta
	Hash   Hash
	Status PeerStatus
	// Batch numbers the submission that admitted the delta, or else the last that
	// brought it. Ordinal is its place among the DID's admitted deltas.
	Batch   int64
	Ordinal int
}
