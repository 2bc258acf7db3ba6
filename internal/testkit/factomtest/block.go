package factomtest

import (
	"cmp"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"slices"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

func chainID(extIDs [][]byte) evidence.Hash {
	var digests []byte
	for _, extID := range extIDs {
		digest := sha256.Sum256(extID)
		digests = append(digests, digest[:]...)
	}
	return sha256.Sum256(digests)
}

func rawEntry(entry Entry) []byte {
	sized := func(data []byte) []byte {
		return append(binary.BigEndian.AppendUint16(nil, uint16(len(data))), data...)
	}
	var extIDs []byte
	for _, extID := range entry.ExtIDs {
		extIDs = append(extIDs, sized(extID)...)
	}
	return slices.Concat([]byte{0}, entry.Chain.ID[:], sized(extIDs), entry.Content)
}

// Hash returns the hash of an entry that is on a chain. It is the entry's versionId.
func Hash(entry Entry) evidence.Hash {
	raw := rawEntry(entry)
	inner := sha512.Sum512(raw)
	return sha256.Sum256(slices.Concat(inner[:], raw))
}

// A Block is an entry block. Its bytes and hashes follow from its fields, so a
// changed one is a consistent lie.
type Block struct {
	ChainID, PrevKeyMR, PrevFullHash evidence.Hash
	Sequence, Height                 int64
	Start                            time.Time
	Entries                          []Entry
}

// Blocks sorts the entries of one chain into blocks, the oldest first.
func Blocks(entries []Entry) (blocks []Block) {
	byPosition := func(a, b Entry) int { return cmp.Compare(a.Position, b.Position) }
	for _, entry := range slices.SortedFunc(slices.Values(entries), byPosition) {
		if n := len(blocks); n == 0 || blocks[n-1].Height != entry.Position.Height() {
			next := Block{
				ChainID: entry.Chain.ID, Sequence: int64(n), Height: entry.Position.Height(),
				Start: entry.Time.Add(-time.Minute).Truncate(blockTime),
			}
			if n > 0 {
				next.PrevKeyMR, next.PrevFullHash = blocks[n-1].KeyMR(), sha256.Sum256(blocks[n-1].Raw())
			}
			blocks = append(blocks, next)
		}
		last := &blocks[len(blocks)-1]
		last.Entries = append(last.Entries, entry)
	}
	return blocks
}

// Raw returns the block's binary form.
func (b Block) Raw() []byte {
	var items [][]byte
	for i, entry := range b.Entries {
		hash := Hash(entry)
		items = append(items, hash[:])
		if i+1 == len(b.Entries) || b.minuteOf(b.Entries[i+1]) != b.minuteOf(entry) {
			items = append(items, append(make([]byte, 31), b.minuteOf(entry)))
		}
	}
	raw := slices.Concat(b.ChainID[:], merkleRoot(items), b.PrevKeyMR[:], b.PrevFullHash[:])
	for _, number := range []int64{b.Sequence, b.Height, int64(len(items))} {
		raw = binary.BigEndian.AppendUint32(raw, uint32(number))
	}
	return append(raw, slices.Concat(items...)...)
}

// KeyMR returns the hash by which the block is known.
func (b Block) KeyMR() evidence.Hash {
	raw := b.Raw()
	header := sha256.Sum256(raw[:140])
	return sha256.Sum256(slices.Concat(header[:], raw[32:64]))
}

func (b Block) minuteOf(entry Entry) byte {
	return byte(min(max(entry.Time.Sub(b.Start)/time.Minute, 1), 10))
}

func merkleRoot(nodes [][]byte) []byte {
	if len(nodes) == 1 {
		return nodes[0]
	}
	var parents [][]byte
	for pair := range slices.Chunk(nodes, 2) {
		parent := sha256.Sum256(slices.Concat(pair[0], pair[len(pair)-1]))
		parents = append(parents, parent[:])
	}
	return merkleRoot(parents)
}
