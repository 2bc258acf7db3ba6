// Package ledger defines what the observer needs of a blockchain, the specification's anchoring system.
package ledger

import (
	"context"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A Ledger is a node's view of its chain. Any error but a [NoLockError] means
// that the node could not tell, and the call is made again later.
type Ledger interface {
	// Tip fails with a [NodeError] if the node cannot serve this network.
	Tip(ctx context.Context) (Tip, error)
	BlockHash(ctx context.Context, height int64) (evidence.Hash, error)
	Block(ctx context.Context, height int64) (Block, error)
	// Lock looks up a value time lock on the branch that has a block at a height.
	Lock(ctx context.Context, id string, height int64, block evidence.Hash) (Lock, error)
}

// A Tip is the end of a node's best chain.
type Tip struct {
	Height int64
	// Behind is set if the node has reason to think that there are later blocks.
	Behind bool
}

// A Block holds the parts of a block that Sidetree uses.
type Block struct {
	Height         int64
	Hash, Previous evidence.Hash
	Time           time.Time
	// Fees is what the miner took beyond the subsidy, and can be negative.
	Fees int64
	// Transactions counts all of them, and Anchors has those of this network, in order.
	Transactions int64
	Anchors      []Transaction
}

// A Transaction carries an anchor string, which may be malformed.
type Transaction struct {
	Index        int64
	AnchorString string
	// Writer and FeePaid are known only where fee rules apply.
	Writer  string
	FeePaid int64
}

// A Lock is money that its owner cannot spend for a number of blocks.
type Lock struct {
	Owner                   string
	Amount, Start, Duration int64
}

// A NoLockError means that an identifier definitely names no valid lock, so the call is not repeated.
type NoLockError string

func (e NoLockError) Error() string { return string(e) }

// A NodeError says why a node cannot be used for now, and what the operator can do about that. It names no address
// and no credential, so it may be shown to clients.
type NodeError string

func (e NodeError) Error() string { return string(e) }
