package db

import (
	"context"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// capPeriod is the time over which fees count towards the daily cap.
const capPeriod = 24 * time.Hour

// A Payment is a transaction of the writer's key. All its versions spend the same first coin, so at most one of
// them is mined. A height of 0 stands for none.
type Payment struct {
	ID          int64
	Fingerprint string
	// An anchor has an AnchorString and the URIs of its Files, and a lock has a LockAmount.
	AnchorString string
	Files        []string
	LockAmount   int64
	// HasBatch is set while operations in the queue are tied to the anchor string.
	HasBatch bool
	// FirstHeight and LastHeight bound the blocks in which the anchor can count.
	FirstHeight, LastHeight int64

	Version
	// SentHeight is the tip at which the node first took this version, and UnfundedHeight that since which the
	// chain lacks one of its inputs.
	SentHeight, UnfundedHeight int64
	// MinedHeight is the block that has some version. AnchoredHeight is the block in which the batch counts.
	MinedHeight, AnchoredHeight int64
}

// A Version is a signed transaction.
type Version struct {
	Inputs []string
	Fee    int64
	TxID   string
	Signed []byte
}

// Payments returns those that are not closed, the oldest first.
func (r Reader) Payments(ctx context.Context, network protocol.Network) (list []Payment, err error) {
	err = r.Each(ctx, `SELECT id, fingerprint, anchor_string, files, lock_amount, has_batch, first_height, last_height,
			inputs, fee, txid, signed, sent_height, unfunded_height, mined_height, anchored_height
		FROM sidetree_payments WHERE network = $1 AND NOT closed ORDER BY id`,
		[]any{network}, func(scan store.Scanner) error {
			var p Payment
			var files, inputs string
			err := scan(&p.ID, &p.Fingerprint, &p.AnchorString, &files, &p.LockAmount, &p.HasBatch, &p.FirstHeight,
				&p.LastHeight, &inputs, &p.Fee, &p.TxID, &p.Signed, &p.SentHeight, &p.UnfundedHeight, &p.MinedHeight,
				&p.AnchoredHeight)
			p.Files, p.Inputs = strings.Fields(files), strings.Fields(inputs)
			list = append(list, p)
			return err
		})
	return list, err
}

// DailyFees sums the highest fee of each payment that is unconfirmed, or was signed or mined in the last day.
func (r Reader) DailyFees(ctx context.Context, network protocol.Network) (sum int64, err error) {
	_, err = r.One(ctx, `SELECT CAST(COALESCE(SUM(fee), 0) AS BIGINT) FROM sidetree_payments
		WHERE network = $1 AND (paid_at > `+r.Now()+` - $2 OR mined_height = 0 AND NOT closed)`,
		[]any{network, capPeriod.Milliseconds()}, &sum)
	return sum, err
}

// AddPayment stores a payment that has just been signed, and drops those that no longer matter.
func (tx *Tx) AddPayment(ctx context.Context, network protocol.Network, p Payment) error {
	_, err := tx.Exec(ctx, `INSERT INTO sidetree_payments (id, network, fingerprint, anchor_string, files, lock_amount,
			has_batch, first_height, last_height, inputs, fee, txid, signed, paid_at)
		VALUES ((SELECT COALESCE(MAX(id), 0) + 1 FROM sidetree_payments),
			$1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, `+tx.Now()+`)`,
		network, p.Fingerprint, p.AnchorString, strings.Join(p.Files, " "), p.LockAmount, p.HasBatch, p.FirstHeight,
		p.LastHeight, strings.Join(p.Inputs, " "), p.Fee, p.TxID, p.Signed)
	if err != nil {
		return err
	}
	_, err = tx.Exec(ctx, `DELETE FROM sidetree_payments WHERE closed AND paid_at <= `+tx.Now()+` - $1`,
		capPeriod.Milliseconds())
	return err
}

// ReplaceVersion stores a version of a payment with a higher fee.
func (tx *Tx) ReplaceVersion(ctx context.Context, id int64, v Version) error {
	_, err := tx.Exec(ctx, `UPDATE sidetree_payments SET inputs = $2, fee = $3, txid = $4, signed = $5,
		sent_height = 0, paid_at = `+tx.Now()+` WHERE id = $1`,
		id, strings.Join(v.Inputs, " "), v.Fee, v.TxID, v.Signed)
	return err
}

// NoteWaiting stores a payment's SentHeight and UnfundedHeight.
func (tx *Tx) NoteWaiting(ctx context.Context, p Payment) error {
	_, err := tx.Exec(ctx, `UPDATE sidetree_payments SET sent_height = $2, unfunded_height = $3 WHERE id = $1`,
		p.ID, p.SentHeight, p.UnfundedHeight)
	return err
}

// FinishPayment closes a payment that no reorg is expected to take back.
func (tx *Tx) FinishPayment(ctx context.Context, network protocol.Network, p Payment) error {
	if p.HasBatch {
		if err := tx.ForgetBatch(ctx, network, p.AnchorString); err != nil {
			return err
		}
	}
	_, err := tx.Exec(ctx, `UPDATE sidetree_payments SET closed = TRUE WHERE id = $1`, p.ID)
	return err
}

// AbandonPayment closes a payment that is not mined, and lets its operations wait for another. Its fee counts for
// one more day, since it may be mined all the same.
func (tx *Tx) AbandonPayment(ctx context.Context, network protocol.Network, p Payment) error {
	if p.HasBatch {
		if err := tx.failAnchor(ctx, network, p); err != nil {
			return err
		}
	}
	_, err := tx.Exec(ctx, `UPDATE sidetree_payments SET closed = TRUE, paid_at = `+tx.Now()+` WHERE id = $1`, p.ID)
	return err
}

func (tx *Tx) failAnchor(ctx context.Context, network protocol.Network, p Payment) error {
	if err := tx.ReleaseBatch(ctx, network, p.AnchorString); err != nil {
		return err
	}
	_, err := tx.Exec(ctx,
		`UPDATE sidetree_payments SET has_batch = FALSE, last_height = 0, anchored_height = 0 WHERE id = $1`, p.ID)
	if err != nil {
		return err
	}
	return tx.CountFailedAnchor(ctx, network)
}

func (tx *Tx) setAnchored(ctx context.Context, network protocol.Network, p Payment, height int64) error {
	if err := tx.MarkAnchored(ctx, network, p.AnchorString, height > 0); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `UPDATE sidetree_payments SET anchored_height = $2 WHERE id = $1`, p.ID, height)
	return err
}

