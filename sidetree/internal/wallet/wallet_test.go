package wallet_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/btcsuite/btcd/txscript/v2"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/wallet"
)

func TestOneBatchOfAtMost100InEachBlock(t *testing.T) {
	r := start(t, nil, funds)
	r.submit(130)
	first := r.confirm()
	second := r.confirm()
	r.finish(0)
	equal(t, [2]int{countOf(first), countOf(second)}, [2]int{100, 30})
	equal(t, [2]int64{first.Fee, second.Fee}, [2]int64{fee, fee})
	equal(t, len(r.core.Accepted()), 2)
	equal(t, r.balance(), funds-2*fee)

	r.pass(40)
	r.finish(0)
	kept, err := r.Store.One(t.Context(), `SELECT 1 FROM sidetree_queue LIMIT 1`, nil, new(int))
	check(t, err)
	equal(t, kept, false)
}

func TestBatchWaitsUntilItIsFullOrOld(t *testing.T) {
	r := start(t, func(r *rig) { r.Interval = time.Hour }, funds)
	r.submit(99)
	check(t, r.work())
	equal(t, len(r.core.Accepted()), 0)
	r.submit(1)
	equal(t, countOf(r.confirm()), 100)
}

func TestWithoutFeeRulesOnlyTheRelayIsPaid(t *testing.T) {
	r := start(t, func(r *rig) { r.Fees = nil }, funds)
	r.submit(101)
	if tx := r.confirm(); countOf(tx) != 100 || tx.Fee > int64(tx.SerializeSize())+3 {
		t.Errorf("%d operations in %d bytes pay %d", countOf(tx), tx.SerializeSize(), tx.Fee)
	}
	r.confirm()
	r.finish(0)
}

func TestNothingIsSentUntilTheFilesArePinned(t *testing.T) {
	r := start(t, nil, funds)
	r.submit(1)
	r.files.failure = errors.New("dial tcp: connection refused")
	r.stalls("Kubo does not take")
	r.pass(5)
	r.stalls("Kubo does not take")
	r.files.failure = ipfs.ErrOtherCID
	r.stalls("another CID")
	equal(t, len(r.core.Accepted()), 0)
	r.files.failure = nil
	equal(t, r.confirm().Fee, fee) // It was not stuck, since it had not been sent.
	r.finish(2)
}

func TestDamagedCoinIsNotSpent(t *testing.T) {
	r := start(t, nil, funds)
	check(t, r.work())
	r.exec(`UPDATE sidetree_coins SET value = value / 2`)
	r.submit(1)
	if err := r.work(); !errors.Is(err, store.ErrDamaged) {
		t.Fatalf("got %v", err)
	}
	check(t, wallet.New(r.Config).SearchFrom(t.Context(), 0))
	equal(t, r.confirm().Fee, fee)
	r.finish(0)
}

func TestStuckAnchorIsBumpedUpToTheCap(t *testing.T) {
	r := start(t, func(r *rig) { r.MaxFee = 2000 }, funds)
	r.submit(1)
	for _, step := range []struct{ blocks, fee int64 }{{0, 1000}, {2, 1000}, {1, 1500}, {3, 2000}} {
		r.pass(int(step.blocks))
		check(t, r.work())
		equal(t, r.pooled().Fee, step.fee)
	}
	r.pass(3)
	r.stalls("DIDRESOLVER_WRITER_MAX_FEE")
	equal(t, r.mine().Fee, 2000)
	r.finish(0)
	equal(t, r.balance(), funds-2000)
}

func TestEarlierVersionIsMinedWithAnotherID(t *testing.T) {
	r := start(t, nil, funds)
	r.submit(1)
	check(t, r.work())
	earlier := r.pooled().Copy()
	r.pass(3)
	check(t, r.work())
	equal(t, r.pooled().Fee, 1500)
	// A miner can spell the signature's push in a longer way.
	earlier.TxIn[0].SignatureScript = slices.Concat([]byte{txscript.OP_PUSHDATA1}, earlier.TxIn[0].SignatureScript)
	check(t, r.chain.Include(earlier))
	r.pass(1)
	r.finish(0)
	equal(t, r.balance(), funds-fee)
	r.submit(1)
	equal(t, r.confirm().TxIn[0].PreviousOutPoint.Hash, earlier.TxHash())
	r.finish(0)
}

