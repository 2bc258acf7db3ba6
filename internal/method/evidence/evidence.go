// Package evidence defines the records that documents are computed from, as
// archives carry them, the store keeps them and the methods read them.
package evidence

// A Record is one piece of evidence, and one line of an archive.
type Record interface {
	// Kind returns the name that an archive gives to this kind of record.
	Kind() string
}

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