// SettlePayments marks the writer's batches that now count. It returns the anchor strings of those that were mined
// but that the rules ignore, whose operations wait again. It follows [Tx.Index] in the same transaction, so that a
// DID takes its next operation from the moment that the last one resolves.
func (tx *Tx) SettlePayments(ctx context.Context, network protocol.Network) (ignored []string, err error) {
	payments, err := tx.Payments(ctx, network)
	for _, p := range payments {
		if err != nil || !p.HasBatch || p.AnchoredHeight > 0 {
			continue
		}
		var counted evidence.Position
		var undecided int
		_, err = tx.One(ctx, `SELECT COALESCE(MIN(CASE WHEN NOT (unread OR waiting) AND fault = '' THEN txn END), 0),
				COUNT(CASE WHEN unread OR waiting THEN 1 END)
			FROM sidetree_anchors JOIN sidetree_batches USING (network, txn)
			WHERE network = $1 AND txn >= $2 AND anchor_string = $3`,
			[]any{network, evidence.At(p.FirstHeight, 0), []byte(p.AnchorString)}, &counted, &undecided)
		switch {
		case err != nil:
		case counted > 0:
			err = tx.setAnchored(ctx, network, p, counted.Height())
		case undecided == 0 && p.MinedHeight > 0:
			ignored, err = append(ignored, p.AnchorString), tx.failAnchor(ctx, network, p)
		}
	}
	return ignored, err
}
