// Package rules applies the Factom DID method specification, version 0.2.0, to the entries of a chain.
// It does no I/O.
//
// [History.Add] takes a chain's entries in order, and says of each whether it was applied. It keeps nothing
// of an entry that no management key signed, so a chain of any length can be streamed through it.
//
// The specification's sections have no numbers, so comments cite them by their titles, like "Update".
// A comment that begins with "Departure" marks where the code does not follow the specification's letter.
package rules

import (
	"fmt"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// An EntryVerdict says whether an entry was applied or ignored.
type EntryVerdict struct {
	// Err says why the entry was ignored, and is nil if it was applied. An invalid entry is ignored as a whole
	// ("Performance Considerations").
	Err error
	// Signer is the name of the key that signed the entry, if the signature is valid.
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
	// CreateErr says why the chain's first entry creates no DID, if it does not.
	CreateErr   error
	Deactivated bool

	methodVersion string
	// active holds the management keys, DID keys and services that are not revoked.
	active map[itemID]*item
	// documentItems holds the DID keys and services of all versions, in the order of the document.
	documentItems []*item
	// priorityZeroKeys counts the active management keys of priority 0.
	priorityZeroKeys int
	// usedKeys holds the material of every key that has ever been active.
	usedKeys map[string]bool
	// usedSignatures holds a hash of each signature that has verified, so that a replayed entry is recognised.
	usedSignatures map[evidence.Hash]bool
	// legacyKeys is ordered by priority, highest first. It is nil unless the chain is a legacy identity.
	legacyKeys []*item
	// lastAdded and lastRevoked are the items that the latest version added and revoked.
	lastAdded, lastRevoked []*item
	size                   int
}

// NewHistory returns the history of a chain before its first entry. With compat, a key of priority 0 may add
// any number of keys of that priority, and legacy identities count as DIDs.
func NewHistory(chain wire.Chain, compat bool) *History {
	return &History{
		chain: chain, chainID: chain.ID.String(), compat: compat,
		active: map[itemID]*item{}, usedKeys: map[string]bool{}, usedSignatures: map[evidence.Hash]bool{},
	}
}

// Ended reports that no further entry can change anything.
func (h *History) Ended() bool { return h.CreateErr != nil || h.Deactivated }

// Size estimates the memory that the history takes, in bytes.
func (h *History) Size() int { return 1024 + h.size + 64*len(h.usedSignatures) }

// Add applies or ignores the next entry of the chain ("DID Resolution").
func (h *History) Add(entry wire.Entry) EntryVerdict { return h.add(entry, precheck{}) }

func (h *History) add(entry wire.Entry, ahead precheck) (verdict EntryVerdict) {
	switch {
	case h.CreateErr != nil:
		verdict.Err = evidence.Reasonf(did.ReasonNotCreated, "the chain's first entry makes no DID")
	case h.Deactivated:
		verdict.Err = evidence.Reasonf(did.ReasonDeactivated, "the DID is deactivated")
	case len(h.Versions) == 0:
		h.CreateErr = h.create(entry)
		verdict.Err = h.CreateErr
	case !wire.Fits(entry):
		verdict.Err = errTooLarge
	case h.legacyKeys != nil:
		verdict.Signer, verdict.Err = h.replaceLegacyKey(entry)
	default:
		verdict.Signer, verdict.Err = h.applySigned(entry, ahead)
	}
	if verdict.Err == nil {
		h.Versions = append(h.Versions, Version{wire.EntryHash(entry), entry.Time, h.methodVersion})
		h.size += 512 + 6*len(entry.Content)
	}
	return verdict
}

var errTooLarge = fmt.Errorf("it is larger than the %d bytes that a Factom entry can have", wire.MaxEntrySize)

// extID returns an ExtID as text, or "" if the entry has too few.
func extID(entry wire.Entry, i int) string {
	if i >= len(entry.ExtIDs) {
		return ""
	}
	return string(entry.ExtIDs[i])
}
