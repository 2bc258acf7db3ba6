// Package evidence holds what all methods say of a piece of evidence: its position on a
// ledger, its hash, and the reason for its outcome.
package evidence

// A Position orders the evidence on a ledger: the block's height times
// [IndexLimit], plus the index inside the block.
type Position int64

// The bounds of a [Position]. With them it stays exact in JavaScript, too.
const (
	IndexLimit  = 1_000_000
	HeightLimit = 1 << 32
)

// At returns the position of an index inside a block.
func At(height, index int64) Position { return Position(height*IndexLimit + index) }

// Height returns the height of the block.
func (p Position) Height() int64 { return int64(p) / IndexLimit }

// Index returns the index inside the block.
func (p Position) Index() int64 { return int64(p) % IndexLimit }

// Nowhere is before every [Position].
const Nowhere Position = -1
