package wallet

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/didresolver/didresolver/sidetree/internal/bitcoin"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

const (
	maxInputs = 100
	// inputSize is the bytes that spending a coin adds to a transaction.
	inputSize = 148
)

// A purse is what can be spent in a turn.
type purse struct {
	turn
	// coins begins with the change of the last payment. endedLocks can be spent too, but not as a first input.
	coins, endedLocks []ledger.Coin
	// dailyFees is what counts towards the daily cap, and rate the node's advice in satoshis for a byte.
	dailyFees int64
	rate      float64
}

func (t turn) openPurse(ctx context.Context) (p purse, err error) {
	p.turn = t
	if p.coins, err = t.Store.SpendableCoins(ctx, t.Network, t.next, maxInputs); err != nil {
		return p, err
	}
	if p.endedLocks, _, err = t.locks(ctx); err != nil {
		return p, err
	}
	p.dailyFees, err = t.Store.DailyFees(ctx, t.Network)
	p.rate = t.Node.FeeRate(ctx, patience)
	return p, err
}

// An order is what a payment must achieve.
type order struct {
	// The draft's inputs are those that must be spent, if there are any.
	bitcoin.Draft
	// operations is 0 unless the fee rules are to count the payment as an anchor.
	operations int
	// keep is how much must be left over.
	keep int64
	// replaces is the zero version for a new payment.
	replaces db.Version
	// outbids is set if nodes may hold the version that it replaces, or have asked for more than that paid.
	outbids bool
}

// ruleFee returns what the fee rules may ask for a batch, that many blocks after the next.
func (t turn) ruleFee(operations, delay int) int64 {
	if t.Fees == nil || operations == 0 {
		return 0
	}
	return fees.Least(operations, t.normalized*math.Pow(1+t.Fees.Fluctuation, float64(delay)))
}

// feeRange returns the least fee with which a transaction of that size is relayed and counts, and the fee that it
// should pay. It fails unless the caps allow the least.
func (p purse) feeRange(o order, size int64) (least, wanted int64, err error) {
	least = max(size, p.ruleFee(o.operations, 0))
	if old := o.replaces; o.outbids {
		// A replacement must pay for its own relay, and have the higher rate (BIP 125).
		least = max(least, old.Fee+size, old.Fee*size/int64(len(old.Signed))+1)
		wanted = old.Fee * 3 / 2
	}
	leftToday := p.MaxDailyFee - p.dailyFees + o.replaces.Fee
	switch {
	case least > p.MaxFee:
		return 0, 0, problem(fmt.Sprintf(
			"a transaction needs a fee of %d satoshis, which is more than DIDRESOLVER_WRITER_MAX_FEE allows", least))
	case least > leftToday:
		return 0, 0, problem(fmt.Sprintf("a transaction needs a fee of %d satoshis, which is more than "+
			"DIDRESOLVER_WRITER_MAX_DAILY_FEE leaves for now", least))
	}
	wanted = max(wanted, least, p.ruleFee(o.operations, patience), int64(math.Ceil(p.rate*float64(size))))
	return least, min(wanted, p.MaxFee, leftToday), nil
}

// fund chooses the inputs and the fee of an order. Every fee that the key signs comes from here.
func (p purse) fund(o order) (draft bitcoin.Draft, fee int64, err error) {
	const errNoCoins = problem(`the key has no confirmed coin to spend: send money to the address that ` +
		`"didresolver wallet" prints`)
	if draft = o.Draft; len(draft.Inputs) == 0 && len(p.coins) == 0 {
		return draft, 0, errNoCoins
	} else if len(draft.Inputs) == 0 {
		draft.Inputs = p.coins[:1]
	}
	others := slices.DeleteFunc(slices.Concat(p.coins, p.endedLocks), func(coin ledger.Coin) bool {
		return slices.Contains(draft.Inputs, coin) || float64(coin.Value) <= inputSize*p.rate
	})
	return p.gather(o, draft, others)
}

// gather adds coins to a draft until it can pay the wanted fee. Each makes it larger, and so may put even the least
// fee out of reach; the last draft that could pay its own least fee is then taken.
func (p purse) gather(
	o order, draft bitcoin.Draft, others []ledger.Coin,
) (affordable bitcoin.Draft, fee int64, _ error) {
	for ; ; draft.Inputs, others = append(slices.Clip(draft.Inputs), others[0]), others[1:] {
		size, err := p.Account.Size(draft)
		if err != nil {
			return draft, 0, err
		}
		least, wanted, err := p.feeRange(o, size)
		spare := draft.Spare() - o.keep
		if err == nil && spare >= least {
			affordable, fee = draft, min(wanted, spare)
		}
		switch {
		case err == nil && spare < wanted && len(others) > 0 && len(draft.Inputs) < maxInputs:
		case fee > 0:
			return affordable, fee, nil
		case err != nil:
			return draft, 0, err
		default:
			return draft, 0, problem(fmt.Sprintf(
				`the key lacks %d satoshis: send money to the address that "didresolver wallet" prints`, least-spare))
		}
	}
}

// sign returns a new payment for an order.
func (p purse) sign(o order) (db.Payment, error) {
	draft, fee, err := p.fund(o)
	if err != nil {
		return db.Payment{}, err
	}
	signed, err := p.Account.Sign(draft, fee)
	version := db.Version{Fee: fee, TxID: signed.ID, Signed: signed.Bytes}
	for _, coin := range draft.Inputs {
		version.Inputs = append(version.Inputs, coin.ID)
	}
	return db.Payment{Fingerprint: signed.Fingerprint, LockAmount: o.Lock, FirstHeight: p.next, Version: version}, err
}
