package protocol

import (
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A Network is what stands between "did:" and the suffix of a canonical DID.
type Network string

// The Sidetree networks.
const (
	Sidetree Network = "sidetree"
	ION      Network = "ion"
	IONTest  Network = "ion:test"
)

// Networks returns all Sidetree networks.
func Networks() []Network { return []Network{ION, IONTest, Sidetree} }

// A File is a compressed file of a batch (§ File Structures), or a record of why the file cannot be used. Networks
// share files.
type File struct {
	URI  string
	Data []byte
	// Fault is set if the URI can never name a file.
	Fault string
	// LargerThan is set if the download was stopped past that many bytes.
	LargerThan int
}

// Settles reports whether a reader with the given size limit can decide on the file from this record. A download
// that stopped at a smaller limit is not enough: anyone can anchor another writer's chunk file as an index file,
// and that must not invalidate it as a chunk file.
func (f File) Settles(maxSize int) bool { return f.LargerThan == 0 || f.LargerThan >= maxSize }

// An Anchor is a ledger transaction that names a batch, and has paid its fee.
type Anchor struct {
	Network      Network
	Position     evidence.Position
	Time         time.Time
	AnchorString string
	// LockWriter is the writer who must own the batch's value lock (§ Value Locking). It is set until the lock has
	// been checked. LockFault is set if that check failed.
	LockWriter, LockFault string
}

// A Block is a ledger block whose anchors are all stored.
type Block struct {
	Network            Network
	Height             int64
	Hash               evidence.Hash
	Fees, Transactions int64
	// NormalizedFee is the base fee (§ Base Fee Variable). It is not rounded, since it changes by far less than a
	// satoshi from one block to the next.
	NormalizedFee float64
}

// LedgerSettings are the settings that a network's blocks were scanned with.
type LedgerSettings struct {
	Network  Network
	Settings string
}

// An OperationType is one of the four things that a Sidetree operation can do.
type OperationType string

// The types of Sidetree operation.
const (
	Create     OperationType = "create"
	Update     OperationType = "update"
	Recover    OperationType = "recover"
	Deactivate OperationType = "deactivate"
)

// An Operation is one DID's share of a batch, gathered from the batch's
// files. It is derived, and no signature or hash in it has been checked.
type Operation struct {
	Type     OperationType
	Suffix   string
	Position evidence.Position
	// Ordinal is its place in the batch. Only the store sets it.
	Ordinal int
	Time    time.Time
	// RevealValue is empty for a create.
	RevealValue string
	// Proof is the canonical suffix data of a create, and else the compact JWS.
	Proof []byte
	// Delta is canonical JSON. It is nil for a deactivate, or if it was lost.
	Delta []byte
	Loss  Loss
}

// A Loss records how a missing or invalid file affects an operation. The zero value means no loss.
type Loss struct {
	Reason string
	// Whole is false if only the delta is lost.
	Whole bool
	// Waiting is true if a file that has not arrived yet may undo the loss.
	Waiting bool
	// OverLock is true if the cause is the batch's value lock, and not a file.
	OverLock bool
}

// A Batch is what could be read from the files that an anchor names.
type Batch struct {
	Operations []Operation
	// Missing lists the URIs of the files whose arrival could change Operations.
	Missing []string
	// Held lists those of the files that Operations rests on.
	Held []string
	// Fault describes the most severe rule that the batch breaks, if it breaks one.
	Fault string
	// AwaitsLock is set if nothing more is read until the lock LockID is checked.
	AwaitsLock bool
	LockID     string
}

// SmallFileSize is more than any file of an ordinary batch of 100 operations takes when unpacked.
const SmallFileSize = 128 << 10

// A FileLookup looks up the file that a URI names, for a reader that takes at most maxSize bytes.
//
// A reader asks with [SmallFileSize] until a file proves larger, packed or unpacked. From then on its batch may take
// tens of megabytes, so a look-up can hold back a call with a greater size until there is memory for that.
type FileLookup func(uri string, maxSize int) (file File, found bool)

// An Indexer is the rules by which operations are derived.
type Indexer struct {
	// Version changes whenever Read would give other operations for the same files.
	Version int
	// Read is given the rules in force at the anchor's height. It is safe for concurrent use.
	Read func(Rules, Anchor, FileLookup) Batch
}
