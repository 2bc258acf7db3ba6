package wallet_test

import (
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/fees"
)

func TestSameAnchorsAreSentAgainAfterAReorg(t *testing.T) {
	r := start(t, nil, funds)
	fork := r.chain.Fork(r.chain.Height())
	r.submit(1)
	first := r.confirm()
	r.submit(1)
	second := r.confirm()
	r.finish(0)

	r.chain = fork
	r.pass(3)
	r.submit(1)
	check(t, r.work())
	equal(t, r.waiting(), 3)
	equal(t, r.balance(), funds)
	equal(t, r.pooled().TxID(), first.TxID())
	check(t, r.chain.Include(first.MsgTx))
	if r.chain.Include(second.MsgTx) == nil {
		t.Error("one block can hold two anchors")
	}
	r.pass(1)
	equal(t, r.confirm().TxID(), second.TxID())
	r.confirm()
	r.finish(0)
}

func TestBumpAfterAReorgStrandsTheNextAnchor(t *testing.T) {
	r := start(t, nil, funds)
	fork := r.chain.Fork(r.chain.Height())
	for range 2 {
		r.submit(1)
		r.confirm()
	}
	r.finish(0)
	r.chain = fork
	r.pass(3)
	check(t, r.work())
	r.pass(3)
	equal(t, r.confirm().Fee, 1500)
	r.stalls("no longer has")
	r.pass(5)
	r.stalls("no longer has")
	r.pass(1)
	r.confirm()
	r.finish(1)
}

func TestFundsLeaveTheChain(t *testing.T) {
	r := start(t, nil)
	fork := r.chain.Fork(r.chain.Height())
	r.chain.Fund(r.address, funds)
	r.pass(1)
	r.submit(1)
	lost := r.confirm()
	r.finish(0)

	r.chain = fork
	r.chain.Fund(r.address, funds/2)
	r.pass(3)
	r.stalls("no longer has")
	r.pass(6)
	if r.confirm().TxID() == lost.TxID() {
		t.Error("the transaction is the same")
	}
	r.finish(1)
	equal(t, r.balance(), funds/2-fee)
}

// risingFee lets the normalized fee rise by a tenth in each block that pays well.
func risingFee(r *rig) {
	r.Fees = &fees.Rules{Initial: fee, Window: 1, Fluctuation: 0.1, LockDuration: lockDuration}
}

func (r *rig) passWithHighFees(blocks int) {
	for range blocks {
		r.chain.Anchor("other", 100*fee, "unrelated")
		r.pass(1)
	}
}

func TestAnchorThatPaysTooLittleKeepsItsOperations(t *testing.T) {
	r := start(t, risingFee, funds)
	r.submit(2)
	check(t, r.work())
	r.passWithHighFees(4)
	first := r.mine()
	if second := r.confirm(); second.Fee <= first.Fee || countOf(second) != 2 {
		t.Errorf("after %d, %d operations pay %d", first.Fee, countOf(second), second.Fee)
	}
	r.finish(1)
}

func TestAnchorIsNotSentBelowTheNormalizedFee(t *testing.T) {
	r := start(t, risingFee, funds)
	r.submit(1)
	check(t, r.work())
	r.passWithHighFees(8)
	r.MaxFee = r.pooled().Fee
	r.stalls("the fee rules ask for more")
	r.MaxFee = 10 * fee
	r.confirm()
	r.finish(0)
}
