package method

import "github.com/didresolver/didresolver/did"

// A Network is the status of one ledger. It holds no secret and no address.
// The root package has the public form of these types, and describes each field.
type Network struct {
	Name    string
	Source  did.Source
	Sync    *Sync
	Problem string
	Writer  *WriterStatus
}

// WriterStatus is how a ledger's batch writer fares.
type WriterStatus struct {
	Queued, OldestSeconds, FailedAnchors int64
	Balance                              *int64
	Problem                              string
}

// Sync is how far a ledger has been followed.
type Sync struct {
	Synced                          bool
	Height, NodeHeight, Lag         int64
	Reorgs, Operations              int64
	MissingFiles, MissingForSeconds int64
	BitcoinUp, IPFSUp               bool
	Problem                         string
}
