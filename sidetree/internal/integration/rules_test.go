//go:build integration

package integration

import (
	"fmt"
	"net/http"
	"syscall"
	"testing"

	"github.com/didresolver/didresolver"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
)

func TestLifeOfADID(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	s := n.serve()
	id, longForm, suffix := didOf("a"), create("a").LongForm(st.ION), create("a").Suffix
	s.catchUp(n)
	s.expect(id, http.StatusNotFound)
	equal(t, s.expect(longForm, http.StatusOK, "a").evidence(), "node 120 true")

	created := n.publish(create("a"))
	s.catchUp(n)
	first := s.expect(id, http.StatusOK, "a")
	equal(t, first.evidence(), "node 121 true")
	equal(t, first.Metadata.VersionID, created)
	equal(t, first.Metadata.Created, bitcointest.BlockTime(121))

	updated := n.publish(update(1, st.AddService("updated")))
	s.catchUp(n)
	equal(t, s.expect(id+"?noCache=true", http.StatusOK, "a", "updated").Metadata.VersionID, updated)
	equal(t, s.expect(longForm, http.StatusOK, "a", "updated").Metadata.CanonicalID, id)

	n.publish(st.Recover(suffix, st.NewKey("a recovery"), st.NewKey("next"), key("a", 2), st.AddService("recovered")))
	s.catchUp(n)
	s.expect(id, http.StatusOK, "recovered")
	s.expect(id+"?versionId="+updated, http.StatusOK, "a", "updated")

	// One server can be the upstream node of another.
	downstream := serve(t, "ION_UPSTREAM_URL="+withCredentials(s.address)+"/1.0")
	relayed := downstream.expect(longForm, http.StatusOK, "recovered")
	equal(t, relayed.evidence(), "upstream")
	equal(t, relayed.Document.ID, longForm)
	downstream.expect(didOf("unknown"), http.StatusNotFound)
	status, _ := downstream.get("/1.0/history/" + id)
	equal(t, status, http.StatusNotImplemented)
	serve(t, "ION_UPSTREAM_URL=http://"+s.address+"/wrong").expect(id, http.StatusServiceUnavailable)

	n.publish(st.Deactivate(suffix, st.NewKey("next")))
	equal(t, s.catchUp(n), didresolver.Sync{Synced: true, Height: 124, NodeHeight: 124, Operations: 4, BitcoinUp: true, IPFSUp: true})
	s.expect(id, http.StatusGone)
	downstream.expect(id, http.StatusGone)
	s.expectMetrics(
		`observer_synced{network="ion"} 1`, `observer_height{network="ion"} 124`, `observer_node_height{network="ion"} 124`,
		`observer_lag_blocks{network="ion"} 0`, `observer_operations_total{network="ion"} 4`, `observer_reorgs_total{network="ion"} 0`,
		`observer_node_up{network="ion",node="bitcoin"} 1`, `observer_node_up{network="ion",node="ipfs"} 1`,
	)
	contains(t, s.log(), "scanned up to the node's last block")

	equal(t, s.stop(syscall.SIGTERM), 0)
	downstream.expect(didOf("other"), http.StatusServiceUnavailable)
	s.start()
	equal(t, s.catchUp(n).Operations, 4)
}

