package factom

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

// A spoiler makes the node fail over the second of three blocks.
type spoiler func(node *factomtest.Node, blocks []factomtest.Block)

func editing(method string, edit func(result map[string]any, blocks []factomtest.Block)) spoiler {
	return func(node *factomtest.Node, blocks []factomtest.Block) {
		node.Lie(func(call factomtest.Call, result map[string]any) {
			if call.Method == method && (call.Hash == blocks[1].KeyMR() || call.Hash == factomtest.Hash(blocks[1].Entries[0])) {
				edit(result, blocks)
			}
		})
	}
}

func flipping(offset int) spoiler {
	return editing("raw-data", func(result map[string]any, _ []factomtest.Block) {
		digits, _ := result["data"].(string)
		other := map[bool]string{true: "1", false: "0"}[digits[2*offset] == '0']
		result["data"] = digits[:2*offset] + other + digits[2*offset+1:]
	})
}

// forging changes the block and then makes all hashes fit.
func forging(edit func(*factomtest.Block)) spoiler {
	return func(node *factomtest.Node, blocks []factomtest.Block) {
		edit(&blocks[1])
		blocks[2].PrevKeyMR = blocks[1].KeyMR()
		node.PublishBlocks(blocks[0].ChainID, blocks...)
	}
}

func spoilers() map[string]spoiler {
	type blocks = []factomtest.Block
	return map[string]spoiler{
		"missing entry":  func(n *factomtest.Node, b blocks) { n.Drop(factomtest.Hash(b[1].Entries[0])) },
		"missing block":  func(n *factomtest.Node, b blocks) { n.Drop(b[1].KeyMR()) },
		"missing head":   func(n *factomtest.Node, b blocks) { n.Drop(b[2].KeyMR()) },
		"other content":  editing("entry", func(r map[string]any, _ blocks) { r["content"] = "7b7d" }),
		"no ExtIDs":      editing("entry", func(r map[string]any, _ blocks) { r["extids"] = nil }),
		"no time":        editing("entry-block", func(r map[string]any, _ blocks) { delete(r, "header") }),
		"entry unlisted": editing("entry-block", func(r map[string]any, _ blocks) { r["entrylist"] = []any{} }),
		"huge entry":     editing("entry", func(r map[string]any, _ blocks) { r["padding"] = strings.Repeat(" ", 1<<20) }),
		"changed header": flipping(100),
		"changed body":   flipping(140),
		"block skipped": func(n *factomtest.Node, b blocks) {
			b[2].PrevKeyMR = b[0].KeyMR()
			n.PublishBlocks(b[0].ChainID, b[2])
		},
		"block of another chain": forging(func(b *factomtest.Block) { b.ChainID[0]++ }),
		"entry of another chain": forging(func(b *factomtest.Block) { b.Entries[0].Chain.ID[0]++ }),
		"height out of order":    forging(func(b *factomtest.Block) { b.Height += 10 }),
		"chain too long": func(n *factomtest.Node, b blocks) {
			b[2].Sequence = maxChainEntries
			n.PublishBlocks(b[0].ChainID, b[2])
		},
	}
}

func TestChainIsNeverServedInPart(t *testing.T) {
	for name, spoil := range spoilers() {
		for state, prepare := range map[string]func(*fixture){"unknown": func(*fixture) {}, "stored": func(f *fixture) { f.fetched() }} {
			t.Run(name+"/"+state, func(t *testing.T) {
				t.Parallel()
				f := newFixture(t)
				prepare(f)
				f.chain.Update(root(), service("a").Revoked())
				f.chain.Update(root(), service("b"))
				f.publish()
				spoil(f.node, factomtest.Blocks(f.chain.Entries))
				f.pass(headMaxAge)
				f.want(unavailable)
				f.want(unavailable)

				f.node.Lie(nil)
				f.publish()
				f.want("b, node, synced")
			})
		}
	}
}

func TestFirstEntryMustGiveTheChainID(t *testing.T) {
	f := newFixture(t)
	impostor := f.chain.Entries[0]
	impostor.ExtIDs = slices.Concat(impostor.ExtIDs, [][]byte{nil})
	f.node.Publish(impostor)
	f.want(unavailable)
	f.publish()
	f.want("a, node, synced")
}

func TestPartOfAChainStaysUnservedWithoutItsNode(t *testing.T) {
	t.Parallel()
	f := newFixture(t).fetched()
	revocation := f.chain.Update(root(), service("a").Revoked(), service("b"))
	f.publish()
	f.node.Drop(factomtest.Hash(revocation))
	f.wantFresh(unavailable)
	f.node.Drop(f.chain.ID)
	f.wantFresh(unavailable)
	f.want(unavailable)
	f.node.SetDown(true)
	f.pass(headMaxAge)
	f.want(unavailable)
	f.restart("")
	f.want(unavailable)
	check(t, f.add(f.chain.Entries...))
	f.want("b, store")
}

