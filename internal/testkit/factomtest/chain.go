package factomtest

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"strconv"
	"time"

	"github.com/didresolver/didresolver/internal/compose/factomentry"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	firstHeight = 230_000
	// heightZero is mainnet's first block, in Unix seconds.
	heightZero = 1_441_137_600
	blockTime  = 10 * time.Minute
)

// A Network is one of Factom's two public ledgers.
type Network string

// The networks.
const (
	Mainnet Network = "mainnet"
	Testnet Network = "testnet"
)

// A ChainName tells one chain from all others.
type ChainName struct {
	Network Network
	ID      evidence.Hash
}

// An Entry needs only its ExtIDs and content before it is appended to a [Chain].
type Entry struct {
	Chain    ChainName
	Position evidence.Position
	Time     time.Time
	ExtIDs   [][]byte
	Content  []byte
}

// NewEntry returns an entry that is on no chain yet.
func NewEntry(content string, extIDs ...string) Entry {
	entry := Entry{Content: []byte(content)}
	for _, extID := range extIDs {
		entry.ExtIDs = append(entry.ExtIDs, []byte(extID))
	}
	return entry
}

// Spam returns different entries that have nothing to do with DIDs.
func Spam(count int) []Entry {
	entries := make([]Entry, count)
	for i := range entries {
		entries[i] = NewEntry("offer number "+strconv.Itoa(i), "advert")
	}
	return entries
}

// A Chain takes whatever it is given, valid or not, as Factom does. Each call that
// writes makes one block, and returns the block's last entry.
type Chain struct {
	ChainName
	Entries []Entry
	// Height is that of the next block. Raise it to let time pass, ten minutes a block.
	Height int64
}

// NewChain starts a chain with any first entry.
func NewChain(network Network, first Entry) *Chain {
	c := &Chain{ChainName: ChainName{Network: network, ID: chainID(first.ExtIDs)}, Height: firstHeight}
	c.Append(first)
	return c
}

// Create starts a DID, whose chain id follows from the seed alone.
func Create(network Network, seed string, items ...Item) *Chain {
	return NewChain(network, Entry{ExtIDs: factomentry.FirstExtIDs([]byte(seed)), Content: CreateContent(items...)})
}

// DID returns the chain's DID, which names its network only if that is not mainnet.
func (c *Chain) DID() string {
	if c.Network == Mainnet {
		return "did:factom:" + c.ID.String()
	}
	return "did:factom:" + string(c.Network) + ":" + c.ID.String()
}

// Append writes one or more entries as they are, spread over the block's minutes.
func (c *Chain) Append(entries ...Entry) Entry {
	start := time.Unix(heightZero, 0).UTC().Add(time.Duration(c.Height) * blockTime)
	for i, entry := range entries {
		entry.Chain, entry.Position = c.ChainName, evidence.At(c.Height, int64(i))
		entry.Time = start.Add(time.Duration(1+10*i/len(entries)) * time.Minute)
		c.Entries = append(c.Entries, entry)
	}
	c.Height++
	return c.Entries[len(c.Entries)-1]
}

// Update writes a DIDUpdate entry.
func (c *Chain) Update(signer Key, items ...Item) Entry {
	return c.Append(c.Signed(factomentry.Update, signer, UpdateContent(items...)))
}

// Upgrade writes a DIDMethodVersionUpgrade entry.
func (c *Chain) Upgrade(signer Key, version string) Entry {
	return c.Append(c.Signed(factomentry.Upgrade, signer, factomentry.UpgradeContent(version)))
}

// Deactivate writes a DIDDeactivation entry.
func (c *Chain) Deactivate(signer Key) Entry {
	return c.Append(c.Signed(factomentry.Deactivation, signer, nil))
}

// Signed returns a signed entry without writing it.
func (c *Chain) Signed(kind string, signer Key, content []byte, tags ...string) Entry {
	sign := func(hash []byte) ([]byte, error) {
		digest := sha256.Sum256(hash)
		return signer.Sign(digest[:]), nil
	}
	more := NewEntry("", tags...).ExtIDs
	extIDs := must(factomentry.SignedExtIDs(kind, c.DID()+"#"+signer.Name, content, sign, more...))
	return Entry{ExtIDs: extIDs, Content: append([]byte{}, content...)}
}

// Digest returns what the fourth ExtID of an entry signs.
func Digest(entry Entry) []byte {
	return doubleHash(bytes.Join(slices.Concat(entry.ExtIDs[:3], entry.ExtIDs[4:], [][]byte{entry.Content}), nil))
}

func doubleHash(data []byte) []byte {
	once := sha256.Sum256(data)
	twice := sha256.Sum256(once[:])
	return twice[:]
}
