package did

import (
	"encoding/json"
	"time"
)

// A Document is the JSON text of a DID document. It stays text because a struct
// would lose unknown members and round numbers.
type Document = json.RawMessage

// A Result is the answer to a DID or a DID URL.
type Result struct {
	// Document has the DID, exactly as asked, as its id. That of a deactivated
	// DID holds nothing but id and @context, unless an older version was asked for.
	Document Document
	// Selected is the key or service that the fragment names, or nil.
	Selected json.RawMessage
	// ServiceURLs are the endpoints of the services that service or serviceType
	// chose, after relativeRef. With relativeRef, even an empty one, the fragment
	// is theirs and selects nothing.
	ServiceURLs []string
	// Aliases maps other ids by which keys and services are known to their ids in
	// Document. Dereferencing falls back on it for an id that Document lacks.
	Aliases  map[string][]string
	Metadata Metadata
	Evidence Evidence
}

// Metadata is the document metadata of DID Core, section 7.1.3. What a method
// does not know is zero.
type Metadata struct {
	Created       time.Time `json:"created,omitzero"`
	Updated       time.Time `json:"updated,omitzero"`
	VersionID     string    `json:"versionId,omitempty"`
	NextUpdate    time.Time `json:"nextUpdate,omitzero"`
	NextVersionID string    `json:"nextVersionId,omitempty"`
	CanonicalID   string    `json:"canonicalId,omitempty"`
	EquivalentID  []string  `json:"equivalentId,omitempty"`
	// Deactivated speaks of the present, also when the document is an older version.
	Deactivated bool `json:"deactivated,omitzero"`
	// Method is a JSON object whose members the DID method defines.
	Method json.RawMessage `json:"method,omitempty"`

	// ProposedBy is the key that signed a patch. The document is then not anchored
	// anywhere, and all else is zero but Base, the metadata of the unpatched one.
	ProposedBy string    `json:"proposedBy,omitempty"`
	Base       *Metadata `json:"base,omitempty"`
}

// Evidence says what a result rests on.
type Evidence struct {
	Source Source `json:"source"`
	// Height is the last block read. It is nil unless a ledger is followed.
	Height *int64 `json:"height,omitempty"`
	// Synced is false if the ledger may hold more than was read. It is nil
	// unless a ledger is followed.
	Synced *bool `json:"synced,omitempty"`
	// MissingFiles counts the files that anchors on the DID's network name, and that
	// are not held. One of them may change any DID.
	MissingFiles int64 `json:"missingFiles,omitzero"`
	// WaitingOperations counts the anchored operations that reveal the key of one of this
	// DID's current commitments, but lack a file, and a recover or create in force that lacks
	// its delta. The document changes if one proves valid.
	WaitingOperations int64 `json:"waitingOperations,omitzero"`
}

// A Source is where the evidence for a result came from.
type Source string

// The sources of evidence.
const (
	// SourceIdentifier is only what the DID spells out; later updates are unknown.
	SourceIdentifier Source = "identifier"
	// SourceStore is what was imported or submitted.
	SourceStore Source = "store"
	// SourceNode is what a ledger node handed over, with its hashes checked.
	SourceNode Source = "node"
	// SourceUpstream is another resolver's word, which was not verified.
	SourceUpstream Source = "upstream"
)