func TestFeesAndSelection(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	anchor := func(name string, writer bitcointest.Writer, paid int64) {
		n.kubo.publish(batchOf(create(name)))
		n.anchor(writer, paid, batchOf(create(name)))
	}
	n.chain = n.chain.Fork(genesis - 2)
	anchor("early", "a", fee)
	n.mine(1)
	anchor("first", "a", fee)
	n.mine(1)
	anchor("exact", "a", fee)
	anchor("underpaid", "b", fee-1)
	anchor("again", "a", 10*fee)
	n.chain.Anchor("c", fee, "ion:junk")
	n.chain.Anchor("d", fee, "ion:1.not-a-cid")
	n.kubo.publish(batchOf(create("foreign")))
	n.chain.Anchor("e", fee, "sidetree:"+batchOf(create("foreign")).Anchor.AnchorString)
	n.mine(20)

	s := n.serve()
	equal(t, s.catchUp(n).MissingFiles, 0)
	for _, name := range []string{"first", "exact"} {
		s.expect(didOf(name), http.StatusOK, name)
	}
	for _, name := range []string{"early", "underpaid", "again", "foreign"} {
		s.expect(didOf(name), http.StatusNotFound)
	}
	contains(t, s.log(), "an anchor pays too little")

	spec := serve(t, "SIDETREE_BITCOIN_URL="+withCredentials(n.btcd.address), "SIDETREE_BITCOIN_CHAIN=simnet", "IPFS_API_URL=http://"+n.kubo.api)
	equal(t, spec.catchUp(n).Operations, 1)
	spec.expect(create("foreign").DID(st.Sidetree), http.StatusOK, "foreign")
}

func TestLargeBatchesNeedALock(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	const enough = 101 * fee * 60
	anchor := func(name string, size int, writer bitcointest.Writer, lock string) {
		batch := st.Batch{Operations: []st.Operation{create(name)}}
		for i := 1; i < size; i++ {
			batch.Operations = append(batch.Operations, create(name).WithSuffixData(st.Object{"type": fmt.Sprint(i)}))
		}
		if lock != "" {
			batch.Edit = map[st.File]func(st.Object){st.CoreIndex: func(file st.Object) { file["writerLockId"] = lock }}
		}
		n.kubo.publish(batch.Write())
		n.anchor(writer, fee, batch.Write())
		n.mine(1)
	}
	start := n.chain.Height() + 1
	lock, small, long := n.chain.Lock("a", enough, lockDuration), n.chain.Lock("a", enough-1, lockDuration), n.chain.Lock("a", enough, lockDuration+1)
	anchor("locked", 101, "a", lock)
	anchor("free", 100, "a", "")
	anchor("unlocked", 101, "a", "")
	anchor("borrowed", 101, "b", lock)
	anchor("small", 101, "a", small)
	anchor("long", 101, "a", long)
	anchor("unknown", 101, "a", n.chain.Fork(start).Lock("c", enough, lockDuration))
	n.mine(int(start + lockDuration - 2 - n.chain.Height()))
	anchor("last", 101, "a", lock)
	anchor("expired", 101, "a", lock)

	s := n.serve()
	s.catchUp(n)
	for _, name := range []string{"locked", "free", "last"} {
		s.expect(didOf(name), http.StatusOK, name)
		s.expect(create(name).WithSuffixData(st.Object{"type": "99"}).DID(st.ION), http.StatusOK, name)
	}
	for name, reason := range map[string]string{
		"unlocked": "needs a writerLockId", "borrowed": "not to the writer", "small": "covers 100 operations",
		"long": "must last 20", "unknown": "no such transaction", "expired": "holds only from",
	} {
		contains(t, s.expect(didOf(name), http.StatusNotFound).body, reason)
	}
}

func TestReorgTakesAnUpdateBack(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	n.publish(create("a"))
	fork := n.chain.Fork(n.chain.Height())
	n.publish(update(1, st.AddService("orphaned")), create("b"))
	s := n.serve()
	s.catchUp(n)
	s.expect(didOf("a"), http.StatusOK, "a", "orphaned")
	s.expect(didOf("b"), http.StatusOK, "b")

	n.chain = fork
	n.mine(2)
	equal(t, s.catchUp(n).Reorgs, 1)
	s.expect(didOf("a"), http.StatusOK, "a")
	s.expect(didOf("b"), http.StatusNotFound)
	s.expectMetrics(`observer_reorgs_total{network="ion"} 1`)

	// The key that the orphaned update revealed is unspent again.
	n.publish(update(1, st.AddService("instead")))
	s.catchUp(n)
	s.expect(didOf("a"), http.StatusOK, "a", "instead")
}
