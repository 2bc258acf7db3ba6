//go:build published

package wire_test

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

type hexBytes []byte

func (b *hexBytes) UnmarshalText(text []byte) (err error) {
	*b, err = hex.AppendDecode(nil, text)
	return err
}

type recordedEntry struct {
	ChainID, EntryHash evidence.Hash
	ExtIDs             []hexBytes
	Content            hexBytes
}

func (r recordedEntry) entry() wire.Entry {
	entry := wire.Entry{Chain: wire.Chain{ID: r.ChainID}, Content: r.Content}
	for _, extID := range r.ExtIDs {
		entry.ExtIDs = append(entry.ExtIDs, extID)
	}
	return entry
}

// The data that others recorded is not ours to ship.
func TestRecordedHashes(t *testing.T) {
	text, err := os.ReadFile("../../../../shared/public/factom-wire/wire-vectors.json")
	var recorded struct {
		ChainIDs, Entries []recordedEntry
		EntryBlocks       []struct {
			Raw                       hexBytes
			KeyMR, ChainID, PrevKeyMR evidence.Hash
			Sequence, Height          int64
			Body                      []evidence.Hash
		}
	}
	if err := errors.Join(err, json.Unmarshal(text, &recorded)); err != nil {
		t.Fatal(err)
	}
	if len(recorded.ChainIDs) == 0 || len(recorded.Entries) == 0 || len(recorded.EntryBlocks) == 0 {
		t.Fatal("a list of vectors is empty")
	}
	for _, r := range recorded.ChainIDs {
		if got := wire.ChainID(r.entry().ExtIDs); got != r.ChainID {
			t.Errorf("the chain id is %s, want %s", got, r.ChainID)
		}
	}
	for _, r := range recorded.Entries {
		if got, standIn := wire.EntryHash(r.entry()), factomtest.Hash(wiretest.Written(r.entry())); got != r.EntryHash || standIn != r.EntryHash {
			t.Errorf("the entry hash is %s, and the stand-in's %s, want %s", got, standIn, r.EntryHash)
		}
	}
	for _, r := range recorded.EntryBlocks {
		got, err := wire.ParseBlock(r.Raw)
		hashes := slices.DeleteFunc(r.Body, func(item evidence.Hash) bool { return [31]byte(item[:]) == [31]byte{} })
		if err != nil || got.KeyMR != r.KeyMR || got.ChainID != r.ChainID || got.PrevKeyMR != r.PrevKeyMR ||
			got.Sequence != r.Sequence || got.Height != r.Height ||
			!slices.EqualFunc(got.Entries, hashes, func(listed wire.Listed, hash evidence.Hash) bool { return listed.Hash == hash }) {
			t.Errorf("block %s reads as %+v, %v", r.KeyMR, got, err)
		}
	}
}
