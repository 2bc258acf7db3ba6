package wire_test

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"testing"
	"time"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func blockOf(entries int) factomtest.Block {
	c := factomtest.Create(factomtest.Mainnet, "nonce")
	c.Append(factomtest.Spam(entries)...)
	return factomtest.Blocks(c.Entries)[1]
}

func TestBlocksOfEverySize(t *testing.T) {
	for size := 1; size < 40; size++ {
		want := blockOf(size)
		got, err := wire.ParseBlock(want.Raw())
		if err != nil {
			t.Fatal(err)
		}
		isListed := func(listed wire.Listed, entry wire.Entry) bool {
			return listed.Hash == wire.EntryHash(entry) && want.Start.Add(time.Duration(listed.Minute)*time.Minute).Equal(entry.Time)
		}
		if got.KeyMR != want.KeyMR() || got.PrevKeyMR != want.PrevKeyMR || got.ChainID != want.ChainID || got.Sequence != 1 ||
			got.End() != want.Entries[size-1].Position || !slices.EqualFunc(got.Entries, wiretest.Entries(want.Entries...), isListed) {
			t.Errorf("a block of %d entries reads as %+v", size, got)
		}
	}
}

func TestNoOtherBytesPassForABlock(t *testing.T) {
	block := blockOf(3)
	raw := block.Raw()
	// An odd node pairs with itself, so repeating the last pair keeps the body root.
	others := [][]byte{slices.Concat(raw, raw[len(raw)-2*sha256.Size:])}
	for i := range raw {
		changed := slices.Clone(raw)
		changed[i] ^= 1
		others = append(others, changed, raw[:i])
	}
	for _, other := range others {
		if got, err := wire.ParseBlock(other); err == nil && got.KeyMR == block.KeyMR() {
			t.Errorf("%x passes for the block", other)
		}
	}
}

func TestOnlyTheFirstBlockHasNoPredecessor(t *testing.T) {
	first, orphan := blockOf(1), blockOf(1)
	first.Sequence, orphan.PrevKeyMR = 0, evidence.Hash{}
	for _, block := range []factomtest.Block{first, orphan} {
		if _, err := wire.ParseBlock(block.Raw()); err == nil {
			t.Errorf("block %d after %s was accepted", block.Sequence, block.PrevKeyMR)
		}
	}
}

func TestSizeCountsTheLengthOfEachExtID(t *testing.T) {
	entry := wire.Entry{ExtIDs: [][]byte{{1}}, Content: make([]byte, 10_237)}
	if !wire.Fits(entry) {
		t.Error("the largest entry does not fit")
	}
	if entry.ExtIDs = append(entry.ExtIDs, nil); wire.Fits(entry) {
		t.Error("an empty ExtID takes no room")
	}
}

func FuzzParseBlock(f *testing.F) {
	f.Add(blockOf(1).Raw())
	f.Add(blockOf(12).Raw())
	f.Fuzz(func(t *testing.T, raw []byte) {
		original := slices.Clone(raw)
		block, err := wire.ParseBlock(raw)
		if !bytes.Equal(raw, original) {
			t.Error("the bytes, which are stored afterwards, were changed")
		}
		if err == nil && (len(block.Entries) == 0 || block.End().Height() != block.Height) {
			t.Errorf("accepted %+v", block)
		}
	})
}

func FuzzEntryHash(f *testing.F) {
	f.Add([]byte("DIDUpdate,,1.0.0"), []byte("{}"))
	f.Fuzz(func(t *testing.T, extIDs, content []byte) {
		c := factomtest.NewChain(factomtest.Mainnet, factomtest.Entry{ExtIDs: bytes.Split(extIDs, []byte(",")), Content: content})
		if entry := wiretest.Entry(c.Entries[0]); wire.ChainID(entry.ExtIDs) != c.ID || wire.Fits(entry) && wire.EntryHash(entry) != factomtest.Hash(c.Entries[0]) {
			t.Error("the reader and the writer disagree")
		}
	})
}