func TestFeeFollowsTheNode(t *testing.T) {
	r := start(t, nil, funds)
	r.core.Set(bitcointest.Condition{EstimatedRate: 20})
	r.submit(1)
	if tx := r.confirm(); tx.Fee/int64(tx.SerializeSize()) != 20 {
		t.Errorf("%d bytes pay %d", tx.SerializeSize(), tx.Fee)
	}
	r.core.Set(bitcointest.Condition{EstimatedRate: 5000})
	r.submit(1)
	equal(t, r.confirm().Fee, r.MaxFee)

	r.core.Set(bitcointest.Condition{MempoolMinRate: 100})
	r.submit(1)
	r.stalls("the node asks for more: a transaction needs")
	r.MaxFee = 30_000
	r.confirm()
	r.finish(0)
}

func TestDailyCapCountsBumpsAndLocks(t *testing.T) {
	r := start(t, func(r *rig) { r.MaxDailyFee, r.LockAmount = 2700, lockFor150 }, funds)
	spent := r.confirm().Fee
	r.submit(1)
	check(t, r.work())
	r.pass(3)
	spent += r.confirm().Fee
	equal(t, spent > 1700, true)
	r.submit(1)
	r.stalls("DIDRESOLVER_WRITER_MAX_DAILY_FEE")
	equal(t, len(r.core.Mempool()), 0)

	r.exec(`UPDATE sidetree_payments SET paid_at = paid_at - $1`, (24 * time.Hour).Milliseconds())
	r.confirm()
	r.finish(0)
}

func TestBatchShrinksToWhatTheCapPaysFor(t *testing.T) {
	r := start(t, func(r *rig) { r.MaxFee, r.LockAmount = 1020, 1200*60*fee }, 2*funds)
	r.confirm()
	r.submit(1030)
	equal(t, countOf(r.confirm()), 1000)
}

func TestCoinsThatCannotBeSpentYet(t *testing.T) {
	r := start(t, nil, 545)
	r.submit(1)
	r.stalls("no confirmed coin")
	r.chain.RewardTo(r.address)
	r.pass(99)
	r.stalls("no confirmed coin")
	equal(t, r.balance(), 0)
	r.pass(1)
	r.confirm()
	r.finish(0)
}

func TestSmallCoinsAreGatheredAndABumpAddsOne(t *testing.T) {
	r := start(t, nil, 800)
	r.submit(1)
	r.stalls("lacks 746 satoshis")
	r.chain.Fund(r.address, 800)
	r.pass(1)
	check(t, r.work())
	equal(t, len(r.pooled().TxIn), 2)
	r.pass(3)
	r.stalls("it is stuck: the key lacks")
	r.chain.Fund(r.address, funds)
	r.pass(1)
	equal(t, len(r.confirm().TxIn), 3)
	r.finish(0)
}

func TestOldFundsAreFoundOnRequest(t *testing.T) {
	r := start(t, func(r *rig) {
		r.chain.Fund(r.address, funds)
		r.pass(1)
	})
	check(t, wallet.New(r.Config).SearchFrom(t.Context(), r.chain.Height()))
	r.submit(1)
	r.stalls("no confirmed coin")
	check(t, wallet.New(r.Config).SearchFrom(t.Context(), 0))
	r.confirm()
	r.finish(0)

	check(t, wallet.New(r.Config).SearchFrom(t.Context(), 0))
	if err := wallet.New(r.Config).SearchFrom(t.Context(), r.chain.Height()); !errors.Is(err, wallet.ErrBadStart) {
		t.Errorf("got %v", err)
	}
	r.finish(0)
	equal(t, r.balance(), funds-fee)
}

