package store

import (
	"bytes"
	"errors"
	"reflect"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func addFactomEntries(t *testing.T, s *Store, entries ...evidence.FactomEntry) (added int, err error) {
	err = s.Write(t.Context(), func(tx *Tx) error {
		for _, entry := range entries {
			isNew, err := tx.AddFactomEntry(t.Context(), entry)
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

func testFactomEntriesComeBackInBoundedPages(t *testing.T, db database) {
	s, c := db.open(t), factomtest.NewChain(evidence.FactomMainnet, factomtest.NewEntry("", "", "a", ""))
	c.Append(evidence.FactomEntry{}, evidence.FactomEntry{Content: make([]byte, pageSize)})
	last := c.Append(factomtest.Spam(pageEntries + 1)...)
	_, err := addFactomEntries(t, s, c.Entries...)
	check(t, err)
	var read []evidence.FactomEntry
	after := evidence.Nowhere
	for _, want := range []int{3, pageEntries, 1} {
		page, err := s.FactomEntries(t.Context(), c.FactomChain, after, last.Position)
		if err != nil || len(page) != want {
			t.Fatalf("a page of %d entries, want %d: %v", len(page), want, err)
		}
		read, after = append(read, page...), page[want-1].Position
	}
	if !bytes.Equal(factomtest.Archive(read...), c.Archive()) {
		t.Error("the entries changed in the store")
	}
}

func testFactomEntryMayRepeatButNotDiffer(t *testing.T, db database) {
	s, entry := db.open(t), factomtest.NewChain(evidence.FactomMainnet, factomtest.NewEntry("c", "ab")).Entries[0]
	onTestnet, later, otherContent, cutElsewhere := entry, entry, entry, entry
	onTestnet.Chain.Network, later.Time = evidence.FactomTestnet, entry.Time.Add(time.Second)
	otherContent.Content, cutElsewhere.ExtIDs = nil, [][]byte{{'a'}, {'b'}}
	if added, err := addFactomEntries(t, s, entry, entry, onTestnet); added != 2 || err != nil {
		t.Errorf("added %d, %v", added, err)
	}
	for _, other := range []evidence.FactomEntry{later, otherContent, cutElsewhere} {
		if _, err := addFactomEntries(t, s, other); !errors.Is(err, ErrContradiction) {
			t.Errorf("%+v got %v", other, err)
		}
	}
}

func testFactomChainGrowsOnlyByWhatItsBlocksList(t *testing.T, db database) {
	s, c, ctx := db.open(t), factomtest.NewChain(evidence.FactomMainnet, factomtest.NewEntry("first", "a")), t.Context()
	last := c.Append(factomtest.Spam(2)...).Position
	block := evidence.FactomBlock{Sequence: 0, KeyMR: evidence.Hash{1}, Time: FromUnix(60), Raw: []byte{0, 0xFF}}
	check(t, s.PutFactomBlocks(ctx, c.FactomChain, last, []evidence.FactomBlock{block}))
	held, err := s.FactomHolding(ctx, c.FactomChain)
	if err != nil || held.Awaited != last || held.Last != evidence.Nowhere {
		t.Fatalf("got %+v, %v", held, err)
	}

	_, err = addFactomEntries(t, s, c.Entries[2])
	check(t, err)
	to := evidence.FactomProgress{Last: last, Sequence: 0, Entries: 3}
	if err := s.ExtendFactomChain(ctx, c.FactomChain, held.Fetched, to, c.Entries[:2]); !errors.Is(err, ErrContradiction) {
		t.Errorf("a chain without an imported entry: got %v", err)
	}
	check(t, s.ExtendFactomChain(ctx, c.FactomChain, held.Fetched, to, c.Entries))
	check(t, s.ExtendFactomChain(ctx, c.FactomChain, held.Fetched, evidence.FactomProgress{}, nil)) // It comes too late.
	want := evidence.FactomHolding{Last: last, Insertions: 2, Awaited: last, Fetched: to}
	if held, err := s.FactomHolding(ctx, c.FactomChain); err != nil || held != want {
		t.Errorf("got %+v, %v; want %+v", held, err, want)
	}

	check(t, s.PutFactomBlocks(ctx, c.FactomChain, last, []evidence.FactomBlock{{KeyMR: evidence.Hash{2}, Raw: []byte{2}}}))
	if got, _, err := s.FactomBlockAt(ctx, c.FactomChain, 0); err != nil || !reflect.DeepEqual(got, block) {
		t.Errorf("by its sequence the block is %+v, %v", got, err)
	}
	if got, _, err := s.FactomBlock(ctx, c.FactomChain, block.KeyMR); err != nil || !reflect.DeepEqual(got, block) {
		t.Errorf("by its KeyMR the block is %+v, %v", got, err)
	}
}
