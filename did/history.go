package did

import "time"

// A History is one page of the known operations on a DID, valid or not, oldest first.
type History struct {
	DID    DID     `json:"did"`
	Events []Event `json:"events"`
	// NextCursor asks for the following page. It is empty on the last.
	NextCursor string   `json:"nextCursor,omitempty"`
	Evidence   Evidence `json:"evidence"`
}

// A Page picks a part of a history. Its zero value is the first page.
type Page struct {
	// Cursor is the NextCursor of the page before.
	Cursor string
	// Limit is the most events that are wanted, up to [MaxPageSize], which is the default.
	Limit int
}

// MaxPageSize bounds the events of one page.
const MaxPageSize = 1000

// An Event is one operation, entry or delta, and the verdict on it.
type Event struct {
	// Type is the method's word for it, such as "create" or "update".
	Type    string  `json:"type"`
	Outcome Outcome `json:"outcome"`
	// ReasonCode is for programs. Reason is for people: it may change from one release to the next, and may
	// quote untrusted text.
	ReasonCode ReasonCode `json:"reasonCode"`
	Reason     string     `json:"reason"`
	// Time is the block's. For did:peer it is what the delta claims, if anything.
	Time time.Time `json:"time,omitzero"`
	// Height and Index are its place on the ledger, if the method has one.
	Height *int64 `json:"height,omitempty"`
	Index  *int64 `json:"index,omitempty"`
	// Signers are the keys whose signatures on it verify.
	Signers []string `json:"signers"`

	// The remaining fields are set only if the event was applied. A replaced item is in both Removed and Added.
	VersionID string `json:"versionId,omitempty"`
	Added     Items  `json:"added,omitzero"`
	Removed   Items  `json:"removed,omitzero"`
}

// Items are the ids of some of a DID's parts.
type Items struct {
	Keys     []string `json:"keys,omitempty"`
	Services []string `json:"services,omitempty"`
	// Rules are those of a did:peer.
	Rules []string `json:"rules,omitempty"`
}

// An Outcome is what became of an [Event].
type Outcome string

// The outcomes.
const (
	// Applied events made a version.
	Applied Outcome = "applied"
	// Ignored events have no effect.
	Ignored Outcome = "ignored"
	// Waiting events have none until something else arrives.
	Waiting Outcome = "waiting"
)
