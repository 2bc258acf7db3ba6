// Package wallet anchors the queue's batches on Bitcoin, and pays for them with one key (§ Proof of Fee).
//
// It has one payment under way at a time, which spends the change of the one before. A payment is stored before it
// is sent, and all else is read from the store at each step, so the process may be killed at any moment.
package wallet

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/bitcoin"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// These count blocks.
const (
	// patience is how long a payment may wait before its fee is raised.
	patience = 3
	// safeDepth is how long a payment's coins must be gone before it is given up, and how deep the last payment of
	// a key must lie before another key takes over.
	safeDepth = 6
	// finalDepth is how long a payment and its operations are kept in case of a reorg.
	finalDepth = 36
)

// errMoved means that the chain has changed since a step began.
var errMoved = errors.New("the chain has moved")

// A problem says why the wallet cannot pay, and what to do about that. It may be shown to clients.
type problem = ledger.NodeError

// Files is a content-addressed network that takes files.
type Files interface {
	// Publish returns once the file is pinned under its URI.
	Publish(ctx context.Context, file protocol.File) error
}

// Config holds the settings of a [Wallet].
type Config struct {
	Network protocol.Network
	Genesis int64
	Prefix  string
	// Fees is nil where every anchor counts.
	Fees *fees.Rules
	// Interval is the longest that an operation waits for its batch to fill.
	Interval time.Duration
	// The amounts are in satoshis. With a LockAmount of 0 no lock is made.
	MaxFee, MaxDailyFee, LockAmount int64

	Account *bitcoin.Account
	Node    *bitcoin.Node
	Files   Files
	Store   *db.Store
	Log     *slog.Logger
}

// A Wallet is an [observer.Writer]. Its steps must not overlap.
type Wallet struct {
	Config
	// The rest only spares the nodes repeated calls. published is the last anchor string whose files Kubo took.
	published string
	sent      sending
}

// A sending is a version of a payment that the node took.
type sending struct {
	txid string
	tip  evidence.Hash
	at   time.Time
}

// New returns a wallet, without connecting to a node.
func New(config Config) *Wallet { return &Wallet{Config: config} }

// Step implements [observer.Writer].
func (w *Wallet) Step(ctx context.Context, commit observer.Commit) (hasMore bool, err error) {
	status, err := w.Store.Status(ctx, w.Network)
	if err != nil || status.NodeHeight < 0 {
		return false, err
	}
	state, err := w.Store.Wallet(ctx, w.Network)
	if err != nil {
		return false, err
	}
	switch {
	case state.Owner != w.Account.Owner():
		hasMore, err = true, commit(ctx, func(tx *db.Tx) error { return w.adopt(ctx, tx, w.searchStart(status)) })
	case state.Height < status.Height:
		hasMore, err = true, w.search(ctx, commit, state.Height, status.Height)
	case state.Height == status.Height && (status.Synced || status.InGrace):
		hasMore, err = w.pay(ctx, commit, state.Height)
	case w.isAhead(state.Height, status) && status.Synced: // The height was given before any node had answered.
		err = errSearchAhead
	default: // The observer reports why it is behind.
		return false, nil
	}
	if errors.Is(err, errMoved) {
		return false, nil // The scan's next commit brings another step.
	}
	if cause := err; publicCause(cause) != state.Problem && ctx.Err() == nil && (cause != nil || !hasMore) {
		err = errors.Join(cause, commit(ctx, func(tx *db.Tx) error { return w.noteProblem(ctx, tx, cause) }))
	}
	return hasMore && err == nil, err
}

// noteProblem stores a new problem, or that there is none. A refusal counts once, however often it is tried again.
func (w *Wallet) noteProblem(ctx context.Context, tx *db.Tx, cause error) error {
	if errors.Is(cause, errNotPublished) || errors.Is(cause, errOtherCID) || errors.Is(cause, bitcoin.ErrRejected) {
		if err := tx.CountFailedAnchor(ctx, w.Network); err != nil {
			return err
		}
	}
	return tx.SetWalletProblem(ctx, w.Network, publicCause(cause))
}

func publicCause(err error) string {
	if known, ok := errors.AsType[problem](err); ok {
		return known.Error()
	} else if err != nil {
		return "anchoring fails; the log has the cause"
	}
	return ""
}

// A turn is one step at the tip of the chain.
type turn struct {
	*Wallet
	tip protocol.Block
	// next is the height of the first block that a payment can be in, and normalized the fee rules' fee there.
	next       int64
	normalized float64
	// commit fails with errMoved unless tip is still the last block, and the last that was searched.
	commit observer.Commit
}

func (w *Wallet) newTurn(ctx context.Context, commit observer.Commit, height int64) (turn, error) {
	window := int64(1)
	if w.Fees != nil {
		window = w.Fees.Window
	}
	blocks, err := w.Store.Blocks(ctx, w.Network, max(height+1-window, w.Genesis), height)
	if err != nil {
		return turn{}, err
	} else if len(blocks) == 0 || blocks[len(blocks)-1].Height != height {
		return turn{}, errMoved
	}
	t := turn{Wallet: w, tip: blocks[len(blocks)-1], next: height + 1}
	if w.Fees != nil {
		t.normalized = w.Fees.Normalized(blocks)
	}
	t.commit = func(ctx context.Context, change func(*db.Tx) error) error {
		return commit(ctx, func(tx *db.Tx) error {
			if last, err := tx.LastBlock(ctx, w.Network); err != nil {
				return err
			} else if last.Hash != t.tip.Hash {
				return errMoved
			}
			if err := w.checkHeight(ctx, tx, height); err != nil {
				return err
			}
			return change(tx)
		})
	}
	return t, nil
}

// pay attends to the oldest payment that is not confirmed, or makes a new one if there is none. There are several
// only after a reorg, and then each needs the change of the one before.
func (w *Wallet) pay(ctx context.Context, commit observer.Commit, height int64) (hasMore bool, err error) {
	t, err := w.newTurn(ctx, commit, height)
	if err != nil {
		return false, err
	}
	payments, err := w.Store.Payments(ctx, w.Network)
	if err != nil {
		return false, err
	}
	for _, p := range payments {
		switch {
		case p.MinedHeight == 0:
			return t.attend(ctx, p)
		case p.HasBatch && p.AnchoredHeight == 0: // Its lock is being checked.
			return false, nil
		case isDeep(p, height, finalDepth):
			return true, t.commit(ctx, func(tx *db.Tx) error { return tx.FinishPayment(ctx, w.Network, p) })
		}
	}
	return t.begin(ctx)
}

// isDeep reports whether a payment and its batch have that many confirmations.
func isDeep(p db.Payment, tip, depth int64) bool {
	return p.MinedHeight > 0 && (!p.HasBatch || p.AnchoredHeight > 0) &&
		tip+1-max(p.MinedHeight, p.AnchoredHeight) >= depth
}
