package wallet_test

import (
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
)

func withLock(r *rig) { r.LockAmount = lockFor150 }

func TestLockIsMadeRenewedAndReleased(t *testing.T) {
	r := start(t, withLock, funds)
	r.submit(160)
	made := r.confirm()
	equal(t, made.TxOut[0].Value, lockFor150)
	equal(t, countOf(r.confirm()), 150)
	equal(t, countOf(r.confirm()), 10)
	r.finish(0)
	equal(t, r.balance(), funds-lockFor150-made.Fee-2*fee)

	// A new amount waits for the end of the lock.
	r.LockAmount *= 2
	r.pass(lockDuration - 4)
	r.finish(0)
	r.pass(1)
	check(t, r.work())
	r.pass(3)
	renewed := r.confirm()
	equal(t, renewed.TxIn[1].PreviousOutPoint.Hash, made.TxHash())
	equal(t, renewed.TxOut[0].Value, 2*lockFor150)

	r.LockAmount = 0
	r.submit(101)
	equal(t, countOf(r.confirm()), 101)
	r.pass(lockDuration - 2)
	released := r.confirm()
	equal(t, len(released.TxOut), 1)
	r.finish(0)
	equal(t, r.balance(), funds-made.Fee-renewed.Fee-released.Fee-3*fee)
}

func TestLockIsNotNamedNearItsEnd(t *testing.T) {
	r := start(t, withLock, funds)
	r.confirm()
	r.pass(lockDuration - 6)
	r.submit(101)
	equal(t, countOf(r.confirm()), 100)
}

// stuckUnderALock leaves a large anchor unmined until the last block that its lock covers has passed.
func stuckUnderALock(t *testing.T) *rig {
	r := start(t, withLock, funds)
	r.confirm()
	r.submit(101)
	check(t, r.work())
	equal(t, countOf(r.pooled()), 101)
	r.pass(lockDuration - 1)
	return r
}

func TestAnchorMinedAfterItsLockKeepsItsOperations(t *testing.T) {
	r := stuckUnderALock(t)
	r.mine()
	equal(t, countOf(r.confirm()), 0)
	equal(t, countOf(r.confirm()), 101)
	r.finish(1)
}

func TestAnchorThatOutlivesItsLockIsReplaced(t *testing.T) {
	r := stuckUnderALock(t)
	equal(t, r.confirm().TxOut[0].Value, lockFor150)
	equal(t, countOf(r.confirm()), 101)
	r.finish(1)
}

func TestLockThatCannotBeMadeHoldsUpNoBatch(t *testing.T) {
	r := start(t, withLock, lockFor150+5*fee)
	r.submit(101)
	equal(t, countOf(r.confirm()), 100)
	r.confirm()
	r.stalls("the value lock: the key lacks")
	r.LockAmount = 101*60*fee - 1
	r.stalls("covers no more than")
	r.checkAnchoredOnce()
}

func TestLockOfAnEarlierStoreIsFound(t *testing.T) {
	r := start(t, withLock, funds)
	// This pays to the writer's lock script from the same key, as a store that was lost has done.
	r.chain.Lock("writer", lockFor150, lockDuration)
	r.pass(1)
	r.submit(101)
	equal(t, countOf(r.confirm()), 101)
	r.finish(0)
}

func TestAnotherKeyWaitsForTheLockToBeReleased(t *testing.T) {
	r := start(t, withLock, funds)
	r.confirm()
	r.pass(5)
	r.finish(0)
	first, second := r.Account, account(t, "second")
	r.Account, r.LockAmount = second, 0
	r.stalls("an earlier key has money in a value lock")
	r.pass(lockDuration)
	r.stalls("an earlier key has money in a value lock")
	r.Account = first
	r.confirm()
	r.pass(5)
	r.finish(0)
	r.Account = second
	r.finish(0)
}

func TestAnchorAtTheCapThatOutlivesItsLockNeedsAHigherCap(t *testing.T) {
	r := start(t, withLock, funds)
	r.confirm()
	r.core.Set(bitcointest.Condition{EstimatedRate: 5000})
	r.submit(101)
	check(t, r.work())
	equal(t, r.pooled().Fee, r.MaxFee)
	r.pass(lockDuration - 1)
	r.stalls("DIDRESOLVER_WRITER_MAX_FEE")
	r.MaxFee *= 2
	equal(t, r.confirm().TxOut[0].Value, lockFor150)
	equal(t, countOf(r.confirm()), 101)
	r.finish(1)
}
