package wallet

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/didresolver/didresolver/sidetree/internal/bitcoin"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/queue"
)

// maxAnchorSize is that of an anchor string with a count of five digits and a CID of version 0.
const maxAnchorSize = 5 + 1 + 46

// MaxPrefixSize leaves room for any anchor string in the data that nodes relay.
const MaxPrefixSize = bitcoin.MaxData - maxAnchorSize

// begin makes the next payment, if one is due. A lock comes first, but one that cannot be paid for holds up no batch.
func (t turn) begin(ctx context.Context) (hasMore bool, err error) {
	hasMore, lockErr := t.beginLock(ctx)
	if _, isProblem := errors.AsType[problem](lockErr); hasMore || lockErr != nil && !isProblem {
		return hasMore, lockErr
	}
	if hasMore, err = t.beginAnchor(ctx); hasMore {
		return true, err
	}
	return false, cmp.Or(err, lockErr)
}

// beginAnchor cuts a batch and signs its anchor, in one transaction of the store.
func (t turn) beginAnchor(ctx context.Context) (hasMore bool, err error) {
	terms, lastHeight, err := t.terms(ctx)
	if err != nil {
		return false, err
	}
	if isDue, err := queue.IsDue(ctx, t.Store.Reader, t.Network, t.Interval, terms.MaxOperations); !isDue {
		return false, err
	}
	money, err := t.openPurse(ctx)
	if err != nil {
		return false, err
	}
	if terms.MaxOperations, err = money.affordable(terms.MaxOperations); err != nil {
		return false, err
	}
	var batch queue.Batch
	var p db.Payment
	err = t.commit(ctx, func(tx *db.Tx) (err error) {
		if batch, err = queue.Cut(ctx, tx, terms); err != nil || batch.Operations == 0 {
			return err
		}
		draft := bitcoin.Draft{Data: t.Prefix + batch.AnchorString}
		if p, err = money.sign(order{Draft: draft, operations: batch.Operations}); err != nil {
			return err
		}
		if p.AnchorString, p.HasBatch = batch.AnchorString, true; batch.Operations > fees.FreeOperations {
			p.LastHeight = lastHeight
		}
		for _, file := range batch.Files {
			p.Files = append(p.Files, file.URI)
		}
		return tx.AddPayment(ctx, t.Network, p)
	})
	if err == nil && batch.Dropped > 0 {
		t.Log.ErrorContext(ctx, "dropped operations that no batch can hold", "count", batch.Dropped)
	}
	if err != nil || batch.Operations == 0 {
		return false, err
	}
	t.Log.InfoContext(ctx, "signed an anchor", "anchor", p.AnchorString, "fee", p.Fee, "txid", p.TxID)
	return true, nil
}

// terms returns what the next batch may hold, and the last height at which its lock holds.
func (t turn) terms(ctx context.Context) (terms queue.Terms, lastHeight int64, err error) {
	rules, err := t.Store.Rules(ctx, t.Network, t.next)
	if err != nil {
		return terms, 0, err
	}
	terms = queue.Terms{Network: t.Network, Rules: rules, Height: t.next}
	terms.MaxOperations = min(rules.MaxOperations, rules.LockAbove)
	if t.Fees == nil {
		return terms, 0, nil
	}
	lock, allowance, err := t.usableLock(ctx)
	if terms.MaxOperations = int(min(allowance, float64(rules.MaxOperations))); allowance > fees.FreeOperations {
		terms.WriterLockID, lastHeight = t.Account.LockID(lock), lock.SpendableFrom-1
	}
	return terms, lastHeight, err
}

// affordable lowers a number of operations until their anchor can be paid for. That is known before the batch is
// cut, which is too much work to repeat at each poll.
func (p purse) affordable(operations int) (int, error) {
	// Up to this many, the fee rules ask the same.
	const atBaseFee = 1000
	draft := bitcoin.Draft{Data: p.Prefix + strings.Repeat("x", maxAnchorSize)}
	for ; ; operations = max(operations*9/10, atBaseFee) {
		if _, _, err := p.fund(order{Draft: draft, operations: operations}); err == nil || operations <= atBaseFee {
			return operations, err
		}
	}
}
