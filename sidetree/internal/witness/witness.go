// Package witness defines the ledger that a store keeps for did:sidetree when no blockchain is configured. The
// specification takes any oracle that puts anchors in order (§ Transaction Anchoring), and here that is one key.
//
// Each block holds one anchor. It is hashed over the block before it, and signed.
package witness

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A Key is the public Ed25519 key that identifies a ledger. The zero value stands for no ledger.
type Key [ed25519.PublicKeySize]byte

// KeyOf returns the public half of a ledger's private key.
func KeyOf(signer crypto.Signer) (Key, error) {
	public, ok := signer.Public().(ed25519.PublicKey)
	if !ok {
		return Key{}, fmt.Errorf("a ledger's key is Ed25519, not a %T", signer.Public())
	}
	return Key(public), nil
}

// settingsPrefix is stored and exported, so it must not change.
const settingsPrefix = "witness ed25519="

// Settings returns what a store records of the ledger, in the place where it would record a Bitcoin chain.
func (k Key) Settings() protocol.LedgerSettings {
	return protocol.LedgerSettings{Network: protocol.Sidetree, Settings: settingsPrefix + hex.EncodeToString(k[:])}
}

// KeyIn returns the key in a network's settings, if they are those of a witness.
func KeyIn(settings string) (key Key, found bool) {
	text, found := strings.CutPrefix(settings, settingsPrefix)
	raw, err := hex.DecodeString(text)
	if !found || err != nil || len(raw) != len(key) {
		return Key{}, false
	}
	return Key(raw), true
}

// Position returns that of the anchor at a height. Every ledger begins with the same heights, so each has an index
// of its own. The DIDs that were exported from several ledgers then fit in one store.
func (k Key) Position(height int64) evidence.Position {
	return evidence.At(height, 1+int64(binary.BigEndian.Uint32(k[:]))%(evidence.IndexLimit-1))
}

// A Block is one signed anchor.
type Block struct {
	Height int64
	// Previous is zero in the first block.
	Previous     evidence.Hash
	Time         time.Time
	AnchorString string
	Signature    []byte
}

// Hash is what the ledger's key signs.
func (b Block) Hash() evidence.Hash {
	return sha256.Sum256(fmt.Appendf(nil, "sidetree witness block\n%x\n%d\n%d\n%s",
		b.Previous[:], b.Height, b.Time.Unix(), b.AnchorString))
}

// IsSignedBy checks the block's signature.
func (b Block) IsSignedBy(key Key) bool {
	hash := b.Hash()
	return key != Key{} && ed25519.Verify(key[:], hash[:], b.Signature)
}

// Anchor returns what the block puts on the ledger.
func (b Block) Anchor(key Key) protocol.Anchor {
	return protocol.Anchor{
		Network: protocol.Sidetree, Position: key.Position(b.Height), Time: b.Time, AnchorString: b.AnchorString,
	}
}

// Next returns the block after last, which is nil for the first. Its time is never before that of last, whatever
// the clock says.
func Next(last *Block, height int64, now time.Time, anchorString string, signer crypto.Signer) (Block, error) {
	block := Block{Height: height, Time: now.UTC().Truncate(time.Second), AnchorString: anchorString}
	if last != nil {
		if block.Previous = last.Hash(); block.Time.Before(last.Time) {
			block.Time = last.Time
		}
	}
	hash := block.Hash()
	var err error
	if block.Signature, err = signer.Sign(rand.Reader, hash[:], crypto.Hash(0)); err != nil {
		return Block{}, fmt.Errorf("signing a block: %w", err)
	}
	return block, nil
}
