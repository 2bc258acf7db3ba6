// Package rules is the did:factom specification, version 0.2.0, without I/O.
//
// A [History] is a fold over a chain: [History.Add] takes the entries in order and
// gives a verdict on each. It keeps nothing of an entry that no management key
// signed, so a chain of any length can be streamed through it.
package rules

import (
	"fmt"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A EntryVerdict says what became of an entry.
type EntryVerdict struct {
	// Refusal is nil if the entry was applied. An entry counts whole or not at all.
	Refusal error
	// Signer is the name of the key whose signature on the entry holds, if one does.
	Signer string
}

// A Version is an entry that was applied.
type Version struct {
	EntryHash evidence.Hash
	Time      time.Time
	// MethodVersion is empty for a legacy identity.
	MethodVersion string
}

// A History is all that follows from the entries added so far. It is not safe for
// concurrent use.
type History struct {
	chain   wire.Chain
	chainID string // In hex.
	compat  bool

	// Versions begins with the first entry.
	Versions []Version
	// Void is why the chain is no DID, if its first entry makes none.
	Void        error
	Deactivated bool

	methodVersion string
	// live holds the management keys, DID keys and services that are not revoked.
	live map[itemID]*item
	// shown holds every DID key and service that there has been, in the document's order.
	shown    []*item
	topKeys  int // The live management keys of priority 0.
	usedKeys map[string]bool
	// signatures holds those that have had their turn.
	signatures map[evidence.Hash]bool
	// legacyKeys is strongest first, and nil unless the chain is a legacy identity.
	legacyKeys []*item
	// gained and lost are the items that the latest version added and revoked.
	gained, lost []*item
	size         int
}

// NewHistory returns the history of a chain before its first entry. With compat a
// key of priority 0 may add its equals freely, and legacy identities are DIDs.
func NewHistory(chain wire.Chain, compat bool) *History {
	return &History{
		chain: chain, chainID: chain.ID.String(), compat: compat,
		live: map[itemID]*item{}, usedKeys: map[string]bool{}, signatures: map[evidence.Hash]bool{},
	}
}

// Ended reports that no further entry can change anything.
func (h *History) Ended() bool { return h.Void != nil || h.Deactivated }

// Size estimates the memory that the history takes, in bytes.
func (h *History) Size() int { return 1024 + h.size + 64*len(h.signatures) }

// Add takes the chain's next entry.
func (h *History) Add(entry wire.Entry) EntryVerdict { return h.add(entry, precheck{}) }

func (h *History) add(entry wire.Entry, ahead precheck) (verdict EntryVerdict) {
	switch {
	case h.Void != nil:
		verdict.Refusal = evidence.Reasonf(did.ReasonNotCreated, "the chain's first entry makes no DID")
	case h.Deactivated:
		verdict.Refusal = evidence.Reasonf(did.ReasonDeactivated, "the DID is deactivated")
	case len(h.Versions) == 0:
		h.Void = h.create(entry)
		verdict.Refusal = h.Void
	case !wire.Fits(entry):
		verdict.Refusal = errTooLarge
	case h.legacyKeys != nil:
		verdict.Signer, verdict.Refusal = h.replaceLegacyKey(entry)
	default:
		verdict.Signer, verdict.Refusal = h.applySigned(entry, ahead)
	}
	if verdict.Refusal == nil {
		h.Versions = append(h.Versions, Version{wire.EntryHash(entry), entry.Time, h.methodVersion})
		h.size += 512 + 6*len(entry.Content)
	}
	return verdict
}

var errTooLarge = fmt.Errorf("it is larger than the %d bytes that a Factom entry can have", wire.MaxEntrySize)

func extID(entry wire.Entry, i int) string {
	if i >= len(entry.ExtIDs) {
		return ""
	}
	return string(entry.ExtIDs[i])
}
