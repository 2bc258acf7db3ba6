// Package rules applies the Factom DID method specification, version 0.2.0, to the entries of a chain.
// It does no I/O.
//
// [History.Add] takes a chain's entries in order, and says of each whether it was applied. It keeps nothing
// of an entry that no management key signed. What an entry did is a [Change], which [History.Apply] can repeat
// without the entry or its signature.
//
// The specification's sections have no numbers, so comments cite them by their titles, like "Update".
// A comment that begins with "Departure" marks where the code does not follow the specification's letter.
package rules

import (
	"fmt"
	"strings"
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
	// Change is set if the entry was applied.
	Change Change
}

// A Version is an entry that was applied.
type Version struct {
	EntryHash evidence.Hash
	Time      time.Time
	// MethodVersion is empty for a legacy identity.
	MethodVersion string `json:",omitzero"`
}

// A Summary is what a history holds beside its items and marks.
type Summary struct {
	// Versions counts the entries that were applied.
	Versions int
	Created  time.Time `json:",omitzero"`
	Latest   Version   `json:",omitzero"`
	// NotCreated says why the chain's first entry creates no DID, if it does not.
	NotCreated  string `json:",omitzero"`
	Deactivated bool   `json:",omitzero"`
}

// A History is all that follows from the entries added so far. It is not safe for
// concurrent use.
type History struct {
	Summary
	chain   wire.Chain
	chainID string // In hex.
	compat  bool

	// active holds the management keys, DID keys and services that are not revoked.
	active    map[itemID]*item
	itemsSize int
	// priorityZeroKeys counts the active management keys of priority 0.
	priorityZeroKeys int
	// used marks every key that has ever been active and every signature that has verified.
	used     map[mark]struct{}
	newMarks []byte
	// pending is the change of the entry that is being judged.
	pending Change
}

// NewHistory returns the history of a chain before its first entry. With compat, a key of priority 0 may add
// any number of keys of that priority, and legacy identities count as DIDs.
func NewHistory(chain wire.Chain, compat bool) *History {
	return &History{
		chain: chain, chainID: chain.ID.String(), compat: compat,
		active: map[itemID]*item{}, used: map[mark]struct{}{},
	}
}

// Ended reports that no further entry can change anything.
func (h *History) Ended() bool { return h.NotCreated != "" || h.Deactivated }

// Size estimates the memory that the history takes, in bytes.
func (h *History) Size() int { return h.StateSize() + 2*markSize*len(h.used) }

// StateSize is [History.Size] without the marks.
func (h *History) StateSize() int { return 1024 + h.itemsSize + len(h.Latest.MethodVersion) }

// Add applies or ignores the next entry of the chain ("DID Resolution").
func (h *History) Add(entry wire.Entry) EntryVerdict { return h.add(entry, precheck{}) }

func (h *History) add(entry wire.Entry, ahead precheck) (verdict EntryVerdict) {
	h.pending = Change{Version: Version{MethodVersion: h.Latest.MethodVersion}}
	switch {
	case h.NotCreated != "":
		verdict.Err = evidence.Reasonf(did.ReasonNotCreated, "the chain's first entry makes no DID")
	case h.Deactivated:
		verdict.Err = evidence.Reasonf(did.ReasonDeactivated, "the DID is deactivated")
	case h.Versions == 0:
		if verdict.Err = h.create(entry); verdict.Err != nil {
			h.NotCreated = strings.ToValidUTF8(verdict.Err.Error(), "\uFFFD")
		}
	case !wire.Fits(entry):
		verdict.Err = errTooLarge
	case h.isLegacy():
		verdict.Signer, verdict.Err = h.replaceLegacyKey(entry)
	default:
		verdict.Signer, verdict.Err = h.applySigned(entry, ahead)
	}
	if verdict.Err == nil {
		h.pending.EntryHash, h.pending.Time = wire.EntryHash(entry), entry.Time
		verdict.Change = h.pending
		h.Apply(h.pending)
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