func TestAnotherKeyWaitsForTheLastPayment(t *testing.T) {
	r := start(t, nil, funds)
	r.submit(1)
	check(t, r.work())
	first, second := r.Account, account(t, "second")
	r.Account = second
	r.stalls("an earlier key")
	r.Account = first
	r.mine()
	r.pass(5)
	r.finish(0)
	r.Account = second
	r.finish(0)
	equal(t, r.balance(), 0)
}

func TestReplicasPayOnce(t *testing.T) { storetest.OnEachDatabase(t, testReplicasPayOnce) }

// The lease is so short that it also changes hands at random.
func testReplicasPayOnce(t *testing.T, database storetest.Database) {
	r := newRig(t, database)
	r.chain.Fund(r.address, funds)
	r.LockAmount = lockFor150
	r.pass(1)
	replica := func() (stop func()) {
		config := r.Config
		config.Store = db.New(database(t))
		return r.follow(config.Store, wallet.New(config))
	}
	running := []func(){replica(), replica()}
	const rounds = 4
	for round := range rounds {
		if round > 0 {
			r.submit(2)
		}
		r.await("a payment", func() bool { return len(r.core.Mempool()) > 0 })
		running[round%2]()
		running[round%2] = replica()
		r.mine()
		r.await("the block", func() bool { return r.waiting() == 0 && r.state().Height == r.chain.Height() })
	}
	r.checkAnchoredOnce()
	equal(t, len(r.core.Accepted()), rounds)
	spent, err := r.Store.DailyFees(t.Context(), network)
	check(t, err)
	equal(t, r.balance(), funds-lockFor150-spent)

	r.chain = r.chain.Fork(r.chain.Height() - 1)
	r.pass(2)
	r.await("the payment again", func() bool { return len(r.core.Mempool()) > 0 })
	equal(t, r.mine().TxID(), r.core.Accepted()[rounds-1].TxID())
}

func TestSearchIsNotMovedAheadOrByAnotherKey(t *testing.T) {
	r := start(t, nil)
	ahead := r.chain.Height() + 2
	check(t, wallet.New(r.Config).SearchFrom(t.Context(), ahead)) // No node has answered yet.
	r.stalls("with a lower height")
	check(t, wallet.New(r.Config).SearchFrom(t.Context(), ahead-1))
	equal(t, errors.Is(wallet.New(r.Config).SearchFrom(t.Context(), ahead), wallet.ErrBadStart), true)
	r.chain.Fund(r.address, funds)
	r.pass(1)
	r.finish(0)
	other := r.Config
	other.Account = account(t, "second")
	equal(t, errors.Is(wallet.New(other).SearchFrom(t.Context(), 0), wallet.ErrBadStart), true)
	equal(t, r.balance(), funds)
}

func TestDustDoesNotBlockABump(t *testing.T) {
	const dust = 546
	r := start(t, func(r *rig) { r.MaxFee = 1500 }, 1400+dust, dust)
	r.submit(1)
	check(t, r.work())
	r.pass(3)
	equal(t, r.confirm().Fee, 1400)
	r.finish(0)
}

func TestUnsentAnchorIsNotPricedAsAReplacement(t *testing.T) {
	r := start(t, func(r *rig) { r.MaxFee = 1200 }, funds)
	r.submit(1)
	r.files.failure = errors.New("down")
	r.stalls("Kubo does not take")
	r.files.failure, r.Fees.Initial = nil, 1100
	equal(t, r.confirm().Fee, 1100)
	r.finish(1)
}

func TestNodeThatRelaysNoDataIsNamed(t *testing.T) {
	r := start(t, nil, funds)
	r.core.Edit(func(call bitcointest.Call, honest any) any {
		if call.Method == "sendrawtransaction" {
			return bitcointest.Refusal{Code: -26, Message: "scriptpubkey"}
		}
		return honest
	})
	r.submit(1)
	r.stalls("datacarriersize")
	r.core.Edit(func(_ bitcointest.Call, honest any) any { return honest })
	r.confirm()
	r.finish(1)
}
