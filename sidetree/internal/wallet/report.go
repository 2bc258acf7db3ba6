package wallet

import (
	"context"

	"github.com/didresolver/didresolver/sidetree/internal/db"
)

// A Report is what the store knows of the key. The package sidetree has its public form, and describes each field.
type Report struct {
	Address           string
	Height            int64
	Balance, Maturing int64
	Locked, LockEnd   int64
	DailyFees         int64
	Unconfirmed       string
	UnconfirmedFee    int64
	FailedAnchors     int64
	Problem           string
}

// Report asks no node, so any process can call it.
func (w *Wallet) Report(ctx context.Context) (r Report, err error) {
	r.Address, r.Height = w.Account.Address(w.Node.Chain()), -1
	err = w.Store.Read(ctx, func(from db.Reader) error {
		state, err := from.Wallet(ctx, w.Network)
		if err != nil {
			return err
		}
		r.FailedAnchors, r.Problem = state.FailedAnchors, state.Problem
		if r.DailyFees, err = from.DailyFees(ctx, w.Network); err != nil || state.Owner != w.Account.Owner() {
			return err
		}
		r.Height = state.Height
		return w.reportCoins(ctx, from, &r)
	})
	return r, err
}

func (w *Wallet) reportCoins(ctx context.Context, from db.Reader, r *Report) (err error) {
	if r.Balance, r.Maturing, err = from.Balance(ctx, w.Network); err != nil {
		return err
	}
	locks, err := from.LockedCoins(ctx, w.Network)
	if err != nil {
		return err
	}
	for _, lock := range locks {
		if last := lock.SpendableFrom - 1; last > r.Height {
			r.Locked, r.LockEnd = r.Locked+lock.Value, max(r.LockEnd, last)
		}
	}
	payments, err := from.Payments(ctx, w.Network)
	for _, p := range payments {
		if p.MinedHeight == 0 && r.Unconfirmed == "" {
			r.Unconfirmed, r.UnconfirmedFee = p.TxID, p.Fee
		}
	}
	return err
}
