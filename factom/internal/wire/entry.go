// Package wire holds Factom's binary forms and the hashes over them.
package wire

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// MaxEntrySize bounds the ExtIDs, each with its two bytes of length, and the content together.
const MaxEntrySize = 10_240

// An Entry is something that was written to a chain. Anyone who pays can write to any chain.
type Entry struct {
	Chain Chain
	// The index in Position counts the entries of the entry block, and not its minute markers.
	Position evidence.Position
	Time     time.Time
	ExtIDs   [][]byte
	Content  []byte
}

// ChainID returns the id of the chain whose first entry has these ExtIDs.
func ChainID(extIDs [][]byte) evidence.Hash {
	hashes := sha256.New()
	for _, extID := range extIDs {
		digest := sha256.Sum256(extID)
		hashes.Write(digest[:])
	}
	return evidence.Hash(hashes.Sum(nil))
}

func extIDsSize(entry Entry) (size int) {
	for _, extID := range entry.ExtIDs {
		size += 2 + len(extID)
	}
	return size
}

// Fits reports whether Factom would have taken an entry of this size.
func Fits(entry Entry) bool {
	return extIDsSize(entry)+len(entry.Content) <= MaxEntrySize
}

// EntryHash returns the hash of an entry that [Fits].
func EntryHash(entry Entry) evidence.Hash {
	raw := RawEntry(entry)
	inner := sha512.Sum512(raw)
	return sha256.Sum256(append(inner[:], raw...))
}

// RawEntry returns the binary form of an entry that [Fits].
func RawEntry(entry Entry) []byte {
	const version = 0
	raw := appendLength(append([]byte{version}, entry.Chain.ID[:]...), extIDsSize(entry))
	for _, extID := range entry.ExtIDs {
		raw = append(appendLength(raw, len(extID)), extID...)
	}
	return append(raw, entry.Content...)
}

func appendLength(raw []byte, length int) []byte {
	return binary.BigEndian.AppendUint16(raw, uint16(length&0xFFFF))
}
