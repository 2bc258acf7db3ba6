package ledger

import "github.com/didresolver/didresolver/internal/method/evidence"

// A CoinKind says how a coin came about, which decides when it can be spent.
type CoinKind string

// The kinds of coin.
const (
	// Received is what somebody else has sent.
	Received CoinKind = "received"
	// Change is what a transaction of the key's own has left over.
	Change CoinKind = "change"
	// Reward is an output of a coinbase.
	Reward CoinKind = "reward"
	// Locked is the amount of a value time lock.
	Locked CoinKind = "locked"
)

// A Coin is a confirmed output that the writer's key can spend, now or later.
type Coin struct {
	// ID is the transaction's id, a colon, and the output's index.
	ID            string
	Kind          CoinKind
	Value, Height int64
	// SpendableFrom is the height of the first block that can spend it.
	SpendableFrom int64
}

// A Transfer is what one confirmed transaction does to a key's coins.
type Transfer struct {
	// Fingerprint is the same for every version of a payment. It is empty unless the key has signed the transaction.
	Fingerprint string
	// Spent may also name coins that the key never had.
	Spent  []string
	Gained []Coin
}

// A Statement lists the transfers in one block, in order.
type Statement struct {
	Height    int64
	Block     evidence.Hash
	Transfers []Transfer
}
