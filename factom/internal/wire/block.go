package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	hashSize   = sha256.Size
	headerSize = 4*hashSize + 3*4
	lastMinute = 10
)

// A RawBlock is an entry block in its binary form, as a node sent it.
type RawBlock struct {
	Sequence int64
	KeyMR    evidence.Hash
	// Time is the start of its directory block. No hash covers it.
	Time time.Time
	Raw  []byte
}

// A Block is an entry block. It lists what was written to one chain during one directory block of ten minutes.
type Block struct {
	ChainID evidence.Hash
	// KeyMR (key Merkle root) is the hash by which the block is known. It covers all the other fields.
	KeyMR     evidence.Hash
	PrevKeyMR evidence.Hash
	Sequence  int64
	Height    int64
	// Entries is oldest first, and never empty.
	Entries []Listed
}

// Listed is an entry as its block lists it.
type Listed struct {
	Hash evidence.Hash
	// Minute is the number in the next minute marker: the entry's time, in minutes after the block's start.
	Minute int
}

// ParseBlock reads an entry block and checks its body against its header. The header is four hashes (chain id,
// body root, previous KeyMR, previous full hash) and three numbers (sequence, height, count of items).
func ParseBlock(raw []byte) (Block, error) {
	if len(raw) <= headerSize {
		return Block{}, errors.New("an entry block is cut short")
	}
	header, body := raw[:headerSize], raw[headerSize:]
	hashAt := func(i int) evidence.Hash { return evidence.Hash(header[i*hashSize:]) }
	numberAt := func(i int) int64 { return int64(binary.BigEndian.Uint32(header[4*hashSize+4*i:])) }
	if numberAt(2)*hashSize != int64(len(body)) {
		return Block{}, errors.New("an entry block does not hold as many items as its header counts")
	}
	var items []evidence.Hash
	for item := range slices.Chunk(body, hashSize) {
		items = append(items, evidence.Hash(item))
	}
	block := Block{
		ChainID: hashAt(0), KeyMR: hashPair(sha256.Sum256(header), hashAt(1)), PrevKeyMR: hashAt(2),
		Sequence: numberAt(0), Height: numberAt(1), Entries: list(items),
	}
	switch {
	case merkleRoot(items) != hashAt(1):
		return Block{}, errors.New("an entry block does not match its body root")
	case len(block.Entries) == 0 || len(block.Entries) > evidence.IndexLimit:
		return Block{}, errors.New("an entry block lists no entries, or too many")
	case (block.Sequence == 0) != (block.PrevKeyMR == evidence.Hash{}):
		return Block{}, errors.New("an entry block's sequence number does not fit its predecessor")
	}
	return block, nil
}

// Position returns the position of the block's entry number i.
func (b Block) Position(i int) evidence.Position { return evidence.At(b.Height, int64(i)) }

// End returns the position of the block's last entry.
func (b Block) End() evidence.Position { return b.Position(len(b.Entries) - 1) }

// list separates the entry hashes from the minute markers. A marker is 31 zero bytes and a number from 1 to
// 10, and it follows the entries of its minute.
func list(items []evidence.Hash) (entries []Listed) {
	minute := lastMinute
	for _, item := range slices.Backward(items) {
		marker := item[hashSize-1]
		if marker >= 1 && marker <= lastMinute && item == (evidence.Hash{hashSize - 1: marker}) {
			minute = int(marker)
		} else {
			entries = append(entries, Listed{item, minute})
		}
	}
	slices.Reverse(entries)
	return entries
}

// merkleRoot pairs an odd last node with itself. It overwrites its argument.
func merkleRoot(level []evidence.Hash) evidence.Hash {
	for len(level) > 1 {
		for i := 0; i < len(level); i += 2 {
			level[i/2] = hashPair(level[i], level[min(i+1, len(level)-1)])
		}
		level = level[:(len(level)+1)/2]
	}
	return level[0]
}

func hashPair(left, right evidence.Hash) evidence.Hash {
	return sha256.Sum256(append(left[:], right[:]...))
}
