package wallet

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// maxLockMargin is for how many of its last blocks a lock is not named, since the anchor may be mined after its
// end. A short lock gives up a quarter of its time.
const maxLockMargin = 12

// locks returns the locks that the next block can spend, and those that hold in it.
func (t turn) locks(ctx context.Context) (ended, holding []ledger.Coin, err error) {
	all, err := t.Store.LockedCoins(ctx, t.Network)
	for _, lock := range all {
		if lock.SpendableFrom <= t.next {
			ended = append(ended, lock)
		} else {
			holding = append(holding, lock)
		}
	}
	return ended, holding, err
}

// usableLock returns how many operations the next batch may have, and the lock that allows more than the free ones.
func (t turn) usableLock(ctx context.Context) (lock ledger.Coin, allowance float64, err error) {
	_, holding, err := t.locks(ctx)
	if len(holding) == 0 || holding[0].SpendableFrom <= t.next+min(maxLockMargin, t.Fees.LockDuration/4) {
		return lock, fees.FreeOperations, err
	}
	lock = holding[0]
	start, err := t.Store.Blocks(ctx, t.Network, lock.Height, lock.Height)
	if len(start) == 0 {
		return lock, 0, cmp.Or(err, errMoved)
	}
	return lock, fees.Allowance(lock.Value, start[0].NormalizedFee), err
}

// beginLock makes, renews or releases the value time lock (§ Value Locking). While one holds it does nothing, even
// if the amount has been changed, so that there are never two.
func (t turn) beginLock(ctx context.Context) (hasMore bool, err error) {
	ended, holding, err := t.locks(ctx)
	if err != nil || len(holding) > 0 || t.LockAmount == 0 && len(ended) == 0 {
		return false, err
	}
	if t.LockAmount > 0 && fees.Allowance(t.LockAmount, t.normalized) <= fees.FreeOperations {
		return false, problem(fmt.Sprintf("no lock is made, since DIDRESOLVER_WRITER_LOCK_AMOUNT covers no more than "+
			"the %d operations that need none: each takes 60 times %d satoshis",
			fees.FreeOperations, int64(t.normalized)))
	}
	money, err := t.openPurse(ctx)
	if err != nil {
		return false, err
	}
	var o order
	if o.Lock = t.LockAmount; o.Lock > 0 {
		o.keep = t.MaxFee // A lock is of no use without the money for an anchor.
	}
	if len(money.coins) > 0 {
		o.Inputs = slices.Concat(money.coins[:1], ended)
	}
	p, err := money.sign(o)
	if err != nil {
		return false, problemWith("the value lock", err)
	}
	if err := t.commit(ctx, func(tx *db.Tx) error { return tx.AddPayment(ctx, t.Network, p) }); err != nil {
		return false, err
	}
	t.Log.InfoContext(ctx, "signed a change of the value lock",
		"locks", o.Lock, "ended_locks", len(ended), "fee", p.Fee, "txid", p.TxID)
	return true, nil
}
