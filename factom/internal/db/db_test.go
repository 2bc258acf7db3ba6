package db

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"strings"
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
		testEntriesComeBackInBoundedPages, testEntryMayRepeatButNotDiffer, testChainGrowsOnlyByWhatItsBlocksList,
		testOlderRowsGetChecksums, testImportMendsLostEntries, testOutboxTakesOnlyTheNextSerial)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func testOutboxTakesOnlyTheNextSerial(t *testing.T, database storetest.Database) {
	s := Chains{database(t)}
	entry := wire.Entry{Chain: wire.Chain{Network: wire.Testnet}, ExtIDs: [][]byte{{1}, {2, 3}}, Content: []byte{4}}
	first := Outgoing{1, []byte{5}, entry, time.UnixMilli(1_700_000_000_001), time.UnixMilli(1_700_000_000_002)}
	for _, step := range []struct {
		out  Outgoing
		want bool
	}{{first, true}, {Outgoing{Serial: 1, Entry: entry}, false}, {Outgoing{Serial: 3, Entry: entry}, false}} {
		isStored, err := s.PutOutgoing(t.Context(), step.out)
		check(t, err)
		if got, err := s.Outgoing(t.Context(), entry.Chain); err != nil || isStored != step.want || !reflect.DeepEqual(got, first) {
			t.Errorf("serial %d: got %t, and then %+v, %v", step.out.Serial, isStored, got, err)
		}
	}
	isStored, err := s.PutOutgoing(t.Context(), Outgoing{Serial: 2, Entry: wire.Entry{Chain: entry.Chain}})
	check(t, err)
	if got, err := s.Outgoing(t.Context(), entry.Chain); err != nil || !isStored || len(got.Request) > 0 || got.LeasedUntil.After(first.CommitTime) {
		t.Errorf("got %t, and then %+v, %v", isStored, got, err)
	}
}

func addEntries(t *testing.T, s Chains, entries ...factomtest.Entry) (added int, err error) {
	err = s.Store.Write(t.Context(), func(tx *store.Tx) error {
		w := NewWriter(tx)
		for _, entry := range entries {
			isNew, err := w.AddEntry(t.Context(), wiretest.Entry(entry))
			if err != nil {
				return err
			}
			if isNew {
				added++
			}
		}
		return w.Finish(t.Context())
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
	after := NoEntries()
	for _, want := range []int{3, pageEntries, 1} {
		page, tallies, err := ReadEntries(t.Context(), s.Store.Reader(), wiretest.Chain(c.ChainName), after, last.Position)
		if err != nil || len(page) != want {
			t.Fatalf("a page of %d entries, want %d: %v", len(page), want, err)
		}
		for i, entry := range page {
			read, after = append(read, wiretest.Written(entry)), tallies[i]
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
	if err := s.Extend(ctx, wiretest.Chain(c.ChainName), state.Fetched, to, wiretest.Entries(c.Entries[:2]...), Audits{}); !errors.Is(err, store.ErrContradiction) {
		t.Errorf("a chain without an imported entry: got %v", err)
	}
	check(t, s.Extend(ctx, wiretest.Chain(c.ChainName), state.Fetched, to, wiretest.Entries(c.Entries...), Audits{}))
	check(t, s.Extend(ctx, wiretest.Chain(c.ChainName), state.Fetched, FetchProgress{}, nil, Audits{})) // It comes too late.
	state, err = s.State(ctx, wiretest.Chain(c.ChainName))
	want := ChainState{Tally{3, state.Sum, last}, 2, last, to, state.Fingerprint}
	if err != nil || state != want {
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

func execute(t *testing.T, s Chains, statements ...string) {
	t.Helper()
	for _, statement := range statements {
		check(t, s.Store.Write(t.Context(), func(tx *store.Tx) error {
			_, err := tx.Exec(t.Context(), statement)
			return err
		}))
	}
}

func testOlderRowsGetChecksums(t *testing.T, open storetest.Database) {
	s, c, ctx := Chains{open(t)}, factomtest.NewChain(factomtest.Mainnet, factomtest.NewEntry("first", "a")), t.Context()
	chain, last := wiretest.Chain(c.ChainName), c.Append(factomtest.Spam(pageEntries+1)...).Position
	check(t, s.PutBlocks(ctx, chain, last+1, []wire.RawBlock{{Raw: []byte{1}}, {Sequence: 1, Raw: []byte{2}}}))
	_, err := addEntries(t, s, c.Entries...)
	check(t, err)
	want, err := s.State(ctx, chain)
	check(t, err)
	execute(t, s, `UPDATE factom_entries SET checksum = 0`, `UPDATE factom_blocks SET checksum = 0`,
		`UPDATE factom_chains SET checksum = 0, entry_count = 0, entry_sum = 0, fingerprint = 0`,
		`INSERT INTO factom_unmigrated SELECT network, chain_id FROM factom_chains`)
	var log bytes.Buffer
	for range 2 {
		check(t, s.AddChecksums(ctx, slog.New(slog.NewTextHandler(&log, nil))))
	}
	got, err := s.State(ctx, chain)
	if want.Fingerprint = got.Fingerprint; err != nil || got != want || strings.Count(log.String(), "left=1") != 1 {
		t.Errorf("got %+v, %v, want %+v; the log has %s", got, err, want, &log)
	}
	if records, err := Check(ctx, s.Store.Reader(), chain); err != nil || records != len(c.Entries)+2 {
		t.Errorf("checked %d records: %v", records, err)
	}
}

func testImportMendsLostEntries(t *testing.T, open storetest.Database) {
	s, c := Chains{open(t)}, factomtest.NewChain(factomtest.Mainnet, factomtest.NewEntry("first", "a"))
	c.Append(factomtest.Spam(6)...)
	imports := func(wantErr, wantDamage error, indexes ...int) {
		t.Helper()
		var entries []factomtest.Entry
		for _, i := range indexes {
			entries = append(entries, c.Entries[i])
		}
		_, err := addEntries(t, s, entries...)
		_, damage := Check(t.Context(), s.Store.Reader(), wiretest.Chain(c.ChainName))
		if !errors.Is(err, wantErr) || !errors.Is(damage, wantDamage) {
			t.Errorf("importing %v gave %v, and left %v", indexes, err, damage)
		}
	}
	lose := func(i int) {
		execute(t, s, fmt.Sprint(`DELETE FROM factom_entries WHERE place = `, int64(c.Entries[i].Position)))
	}
	imports(nil, nil, 0, 1, 2, 5)
	lose(1)
	imports(nil, ErrEntriesLost, 0, 6)
	imports(ErrEntriesLost, ErrEntriesLost, 3) // It must not pass for the one that is lost.
	imports(nil, nil, 3, 1)
	lose(2)
	lose(6)
	imports(ErrEntriesLost, ErrEntriesLost, 2)
	imports(nil, nil, 6, 0, 2)
	execute(t, s, `DELETE FROM factom_chains`)
	imports(nil, nil, 4)
}
