package db

import (
	"bytes"
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
)

func TestOnEachDatabase(t *testing.T) {
	storetest.OnEachDatabase(t,
		testEntriesComeBackInBoundedPages, testEntryMayRepeatButNotDiffer, testChainGrowsOnlyByWhatItsBlocksList)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func addEntries(t *testing.T, s Chains, entries ...factomtest.Entry) (added int, err error) {
	err = s.Store.Write(t.Context(), func(tx *store.Tx) error {
		for _, entry := range entries {
			isNew, err := AddEntry(t.Context(), tx, wiretest.Entry(entry))
			if err != nil {
				return err
			}
			if isNew {
				added++
			}
		}
		return nil
	})
	return added, err
}

func testEntriesComeBackInBoundedPages(t *testing.T, open storetest.Database) {
	s, c := Chains{open(t)}, factomtest.NewChain(factomtest.Mainnet, factomtest.NewEntry("", "", "a", ""))
	c.Append(factomtest.Entry{}, factomtest.Entry{Content: make([]byte, pageSize)})
	last := c.Append(factomtest.Spam(pageEntries + 1)...)
	_, err := addEntries(t, s, c.Entries...)
	check(t, err)
	var read []factomtest.Entry
	after := evidence.Nowhere
	for _, want := range []int{3, pageEntries, 1} {
		page, err := s.Entries(t.Context(), wiretest.Chain(c.ChainName), after, last.Position)
		if err != nil || len(page) != want {
			t.Fatalf("a page of %d entries, want %d: %v", len(page), want, err)
		}
		for _, entry := range page {
			read, after = append(read, wiretest.Written(entry)), entry.Position
		}
	}
	if !bytes.Equal(factomtest.Archive(read...), c.Archive()) {
		t.Error("the entries changed in the store")
	}
}

func testEntryMayRepeatButNotDiffer(t *testing.T, open storetest.Database) {
	s, entry := Chains{open(t)}, factomtest.NewChain(factomtest.Mainnet, factomtest.NewEntry("c", "ab")).Entries[0]
	onTestnet, later, otherContent, cutElsewhere := entry, entry, entry, entry
	onTestnet.Chain.Network, later.Time = factomtest.Testnet, entry.Time.Add(time.Second)
	otherContent.Content, cutElsewhere.ExtIDs = nil, [][]byte{{'a'}, {'b'}}
	if added, err := addEntries(t, s, entry, entry, onTestnet); added != 2 || err != nil {
		t.Errorf("added %d, %v", added, err)
	}
	for _, other := range []factomtest.Entry{later, otherContent, cutElsewhere} {
		if _, err := addEntries(t, s, other); !errors.Is(err, store.ErrContradiction) {
			t.Errorf("%+v got %v", other, err)
		}
	}
}

func testChainGrowsOnlyByWhatItsBlocksList(t *testing.T, open storetest.Database) {
	s, c, ctx := Chains{open(t)}, factomtest.NewChain(factomtest.Mainnet, factomtest.NewEntry("first", "a")), t.Context()
	last := c.Append(factomtest.Spam(2)...).Position
	block := wire.RawBlock{Sequence: 0, KeyMR: evidence.Hash{1}, Time: store.FromUnix(60), Raw: []byte{0, 0xFF}}
	check(t, s.PutBlocks(ctx, wiretest.Chain(c.ChainName), last, []wire.RawBlock{block}))
	state, err := s.State(ctx, wiretest.Chain(c.ChainName))
	if err != nil || state.Reported != last || state.Last != evidence.Nowhere {
		t.Fatalf("got %+v, %v", state, err)
	}

	_, err = addEntries(t, s, c.Entries[2])
	check(t, err)
	to := FetchProgress{Last: last, Sequence: 0, Entries: 3}
	if err := s.Extend(ctx, wiretest.Chain(c.ChainName), state.Fetched, to, wiretest.Entries(c.Entries[:2]...)); !errors.Is(err, store.ErrContradiction) {
		t.Errorf("a chain without an imported entry: got %v", err)
	}
	check(t, s.Extend(ctx, wiretest.Chain(c.ChainName), state.Fetched, to, wiretest.Entries(c.Entries...)))
	check(t, s.Extend(ctx, wiretest.Chain(c.ChainName), state.Fetched, FetchProgress{}, nil)) // It comes too late.
	want := ChainState{Last: last, Insertions: 2, Reported: last, Fetched: to}
	if state, err := s.State(ctx, wiretest.Chain(c.ChainName)); err != nil || state != want {
		t.Errorf("got %+v, %v; want %+v", state, err, want)
	}

	check(t, s.PutBlocks(ctx, wiretest.Chain(c.ChainName), last, []wire.RawBlock{{KeyMR: evidence.Hash{2}, Raw: []byte{2}}}))
	if got, _, err := s.BlockAt(ctx, wiretest.Chain(c.ChainName), 0); err != nil || !reflect.DeepEqual(got, block) {
		t.Errorf("by its sequence the block is %+v, %v", got, err)
	}
	if got, _, err := s.Block(ctx, wiretest.Chain(c.ChainName), block.KeyMR); err != nil || !reflect.DeepEqual(got, block) {
		t.Errorf("by its KeyMR the block is %+v, %v", got, err)
	}
}
