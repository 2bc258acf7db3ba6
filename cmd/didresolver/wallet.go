package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/sidetree"
)

type walletCommand struct {
	SearchFrom *int64 `placeholder:"HEIGHT" help:"Have the server search the blocks from this one on for money that was sent long ago."`
}

func (c walletCommand) Run(ctx context.Context, in *invocation) error {
	err := in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		if c.SearchFrom != nil {
			if err := resolver.SearchWalletFrom(ctx, *c.SearchFrom); err != nil {
				return err
			}
		}
		wallet, err := resolver.Wallet(ctx)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintln(in.stdout, wallet.Address); err != nil {
			return err
		}
		describeWallet(in, wallet)
		return nil
	})
	if errors.Is(err, didresolver.ErrConfig) {
		return usageError{err}
	}
	return err
}

func describeWallet(in *invocation, w sidetree.Wallet) {
	if w.Height < 0 {
		in.tell(`The balance is not known until "didresolver serve" has searched the chain for this key.`)
	} else {
		in.tell(fmt.Sprintf("Balance: %d satoshis, as of block %d", w.Balance, w.Height))
	}
	if w.Maturing > 0 {
		in.tell(fmt.Sprintf("Miner's rewards that cannot be spent yet: %d", w.Maturing))
	}
	if w.Locked > 0 {
		in.tell(fmt.Sprintf("Locked: %d, up to block %d", w.Locked, w.LockEnd))
	}
	limit := in.settings.Writing.WriterMaxDailyFee
	in.tell(fmt.Sprintf("Fees in the last 24 hours: %d of at most %d", w.DailyFees, limit))
	if w.Unconfirmed != "" {
		in.tell(fmt.Sprintf("Waiting for a block: %s, with a fee of %d", w.Unconfirmed, w.UnconfirmedFee))
	}
	if w.Problem != "" {
		in.tell("Problem: " + w.Problem)
	}
}
