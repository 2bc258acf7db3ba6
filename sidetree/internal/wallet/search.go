package wallet

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
)

const (
	// lookBack is how many blocks before a key's first use are searched for its coins: two weeks' worth.
	lookBack        = 2016
	blocksPerCommit = 32
	parallelBlocks  = 2
)

const errOtherKey = problem("the payments of an earlier key are not yet 6 blocks deep: " +
	"set DIDRESOLVER_WRITER_KEY_FILE to that key until they are")

const errOtherKeyLock = problem("an earlier key has money in a value lock: set DIDRESOLVER_WRITER_KEY_FILE to that " +
	"key, without DIDRESOLVER_WRITER_LOCK_AMOUNT, until the lock has ended and is released")

const errSearchAhead = problem(`the search for the key's coins begins after the node's last block: ` +
	`run "didresolver wallet --search-from" with a lower height`)

// searchStart returns the height after which the search for a new key's coins begins.
func (w *Wallet) searchStart(status db.Status) int64 {
	first := status.NodeHeight + 1 - lookBack
	if w.Fees != nil { // A lock that another store made must be found, to be released and not made twice.
		first -= w.Fees.LockDuration
	}
	return max(first, w.Genesis) - 1
}

// adopt makes the key the network's.
func (w *Wallet) adopt(ctx context.Context, tx *db.Tx, height int64) error {
	payments, err := tx.Payments(ctx, w.Network)
	if err != nil {
		return err
	}
	tip, err := tx.Height(ctx, w.Network)
	if err != nil {
		return err
	}
	for _, p := range payments {
		if !isDeep(p, tip, safeDepth) {
			return errOtherKey
		}
		if err := tx.FinishPayment(ctx, w.Network, p); err != nil {
			return err
		}
	}
	// No other wallet would find a lock's coin, since it does not pay to the key's address.
	if locks, err := tx.LockedCoins(ctx, w.Network); err != nil {
		return err
	} else if len(locks) > 0 {
		return errOtherKeyLock
	}
	return tx.ResetWallet(ctx, w.Network, w.Account.Owner(), height)
}

// search notes the key's coins in the next blocks after a height. It follows the observer's scan, whose blocks
// say which chain is meant, and which takes the coins back in a reorg.
func (w *Wallet) search(ctx context.Context, commit observer.Commit, height, tip int64) error {
	statements := make([]ledger.Statement, min(tip-height, blocksPerCommit))
	downloads, downloading := errgroup.WithContext(ctx)
	downloads.SetLimit(parallelBlocks)
	for i := range statements {
		downloads.Go(func() (err error) {
			statements[i], err = w.Node.Statement(downloading, w.Account, height+1+int64(i))
			return err
		})
	}
	if err := downloads.Wait(); err != nil {
		return fmt.Errorf("searching for the key's coins: %w", err)
	}
	return commit(ctx, func(tx *db.Tx) error {
		if err := w.checkHeight(ctx, tx, height); err != nil {
			return err
		}
		blocks, err := tx.Blocks(ctx, w.Network, height+1, height+int64(len(statements)))
		if err != nil {
			return err
		}
		for i, statement := range statements {
			if i >= len(blocks) || blocks[i].Hash != statement.Block {
				return errMoved
			}
			if err := tx.AddStatement(ctx, w.Network, statement); err != nil {
				return err
			}
		}
		return nil
	})
}

// checkHeight fails if a reorg or another process has moved the search.
func (w *Wallet) checkHeight(ctx context.Context, tx *db.Tx, height int64) error {
	state, err := tx.Wallet(ctx, w.Network)
	if err == nil && (state.Height != height || state.Owner != w.Account.Owner()) {
		return errMoved
	}
	return err
}

// isAhead reports whether a search that goes on after a height would leave out blocks that are yet to come.
func (w *Wallet) isAhead(height int64, status db.Status) bool {
	return height > max(status.NodeHeight, status.Height, w.Genesis-1)
}

// ErrBadStart marks a height that [Wallet.SearchFrom] refuses.
var ErrBadStart = errors.New("the search cannot begin there")

// SearchFrom has the server search the blocks from a height on for the key's coins. It needs no lease.
func (w *Wallet) SearchFrom(ctx context.Context, first int64) error {
	if first < 0 || first >= evidence.HeightLimit {
		return fmt.Errorf("%w: %d is not the height of a block", ErrBadStart, first)
	}
	height := max(first, w.Genesis) - 1
	if status, err := w.Store.Status(ctx, w.Network); err != nil {
		return err
	} else if status.NodeHeight >= 0 && w.isAhead(height, status) {
		return fmt.Errorf("%w: the node's last known block is %d", ErrBadStart, status.NodeHeight)
	}
	return w.Store.Write(ctx, func(tx *db.Tx) error {
		state, err := tx.Wallet(ctx, w.Network)
		switch {
		case err != nil:
			return err
		case state.Owner == "":
			return w.adopt(ctx, tx, height)
		case state.Owner != w.Account.Owner():
			return fmt.Errorf("%w: the store has the coins of another key than that in DIDRESOLVER_WRITER_KEY_FILE; "+
				"to change the key, start the server with the new one first", ErrBadStart)
		}
		if hasCoins, err := tx.HasCoins(ctx, w.Network); err != nil {
			return err
		} else if hasCoins && height > state.Height {
			return fmt.Errorf("%w: the blocks from %d on may spend coins that are known", ErrBadStart, state.Height+1)
		}
		return tx.SetWalletHeight(ctx, w.Network, height)
	})
}