func TestStoredHistoryCannotBeRewritten(t *testing.T) {
	for name, blocksAfter := range map[string]int{"as long": 0, "longer": 2} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t)
			fork := *f.chain
			fork.Entries = slices.Clone(fork.Entries)
			f.chain.Update(root(), service("a").Revoked(), service("b"))
			f.fetched()
			for _, spam := range factomtest.Spam(1 + blocksAfter) {
				fork.Append(spam)
			}
			f.node.Publish(fork.Entries...)
			f.wantFresh(unavailable)
			f.want(unavailable)
			f.publish()
			f.want("b, node, synced")
		})
	}
}

func TestNodeFillsTheGapInAnArchive(t *testing.T) {
	f := newFixture(t)
	f.chain.Update(root(), service("a").Revoked())
	check(t, f.add(f.chain.Entries[0], f.chain.Update(root(), service("b"))))
	f.want("a b, store, unsynced")
	f.publish()
	f.wantFresh("b, node, synced")
}

func TestNodeAndArchiveMustAgree(t *testing.T) {
	for name, shift := range map[string]evidence.Position{"in one place": 0, "between blocks": -1} {
		t.Run(name, func(t *testing.T) {
			stray := func(f *fixture) factomtest.Entry {
				entry := f.chain.Update(root(), service("b"))
				entry.Position, entry.Content = entry.Position+shift, nil
				return entry
			}
			f := newFixture(t)
			check(t, f.add(f.chain.Entries[0], stray(f)))
			f.publish()
			f.want(unavailable)

			f = newFixture(t)
			entry := stray(f)
			if err := f.fetched().add(entry); !errors.Is(err, store.ErrContradiction) {
				t.Errorf("an import after the fetch got %v", err)
			}
		})
	}
}

func TestFetchOutlastsItsRequest(t *testing.T) {
	f := newFixture(t)
	last := f.chain.Update(root(), service("b"))
	f.publish()
	stall := f.node.Stall(factomtest.Call{Method: "entry", Hash: factomtest.Hash(last)})
	f.abandon(stall)
	stall.Release()
	f.want("a b, node, synced")
	f.wantCalls(calls{"chain-head": 1, "raw-data": 2, "entry-block": 2, "entry": 2})
}

func TestFetchedBlocksSurviveARestart(t *testing.T) {
	f := newFixture(t)
	for _, spam := range factomtest.Spam(blocksPerCommit + 5) {
		f.chain.Append(spam)
	}
	f.publish()
	stall := f.node.Stall(factomtest.Call{Method: "raw-data", Hash: factomtest.Blocks(f.chain.Entries)[1].KeyMR()})
	f.abandon(stall)
	f.restart(f.node.URL())
	stall.Release()
	f.node.TakeCalls()
	f.want("a, node, synced")
	f.wantCalls(calls{"chain-head": 1, "raw-data": 2, "entry-block": 2, "entry": len(f.chain.Entries)})
}

func TestFetchedEntriesSurviveAFailureInsideABlock(t *testing.T) {
	f := newFixture(t)
	spam := factomtest.Spam(2 * entriesPerCommit)
	f.chain.Append(slices.Concat(spam, spam[:2])...)
	f.chain.Update(root(), service("b"))
	f.publish()
	const missing = entriesPerCommit + 20
	f.node.Drop(factomtest.Hash(f.chain.Entries[missing]))
	f.want(unavailable)
	f.restart(f.node.URL())
	f.publish()
	f.node.TakeCalls()
	f.want("a b, node, synced")
	f.wantCalls(calls{"chain-head": 1, "entry": len(f.chain.Entries) - missing})
}

func TestTwoProcessesFetchOneChain(t *testing.T) {
	f := newFixture(t)
	last := f.chain.Update(root(), service("b"))
	f.publish()
	stall := f.node.Stall(factomtest.Call{Method: "entry", Hash: factomtest.Hash(last)})
	f.abandon(stall)

	other := &fixture{t: t, node: factomtest.StartNode(factomtest.NodeConfig{}), store: f.store, chain: f.chain}
	defer other.node.Close()
	other.restart(other.node.URL())
	defer other.driver.Close()
	other.fetched()
	stall.Release()
	f.wantFresh("a b, node, synced")
	f.chain.Update(root(), service("c"))
	f.publish()
	f.wantFresh("a b c, node, synced")
	other.want("a b c, node, unsynced")
}
