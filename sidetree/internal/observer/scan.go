package observer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"

	"golang.org/x/sync/errgroup"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

const (
	blocksPerCommit = 64
	parallelBlocks  = 6
	// pollsPerStall is how many poll intervals a node may take to answer before the network stops counting as
	// synced.
	pollsPerStall = 2
	minStall      = time.Second
)

// errChainMoved usually means a reorg during a step. The first time, the scan goes on at once without logging it,
// since the next step finds the fork.
var errChainMoved = errors.New("the node's blocks do not follow one another")

const slowNode = "the Bitcoin node is slow to answer: check its load, and any firewall on the way"

type scanner struct {
	*leader
	progress progress
	// kept holds, by height, the blocks that were downloaded beyond one that failed, for use in the next step.
	kept map[int64]ledger.Block
}

func (l *leader) scan(ctx context.Context) {
	s := scanner{leader: l, progress: progress{log: l.Log, since: time.Now()}}
	failures := failureLog{log: l.Log, subject: "the scan"}
	for movedBefore, lastCause := false, ""; ; {
		hasMore, err := s.step(ctx)
		if moved := errors.Is(err, errChainMoved); moved && !movedBefore {
			l.updateReport(func(r *db.Report) { r.NodeIsCurrent = false })
			movedBefore = true
			continue
		}
		movedBefore = false
		// A new cause is logged at once: a node that starts, for example, is first unreachable and then warming
		// up.
		if err != nil && publicCause(err) != lastCause {
			lastCause, failures.loggedAt = publicCause(err), time.Time{}
		}
		if failures.note(ctx, err); err != nil {
			l.publishReport(ctx, func(r *db.Report) { r.NodeIsCurrent, r.LedgerProblem = false, publicCause(err) })
		}
		if ctx.Err() != nil || !hasMore && !pause(ctx, l.Poll, nil) {
			return
		}
	}
}

// publicCause describes an error for clients. It leaves out network errors, which may reveal addresses.
func publicCause(err error) string {
	if nodeErr, ok := errors.AsType[ledger.NodeError](err); ok {
		return nodeErr.Error()
	}
	return "the scan of the Bitcoin node fails; the log has the cause"
}

// step stores the next blocks, or rolls back those that have left the chain.
func (s *scanner) step(ctx context.Context) (hasMore bool, err error) {
	// A call's timeout is far longer than the time for which a stalled node may still be reported as synced.
	stall := time.AfterFunc(max(pollsPerStall*s.Poll, minStall), func() {
		s.updateReport(func(r *db.Report) {
			r.NodeIsCurrent, r.LedgerProblem = false, cmp.Or(r.LedgerProblem, slowNode)
		})
	})
	defer stall.Stop()
	tip, err := s.Ledger.Tip(ctx)
	if err != nil {
		return false, err
	}
	// The heartbeat must not go on saying "synced" while the calls below stall.
	s.updateReport(func(r *db.Report) {
		r.NodeHeight, r.NodeIsCurrent = tip.Height, r.NodeIsCurrent && r.NodeHeight == tip.Height
	})
	height, err := s.Store.Height(ctx, s.lease.Network)
	if err == nil && height >= s.Genesis {
		_, err = s.block(ctx, s.Genesis) // The blocks of an archive may begin later.
	}
	if err != nil {
		return false, err
	}
	height = max(height, s.Genesis-1)
	// A node whose chain is shorter but otherwise the same is reloading its blocks, so nothing is rolled back. The
	// reference implementation treats this as a reorg.
	shared, err := s.lastShared(ctx, min(height, tip.Height))
	if err != nil {
		return false, err
	}
	stall.Stop()
	if shared < min(height, tip.Height) {
		s.updateReport(func(r *db.Report) { r.NodeIsCurrent = false })
		s.Log.WarnContext(ctx, "taking back blocks that have left the chain", "from", height, "to", shared)
		err := s.commit(ctx, func(tx *db.Tx) error { return tx.RollBack(ctx, s.lease.Network, shared) })
		return err == nil, err
	}
	if height >= tip.Height {
		s.publishReport(ctx, func(r *db.Report) { r.NodeIsCurrent, r.LedgerProblem = !tip.Behind, "" })
		s.progress.scanned(ctx, 0, tip.Height, tip.Height)
		return false, nil
	}
	s.updateReport(func(r *db.Report) { r.NodeIsCurrent = !tip.Behind })
	blocks, failure := s.download(ctx, height+1, min(height+blocksPerCommit, tip.Height))
	if len(blocks) == 0 {
		return false, failure
	}
	if err := s.append(ctx, blocks); err != nil {
		return false, err
	}
	s.progress.scanned(ctx, len(blocks), height+int64(len(blocks)), tip.Height)
	return true, failure
}

// lastShared returns the greatest height, up to limit, at which the node has the stored block.
func (s *scanner) lastShared(ctx context.Context, limit int64) (int64, error) {
	shared, differs := min(s.Genesis-1, limit), limit+1
	for height := limit; differs-shared > 1; height = shared + (differs-shared)/2 {
		stored, err := s.block(ctx, height)
		if err != nil {
			return 0, err
		}
		hash, err := s.Ledger.BlockHash(ctx, height)
		if err != nil {
			return 0, err
		}
		if hash == stored.Hash {
			shared = height
		} else {
			differs = height
		}
	}
	return shared, nil
}

