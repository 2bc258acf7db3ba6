package bitcoin

import (
	"sync/atomic"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// A lockedChain has a lock in block 111. The anchor is taken to be in block 112.
type lockedChain struct {
	chain *bitcointest.Chain
	core  *bitcointest.Core
	node  *Node
	id    string
}

func newLockedChain(t *testing.T) lockedChain {
	chain := bitcointest.NewChain(110)
	id := chain.Lock("a", 7_000_000, 150)
	chain.Mine(2)
	core, node := startNode(t, chain)
	return lockedChain{chain, core, node, id}
}

func (c lockedChain) lock(t *testing.T, id string) (ledger.Lock, error) {
	return c.node.Lock(t.Context(), id, 112, hashOf(c.chain.Blocks[112].BlockHash()))
}

func (c lockedChain) longerFork() *bitcointest.Chain {
	fork := c.chain.Fork(110)
	fork.Mine(3)
	return fork
}

func TestLock(t *testing.T) {
	c := newLockedChain(t)
	want := ledger.Lock{Owner: bitcointest.Writer("a").ID(), Amount: 7_000_000, Start: 111, Duration: 150}
	if got, err := c.lock(t, c.id); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, id := range []string{"", "junk", c.chain.Fork(112).Lock("a", 7_000_000, 150)} {
		if got, err := c.lock(t, id); !isNoLock(err) {
			t.Errorf("%q: got %+v, %v", id, got, err)
		}
	}
	c.chain = c.longerFork()
	c.core.Adopt(c.chain)
	if got, err := c.lock(t, c.id); !isNoLock(err) {
		t.Errorf("in a stale block: got %+v, %v", got, err)
	}
}

func TestTroubleIsNoVerdictOnALock(t *testing.T) {
	c := newLockedChain(t)
	expectRetry := func(name string) {
		t.Helper()
		if got, err := c.lock(t, c.id); err == nil || isNoLock(err) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
	for _, method := range []string{"getblockhash", "getrawtransaction", "getblockheader"} {
		for name, result := range failures {
			c.core.Edit(answering(method, result))
			expectRetry(method + ", " + name)
		}
		// This is also what a node says while it has no index.
		c.core.Edit(answering(method, bitcointest.Refusal{Code: codeNotFound, Message: "not found"}))
		expectRetry(method + ", not found")
	}

	fork := c.longerFork()
	c.core.Edit(func(call bitcointest.Call, honest any) any {
		if call.Method == "getrawtransaction" {
			c.core.Adopt(fork)
		}
		return honest
	})
	expectRetry("a reorg during the look-up")
	expectRetry("a reorg before it")
}

func TestIndexIsFinishedDuringALookUp(t *testing.T) {
	c := newLockedChain(t)
	var isFinished atomic.Bool
	c.core.Edit(func(call bitcointest.Call, honest any) any {
		if call.Method == "getrawtransaction" && !isFinished.Swap(true) {
			return bitcointest.Refusal{Code: codeNotFound, Message: "still being indexed"}
		}
		return honest
	})
	if got, err := c.lock(t, c.id); err != nil || got.Start != 111 {
		t.Errorf("got %+v, %v", got, err)
	}
}
