package db

import (
	"context"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A Wallet is what the store knows of the key that pays for a network's anchors.
type Wallet struct {
	// Owner is the key's hash. It is empty if the network never had a key.
	Owner string
	// Height is that of the last block that was searched for its coins.
	Height int64
	// Problem says what keeps it from paying. It is shown to clients.
	Problem       string
	FailedAnchors int64
}

// Wallet returns a network's wallet.
func (r Reader) Wallet(ctx context.Context, network protocol.Network) (w Wallet, err error) {
	_, err = r.One(ctx, `SELECT owner, height, problem, failed_anchors FROM sidetree_wallets WHERE network = $1`,
		[]any{network}, &w.Owner, &w.Height, &w.Problem, &w.FailedAnchors)
	return w, err
}

// ResetWallet forgets the coins of any earlier key. The search for the owner's goes on after a height.
func (tx *Tx) ResetWallet(ctx context.Context, network protocol.Network, owner string, height int64) error {
	if _, err := tx.Exec(ctx, `DELETE FROM sidetree_coins WHERE network = $1`, network); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `INSERT INTO sidetree_wallets (network, owner, height) VALUES ($1, $2, $3)
		ON CONFLICT (network) DO UPDATE SET owner = excluded.owner, height = excluded.height, problem = ''`,
		network, owner, height)
	return err
}

// SetWalletHeight has the search for coins go on after a height.
func (tx *Tx) SetWalletHeight(ctx context.Context, network protocol.Network, height int64) error {
	_, err := tx.Exec(ctx, `UPDATE sidetree_wallets SET height = $2 WHERE network = $1`, network, height)
	return err
}

// SetWalletProblem replaces [Wallet.Problem].
func (tx *Tx) SetWalletProblem(ctx context.Context, network protocol.Network, problem string) error {
	_, err := tx.Exec(ctx, `UPDATE sidetree_wallets SET problem = $2 WHERE network = $1`,
		network, store.AsText(problem))
	return err
}

// CountFailedAnchor raises [Wallet.FailedAnchors].
func (tx *Tx) CountFailedAnchor(ctx context.Context, network protocol.Network) error {
	_, err := tx.Exec(ctx, `UPDATE sidetree_wallets SET failed_anchors = failed_anchors + 1 WHERE network = $1`,
		network)
	return err
}

// AddStatement notes the coins that a block makes and spends, and the payments that it holds. A block may be
// searched again.
func (tx *Tx) AddStatement(ctx context.Context, network protocol.Network, statement ledger.Statement) error {
	for _, transfer := range statement.Transfers {
		if err := tx.addTransfer(ctx, network, transfer, statement.Height); err != nil {
			return err
		}
	}
	return tx.SetWalletHeight(ctx, network, statement.Height)
}

func (tx *Tx) addTransfer(ctx context.Context, network protocol.Network, t ledger.Transfer, height int64) error {
	for _, id := range t.Spent {
		const spend = `UPDATE sidetree_coins SET spent_height = $3 WHERE network = $1 AND id = $2`
		if _, err := tx.Exec(ctx, spend, network, id, height); err != nil {
			return err
		}
	}
	for _, coin := range t.Gained {
		_, err := tx.Exec(ctx, `INSERT INTO sidetree_coins (network, `+coinColumns+`)
			VALUES ($1, $2, $3, $4, $5, $6, $7)
			ON CONFLICT (network, id) DO UPDATE SET value = excluded.value, checksum = excluded.checksum`,
			network, coin.ID, coin.Kind, coin.Value, coin.Height, coin.SpendableFrom, coinChecksum(coin))
		if err != nil {
			return err
		}
	}
	if t.Fingerprint == "" {
		return nil
	}
	_, err := tx.Exec(ctx, `UPDATE sidetree_payments SET mined_height = $3, paid_at = `+tx.Now()+`
		WHERE network = $1 AND fingerprint = $2 AND mined_height = 0 AND NOT closed`, network, t.Fingerprint, height)
	return err
}

const (
	coinColumns = `id, kind, value, height, spendable_from, checksum`
	selectCoins = `SELECT ` + coinColumns + ` FROM sidetree_coins WHERE network = $1 AND spent_height = 0 `
)

// coinChecksum guards the fee caps. A signature does not cover the value of what it spends, so all that a damaged
// value is too low by would go to the miner.
func coinChecksum(c ledger.Coin) int64 { return store.Checksum(store.Number(c.Value)) }

