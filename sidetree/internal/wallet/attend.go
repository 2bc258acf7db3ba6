package wallet

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/bitcoin"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// resendInterval is how often a payment is sent between blocks, in case the node has lost its mempool.
const resendInterval = time.Minute

const (
	errUnfunded = problem("a transaction spends a coin that the chain no longer has: " +
		"unless the coin comes back within 6 blocks, another transaction takes its place")
	errNotPublished = problem("Kubo does not take the batch's files, so its anchor is not sent; the log has the cause")
	errOtherCID     = problem("Kubo gives a file another CID than its batch does, so the anchor is not sent")
)

// attend sees a payment into a block.
func (t turn) attend(ctx context.Context, p db.Payment) (hasMore bool, err error) {
	inputs, err := t.Store.UnspentCoins(ctx, t.Network, p.Inputs)
	isFunded := len(inputs) == len(p.Inputs)
	switch {
	case err != nil:
		return false, err
	case p.LastHeight > 0 && t.next > p.LastHeight:
		// The next payment spends the same first coin, so it replaces this one if the caps let it pay enough.
		return true, t.abandon(ctx, p, "its value lock has ended")
	case !isFunded && p.UnfundedHeight == 0:
		p.UnfundedHeight = t.tip.Height
		return true, t.noteWaiting(ctx, p)
	case !isFunded && t.tip.Height-p.UnfundedHeight >= safeDepth:
		return true, t.abandon(ctx, p, "a coin that it spends is gone")
	case !isFunded:
		return false, errUnfunded
	case p.UnfundedHeight > 0:
		p.UnfundedHeight, p.SentHeight = 0, 0
		return true, t.noteWaiting(ctx, p)
	case p.Fee < t.ruleFee(operationsOf(p), 0):
		// If the node has a version after all, it will ask for more.
		return true, t.bump(ctx, p, inputs, p.SentHeight > 0, "the fee rules ask for more")
	}
	switch err := t.send(ctx, p); {
	case errors.Is(err, bitcoin.ErrFeeTooLow):
		return true, t.bump(ctx, p, inputs, true, "the node asks for more")
	case err != nil:
		return false, err
	case p.SentHeight == 0:
		p.SentHeight = t.tip.Height
		return false, t.noteWaiting(ctx, p)
	case t.tip.Height-p.SentHeight >= patience:
		return true, t.bump(ctx, p, inputs, true, "it is stuck")
	}
	return false, nil
}

// operationsOf returns 0 for a payment that need not count as an anchor.
func operationsOf(p db.Payment) (count int) {
	if text, _, _ := strings.Cut(p.AnchorString, "."); p.HasBatch {
		count, _ = strconv.Atoi(text) // The queue has written it.
	}
	return count
}

func (t turn) noteWaiting(ctx context.Context, p db.Payment) error {
	return t.commit(ctx, func(tx *db.Tx) error { return tx.NoteWaiting(ctx, p) })
}

func (t turn) abandon(ctx context.Context, p db.Payment, reason string) error {
	err := t.commit(ctx, func(tx *db.Tx) error { return tx.AbandonPayment(ctx, t.Network, p) })
	if err == nil {
		t.Log.WarnContext(ctx, "gave up a transaction; any operations in it wait again",
			"txid", p.TxID, "reason", reason)
	}
	return err
}

// send broadcasts a payment once its files can be had.
func (t turn) send(ctx context.Context, p db.Payment) error {
	if t.sent.txid == p.TxID && t.sent.tip == t.tip.Hash && time.Since(t.sent.at) < resendInterval {
		return nil
	}
	if p.AnchorString != "" && p.AnchorString != t.published {
		if err := t.publish(ctx, p.Files); err != nil {
			return err
		}
		t.published = p.AnchorString
	}
	if err := t.Node.Broadcast(ctx, p.Signed); err != nil {
		return fmt.Errorf("sending the transaction %s: %w", p.TxID, err)
	}
	t.sent = sending{p.TxID, t.tip.Hash, time.Now()}
	return nil
}

func (t turn) publish(ctx context.Context, uris []string) error {
	for _, uri := range uris {
		file, found, err := t.Store.File(ctx, uri)
		if err != nil {
			return err
		} else if !found {
			return fmt.Errorf("the store lacks the file %s of the batch", uri)
		}
		if err := t.Files.Publish(ctx, file); errors.Is(err, ipfs.ErrOtherCID) {
			return fmt.Errorf("%w: %w", errOtherCID, err)
		} else if err != nil {
			return fmt.Errorf("%w: %w", errNotPublished, err)
		}
	}
	return nil
}

// bump stores a version with a higher fee, which the next step sends. It spends all that the earlier ones do.
func (t turn) bump(ctx context.Context, p db.Payment, inputs []ledger.Coin, outbids bool, reason string) error {
	money, err := t.openPurse(ctx)
	if err != nil {
		return err
	}
	draft := bitcoin.Draft{Inputs: inputs, Lock: p.LockAmount}
	if p.AnchorString != "" {
		draft.Data = t.Prefix + p.AnchorString
	}
	next, err := money.sign(order{Draft: draft, operations: operationsOf(p), replaces: p.Version, outbids: outbids})
	if err != nil {
		return problemWith("raising a fee, since "+reason, err)
	}
	if err := t.commit(ctx, func(tx *db.Tx) error { return tx.ReplaceVersion(ctx, p.ID, next.Version) }); err != nil {
		return err
	}
	t.Log.InfoContext(ctx, "raised a fee", "reason", reason, "from", p.Fee, "to", next.Fee, "txid", next.TxID)
	return nil
}

// problemWith says what a problem is about, in the part of it that clients see.
func problemWith(subject string, err error) error {
	if known, ok := errors.AsType[problem](err); ok {
		return problem(subject+": ") + known
	}
	return err
}