const errGap = ledger.NodeError(
	"the stored blocks do not begin at the genesis height: import the whole archive, or none of its blocks")

func (l *leader) block(ctx context.Context, height int64) (protocol.Block, error) {
	blocks, err := l.Store.Blocks(ctx, l.lease.Network, height, height)
	if err != nil {
		return protocol.Block{}, err
	}
	if len(blocks) == 0 {
		return protocol.Block{}, errGap
	}
	return blocks[0], nil
}

func (s *scanner) append(ctx context.Context, blocks []ledger.Block) error {
	first, window := blocks[0].Height, int64(1)
	if s.Fees != nil {
		window = s.Fees.Window
	}
	earlier, err := s.Store.Blocks(ctx, s.lease.Network, max(first-window, s.Genesis), first-1)
	if err != nil {
		return err
	}
	err = s.commit(ctx, func(tx *db.Tx) error {
		if _, err := tx.AddSettings(ctx, s.Settings); err != nil {
			return err
		}
		previous, err := tx.LastBlock(ctx, s.lease.Network)
		if err != nil {
			return err
		}
		for _, block := range blocks {
			if block.Height > s.Genesis && (block.Previous != previous.Hash || block.Height != previous.Height+1) {
				return errChainMoved
			}
			previous = protocol.Block{
				Network: s.lease.Network, Height: block.Height, Hash: block.Hash,
				Fees: block.Fees, Transactions: block.Transactions,
			}
			if s.Fees != nil {
				previous.NormalizedFee = s.Fees.Normalized(earlier)
			}
			earlier = append(earlier, previous)
			rules, err := tx.Rules(ctx, s.lease.Network, block.Height)
			if err == nil {
				err = tx.AppendBlock(ctx, previous, s.admitted(ctx, rules.Limits, block, previous.NormalizedFee))
			}
			if err != nil {
				return err
			}
		}
		s.updateReport(func(r *db.Report) { r.LedgerProblem = "" })
		return nil
	})
	s.wakeFetcher()
	return err
}

// download returns the blocks before the first that fails, and keeps the later ones for the next step.
func (s *scanner) download(ctx context.Context, first, last int64) ([]ledger.Block, error) {
	blocks, arrived := make([]ledger.Block, last-first+1), make([]bool, last-first+1)
	var downloads errgroup.Group
	var hasFailed atomic.Bool
	downloads.SetLimit(parallelBlocks)
	for i := 0; i < len(blocks) && !hasFailed.Load(); i++ {
		downloads.Go(func() (err error) {
			if blocks[i], err = s.downloadBlock(ctx, first+int64(i)); err != nil {
				hasFailed.Store(true)
				return fmt.Errorf("reading block %d: %w", first+int64(i), err)
			}
			arrived[i] = true
			return nil
		})
	}
	err := downloads.Wait()
	count, kept := 0, map[int64]ledger.Block{}
	for i, block := range blocks {
		earlier, wasKept := s.kept[first+int64(i)]
		switch {
		case arrived[i] && i == count:
			count++
		case arrived[i]:
			kept[block.Height] = block
		case wasKept:
			kept[earlier.Height] = earlier
		}
	}
	s.kept = kept
	return blocks[:count], err
}

func (s *scanner) downloadBlock(ctx context.Context, height int64) (ledger.Block, error) {
	if block, ok := s.kept[height]; ok {
		// It may have left the chain since.
		if hash, err := s.Ledger.BlockHash(ctx, height); err != nil || hash == block.Hash {
			return block, err
		}
	}
	return s.Ledger.Block(ctx, height)
}

// admitted returns the anchors of a block that are well-formed and pass the fee rules (§ Proof of Fee).
func (s *scanner) admitted(
	ctx context.Context, limits protocol.Limits, block ledger.Block, normalizedFee float64,
) (anchors []protocol.Anchor) {
	candidates := block.Anchors
	if s.Fees != nil {
		candidates = fees.Select(limits, candidates)
	}
	for _, tx := range candidates {
		count, _, err := limits.ParseAnchorString(tx.AnchorString)
		if err != nil {
			continue
		}
		if s.Fees != nil && !fees.Paid(tx.FeePaid, count, normalizedFee) {
			s.Log.InfoContext(ctx, "an anchor pays too little", "height", block.Height, "index", tx.Index,
				"paid", tx.FeePaid, "operations", count, "normalized_fee", int64(normalizedFee))
			continue
		}
		anchor := protocol.Anchor{
			Network: s.lease.Network, Position: evidence.At(block.Height, tx.Index), Time: block.Time,
			AnchorString: tx.AnchorString,
		}
		if s.Fees != nil && count > fees.FreeOperations {
			anchor.LockWriter = tx.Writer
		}
		anchors = append(anchors, anchor)
	}
	return anchors
}
