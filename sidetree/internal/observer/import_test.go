package observer_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/method/evidence"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

// load imports an archive the way that a second process would.
func (f follower) load(archive string) {
	f.t.Helper()
	resolver, err := didresolver.Open(f.t.Context(), didresolver.Config{DataDir: f.dir})
	check(f.t, err)
	_, err = resolver.Import(f.t.Context(), strings.NewReader(archive))
	check(f.t, err)
	check(f.t, resolver.Close())
}

func archiveOf(name string, height int64, omitted ...st.File) string {
	return st.Archive(st.NewBatch(st.ION, height, create(name)).Write().Records(omitted...)...)
}

func blockLines(blocks []protocol.Block) string {
	text := `{"kind":"sidetree.ledger","network":"ion","settings":"test"}` + "\n"
	for _, b := range blocks {
		text += fmt.Sprintf(`{"kind":"sidetree.block","network":"ion","height":%d,"hash":"%s","fees":%d,"transactions":%d,"normalizedFee":%v}`+"\n",
			b.Height, b.Hash, b.Fees, b.Transactions, b.NormalizedFee)
	}
	return text
}

func TestLedgerOutranksImportedAnchors(t *testing.T) {
	f := newFollower(t, newWorld())
	f.mine(fee, anchorOf(batchOf("confirmed").Anchor.AnchorString))
	f.mine(fee, f.publish(batchOf("real")))
	f.publish(batchOf("incomplete"))
	f.load(archiveOf("confirmed", genesis+1) + archiveOf("invented", genesis+2) + archiveOf("incomplete", genesis-1, st.Chunk))
	f.start()
	f.catchUp()
	f.expect("confirmed", "whole") // Only the archive has its files.
	f.expect("invented")
	f.expect("real", "whole")
	f.expect("incomplete", "whole")
}

func TestImportedAnchorHasItsLockCheckedWhenTheScanArrives(t *testing.T) {
	f := newFollower(t, newWorld())
	batch := lockedBatchOf("a")
	batch.Anchor.Position, batch.Anchor.Time = evidence.At(genesis+1, 0), st.BlockTime(genesis+1)
	anchor := f.publish(batch)
	f.lockFor("a", genesis)
	f.load(strings.Replace(st.Archive(batch.Records()...), `"sidetree.anchor"`, `"sidetree.unproven-anchor","writer":"`+anchor.Writer+`"`, 1))
	f.start()
	f.catchUp()
	f.expect("a", "waiting")
	f.mine(fee, anchor)
	f.catchUp()
	f.expect("a", "whole")
}

func TestImportedFileHasTheNextOneAskedFor(t *testing.T) {
	f := newFollower(t, newWorld())
	f.mine(fee, f.publish(batchOf("a"), st.CoreIndex))
	stop := f.start()
	f.catchUp()
	stop()
	f.load(st.Archive(batchOf("a").Files[st.CoreIndex]))
	f.start()
	f.catchUp()
	f.expect("a", "whole")
}

func TestScanGoesOnFromAnArchive(t *testing.T) {
	source := newFollower(t, newWorld())
	source.mine(fee, source.publish(batchOf("old")))
	for _, fees := range []int64{33, 71, 5} {
		source.mine(fees)
	}
	source.start()
	source.catchUp()
	exported := source.storedBlocks()
	source.mine(fee, source.publish(batchOf("new")))
	source.catchUp()
	calls := source.count("Block")

	f := newFollower(t, source.world)
	f.load(blockLines(exported) + archiveOf("old", genesis+1))
	f.start()
	f.catchUp()
	f.expect("old", "whole")
	f.expect("new", "whole")
	if got, want := f.storedBlocks(), source.storedBlocks(); !slices.Equal(got, want) {
		t.Errorf("got %v,\nwant %v", got, want)
	}
	if read := f.count("Block") - calls; read >= len(exported) {
		t.Errorf("%d blocks were read", read)
	}

	// What stands before this archive would pass for blocks without anchors.
	partial := newFollower(t, source.world)
	partial.load(blockLines(source.storedBlocks()[2:]))
	partial.start()
	partial.await(func(o db.Status) bool {
		return strings.Contains(o.LedgerProblem, "do not begin at the genesis height")
	})
	partial.neverSyncsWhile("Tip")
}
