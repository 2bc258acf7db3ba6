package store

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/factomtest"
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

func TestFactomEntriesComeBackInBoundedPages(t *testing.T) {
	s, c := mustOpen(t, t.TempDir()), factomtest.NewChain(evidence.FactomMainnet, factomtest.NewEntry("", "", "a", ""))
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

func TestFactomEntryMayRepeatButNotDiffer(t *testing.T) {
	s, entry := mustOpen(t, t.TempDir()), factomtest.NewChain(evidence.FactomMainnet, factomtest.NewEntry("c", "ab")).Entries[0]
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
