package factomtest

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	chainCommitSize, entryCommitSize = 200, 136
	chainCredits, maxEntryCredits    = 10, 10
	entryHeadSize, maxEntrySize      = 35, 10_240
)

// A commit is the payment for an entry.
type commit struct {
	// txID is the hash of all that is signed.
	txID, entryHash evidence.Hash
	// chainIDHash and weld are set if it pays for a chain too.
	chainIDHash, weld []byte
	time              time.Time
	credits           int
	payer             string
}

func (c commit) isForChain() bool { return c.chainIDHash != nil }

// parseCommit checks what factomd does before it answers: the form, the range of the credits, and the signature.
func parseCommit(digits string, isForChain bool) (c commit, isValid bool) {
	size, least := entryCommitSize, 0
	if isForChain {
		size, least = chainCommitSize, chainCredits
	}
	raw, err := hex.DecodeString(digits)
	if err != nil || len(raw) < size || raw[0] != 0 {
		return c, false
	}
	end := size - ed25519.PublicKeySize - ed25519.SignatureSize
	signed, key, signature := raw[:end], raw[end:end+ed25519.PublicKeySize], raw[end+ed25519.PublicKeySize:size]
	c = commit{
		txID: sha256.Sum256(signed), entryHash: evidence.Hash(signed[end-33:]), credits: int(signed[end-1]),
		time:  time.UnixMilli(int64(binary.BigEndian.Uint64(slices.Concat([]byte{0, 0}, signed[1:7])))),
		payer: publicAddress(key),
	}
	if isForChain {
		c.chainIDHash, c.weld = signed[7:39], signed[39:71]
	}
	return c, c.credits > least && c.credits <= least+maxEntryCredits && ed25519.Verify(key, signed, signature)
}

// covers reports whether the commit pays enough for an entry, and for a first entry whether it names its chain.
func (c commit) covers(entry Entry) bool {
	cost := (len(rawEntry(entry)) - entryHeadSize + 1023) / 1024
	if !c.isForChain() {
		return c.credits >= cost
	}
	id := chainID(entry.ExtIDs)
	return c.credits >= chainCredits+cost && id == entry.Chain.ID && slices.Equal(c.chainIDHash, doubleHash(id[:])) &&
		slices.Equal(c.weld, doubleHash(slices.Concat(c.entryHash[:], id[:])))
}

// parseEntry is the inverse of rawEntry.
func parseEntry(digits string) (entry Entry, isValid bool) {
	raw, err := hex.DecodeString(digits)
	if err != nil || len(raw) < entryHeadSize || len(raw) > entryHeadSize+maxEntrySize || raw[0] != 0 {
		return entry, false
	}
	cut := func(data []byte) (sized, rest []byte, ok bool) {
		if len(data) < 2 || len(data) < 2+int(binary.BigEndian.Uint16(data)) {
			return nil, nil, false
		}
		end := 2 + int(binary.BigEndian.Uint16(data))
		return data[2:end], data[end:], true
	}
	var extIDs []byte
	entry.Chain.ID = evidence.Hash(raw[1:])
	for extIDs, entry.Content, isValid = cut(raw[33:]); isValid && len(extIDs) > 0; {
		var extID []byte
		extID, extIDs, isValid = cut(extIDs)
		entry.ExtIDs = append(entry.ExtIDs, extID)
	}
	return entry, isValid
}