func (r Reader) coins(ctx context.Context, query string, args ...any) (list []ledger.Coin, err error) {
	err = r.Each(ctx, selectCoins+query, args, func(scan store.Scanner) error {
		var c ledger.Coin
		var checksum int64
		err := scan(&c.ID, &c.Kind, &c.Value, &c.Height, &c.SpendableFrom, &checksum)
		if err == nil && checksum != coinChecksum(c) {
			err = store.Damagedf(`a coin of block %d is altered, which "wallet --search-from" mends`, c.Height)
		}
		list = append(list, c)
		return err
	})
	return list, err
}

// SpendableCoins returns coins that the block at a height can spend, without those of locks: first the newest
// change, and then the largest.
func (r Reader) SpendableCoins(
	ctx context.Context, network protocol.Network, height int64, limit int,
) ([]ledger.Coin, error) {
	return r.coins(ctx, `AND spendable_from <= $2 AND kind <> $3
		ORDER BY CASE WHEN kind = $4 THEN height ELSE 0 END DESC, value DESC, id LIMIT $5`,
		network, height, ledger.Locked, ledger.Change, limit)
}

// LockedCoins returns the locks that are not spent, whether or not they have ended, the newest first.
func (r Reader) LockedCoins(ctx context.Context, network protocol.Network) ([]ledger.Coin, error) {
	return r.coins(ctx, `AND kind = $2 ORDER BY height DESC, id`, network, ledger.Locked)
}

// UnspentCoins returns those of the named coins that exist and are not spent, in the same order.
func (r Reader) UnspentCoins(
	ctx context.Context, network protocol.Network, ids []string,
) (list []ledger.Coin, err error) {
	for _, id := range ids {
		found, err := r.coins(ctx, `AND id = $2`, network, id)
		if err != nil {
			return nil, err
		}
		list = append(list, found...)
	}
	return list, nil
}

// HasCoins reports whether any coin of the key's is known, even a spent one.
func (r Reader) HasCoins(ctx context.Context, network protocol.Network) (bool, error) {
	return r.One(ctx, `SELECT 1 FROM sidetree_coins WHERE network = $1 LIMIT 1`, []any{network}, new(int))
}

// Balance returns the value of the coins that the block after the last one searched can spend, and of the miner's
// rewards that it cannot spend yet.
func (r Reader) Balance(ctx context.Context, network protocol.Network) (spendable, maturing int64, err error) {
	_, err = r.One(ctx, `SELECT
			CAST(COALESCE(SUM(CASE WHEN spendable_from <= w.height + 1 THEN value END), 0) AS BIGINT),
			CAST(COALESCE(SUM(CASE WHEN spendable_from > w.height + 1 AND kind = $2 THEN value END), 0) AS BIGINT)
		FROM sidetree_coins JOIN sidetree_wallets w USING (network) WHERE network = $1 AND spent_height = 0`,
		[]any{network, ledger.Reward}, &spendable, &maturing)
	return spendable, maturing, err
}

// rollBackWallet undoes what the blocks above a height did to the coins and the payments. It is a part of every
// reorg, so that a process without the key cannot leave them behind.
func (tx *Tx) rollBackWallet(ctx context.Context, network protocol.Network, height int64) error {
	payments, err := tx.Payments(ctx, network)
	if err != nil {
		return err
	}
	for _, p := range payments {
		if p.AnchoredHeight > height {
			if err := tx.setAnchored(ctx, network, p, 0); err != nil {
				return err
			}
		}
	}
	for _, query := range []string{
		`UPDATE sidetree_payments SET mined_height = 0, sent_height = 0, unfunded_height = 0
			WHERE network = $1 AND mined_height > $2`,
		`UPDATE sidetree_payments SET first_height = $2 + 1 WHERE network = $1 AND first_height > $2`,
		`DELETE FROM sidetree_coins WHERE network = $1 AND height > $2`,
		`UPDATE sidetree_coins SET spent_height = 0 WHERE network = $1 AND spent_height > $2`,
		`UPDATE sidetree_wallets SET height = $2 WHERE network = $1 AND height > $2`,
	} {
		if _, err := tx.Exec(ctx, query, network, height); err != nil {
			return err
		}
	}
	return nil
}
