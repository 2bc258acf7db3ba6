package evidence

import (
	"encoding/hex"
	"errors"
	"time"
)

// A FactomNetwork is one of Factom's two public ledgers.
type FactomNetwork string

// The Factom networks.
const (
	FactomMainnet FactomNetwork = "mainnet"
	FactomTestnet FactomNetwork = "testnet"
)

// A Hash is a SHA-256 digest. Its text is hex, read in either case.
type Hash [32]byte

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText implements [encoding.TextMarshaler].
func (h Hash) MarshalText() ([]byte, error) { return []byte(h.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (h *Hash) UnmarshalText(text []byte) error {
	if len(text) == hex.EncodedLen(len(h)) {
		if _, err := hex.Decode(h[:], text); err == nil {
			return nil
		}
	}
	return errors.New("not 64 hex digits")
}

// A FactomChain names the chain of one DID.
type FactomChain struct {
	Network FactomNetwork
	ID      Hash
}

// A FactomEntry is something that anyone paid to have written to a chain.
type FactomEntry struct {
	Chain FactomChain
	// Position counts a block's entries of this chain, without its minute markers.
	Position Position
	Time     time.Time
	ExtIDs   [][]byte
	Content  []byte
}

// Kind implements [Record].
func (FactomEntry) Kind() string { return "factom.entry" }

// A FactomBlock is an entry block as a node handed it over.
type FactomBlock struct {
	Sequence int64
	KeyMR    Hash
	// Time is the start of its directory block. No hash covers it.
	Time time.Time
	Raw  []byte
}

// Nowhere is before every [Position].
const Nowhere Position = -1

// A FactomHolding is how much of a chain the store holds.
type FactomHolding struct {
	// Last is the position of the newest entry, or Nowhere.
	Last Position
	// Insertions counts the entries that arrived after a newer one. While it stays
	// the same, the chain only grows at its end.
	Insertions int64
	// Awaited is the newest entry that a node has told of, or Nowhere.
	Awaited Position
	Fetched FactomProgress
}

// IsWhole reports whether the chain is held as far as it is known to reach.
func (h FactomHolding) IsWhole() bool { return h.Last != Nowhere && h.Last >= h.Awaited }

// A FactomProgress says how far, from its first entry on, a chain has been checked
// against a node's blocks.
type FactomProgress struct {
	// Last is the newest entry checked and Sequence its block's. Both are -1 at the start.
	Last     Position
	Sequence int64
	Entries  int64
}
