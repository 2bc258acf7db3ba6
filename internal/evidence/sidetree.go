package evidence

import "time"

// A SidetreeNetwork is what stands between "did:" and the suffix of a canonical DID.
type SidetreeNetwork string

// The Sidetree networks.
const (
	Sidetree SidetreeNetwork = "sidetree"
	ION      SidetreeNetwork = "ion"
	IONTest  SidetreeNetwork = "ion:test"
)

// A SidetreeFile is a file of a batch, still compressed. Networks share files.
type SidetreeFile struct {
	URI  string
	Data []byte
}

// Kind implements [Record].
func (SidetreeFile) Kind() string { return "sidetree.file" }

// A SidetreeAnchor is a ledger transaction that names a batch.
type SidetreeAnchor struct {
	Network      SidetreeNetwork
	Position     Position
	Time         time.Time
	AnchorString string
}

// Kind implements [Record].
func (SidetreeAnchor) Kind() string { return "sidetree.anchor" }

// An OperationType is one of the four things that a Sidetree operation can do.
type OperationType string

// The types of Sidetree operation.
const (
	Create     OperationType = "create"
	Update     OperationType = "update"
	Recover    OperationType = "recover"
	Deactivate OperationType = "deactivate"
)

// A SidetreeOperation is one DID's share of a batch, gathered from the batch's
// files. It is derived, and no signature or hash in it has been checked.
type SidetreeOperation struct {
	Type     OperationType
	Suffix   string
	Position Position
	Time     time.Time
	// RevealValue is empty for a create.
	RevealValue string
	// Proof is the canonical suffix data of a create, and else the compact JWS.
	Proof []byte
	// Delta is canonical JSON. It is nil for a deactivate, or if it was lost.
	Delta []byte
	Loss  Loss
}

// A Loss is what a missing or invalid file costs an operation. Its zero value is none.
type Loss struct {
	Reason string
	// Whole is false if only the delta is lost.
	Whole bool
	// Waiting is true if a file that has not arrived yet may make good the loss.
	Waiting bool
}

// A SidetreeBatch is what could be read from the files that an anchor names.
type SidetreeBatch struct {
	Operations []SidetreeOperation
	// Missing lists the URIs of the files whose arrival could change Operations.
	Missing []string
	// Fault is the gravest rule that the batch breaks, if it breaks one.
	Fault string
}
