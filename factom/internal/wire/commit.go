package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	// bytesPerCredit is how much of an entry's ExtIDs and content one entry credit pays for.
	bytesPerCredit = 1024
	// chainCredits is what a new chain costs beside its first entry.
	chainCredits = 10
)

// IsFirst reports whether an entry is one that creates its chain.
func IsFirst(entry Entry) bool { return ChainID(entry.ExtIDs) == entry.Chain.ID }

// Cost returns the price in entry credits of an entry that [Fits].
func Cost(entry Entry) int {
	credits := max(1, (extIDsSize(entry)+len(entry.Content)+bytesPerCredit-1)/bytesPerCredit)
	if IsFirst(entry) {
		credits += chainCredits
	}
	return credits
}

// ChainIDHash returns what stands for a chain in the commit of its first entry.
func ChainIDHash(chainID evidence.Hash) evidence.Hash { return doubleHash(chainID[:]) }

// Commit returns the message that pays for an entry, which is then revealed. The same arguments give the same
// message, and a network takes a message only once.
func Commit(entry Entry, at time.Time, payer CreditKey) []byte {
	const version, timeSize = 0, 6
	milliseconds := binary.BigEndian.AppendUint64(nil, uint64(at.UnixMilli()))
	message, hash := append([]byte{version}, milliseconds[len(milliseconds)-timeSize:]...), EntryHash(entry)
	if IsFirst(entry) {
		// The weld ties the entry to the chain without giving away the chain's id.
		chain, weld := ChainIDHash(entry.Chain.ID), doubleHash(slices.Concat(hash[:], entry.Chain.ID[:]))
		message = slices.Concat(message, chain[:], weld[:])
	}
	message = append(append(message, hash[:]...), byte(Cost(entry)&0xFF))
	return slices.Concat(message, payer.public(), payer.sign(message))
}

func doubleHash(data []byte) evidence.Hash {
	once := sha256.Sum256(data)
	return sha256.Sum256(once[:])
}
