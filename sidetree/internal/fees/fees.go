package fees

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

const (
	// FreeOperations is the largest batch that needs no lock.
	FreeOperations = 100

	feeSharePerOperation = 0.001
	lockMultiplier       = 60_000
	maxAnchorsPerBlock   = 300
	maxOperationsInBlock = 600_000
)

// Normalized returns the unrounded base fee (§ Base Fee Variable) of the next block. The slice earlier holds the
// last Window blocks, or all since genesis if there are fewer.
func (r *Rules) Normalized(earlier []protocol.Block) float64 {
	if int64(len(earlier)) < r.Window {
		return r.Initial
	}
	var fees, transactions int64
	for _, block := range earlier[int64(len(earlier))-r.Window:] {
		fees, transactions = fees+block.Fees, transactions+block.Transactions
	}
	last := earlier[len(earlier)-1].NormalizedFee
	return min(max(float64(fees)/float64(transactions), last*(1-r.Fluctuation)), last*(1+r.Fluctuation))
}

// Paid reports whether a fee is enough for a number of operations (§ Per-Operation Fee).
func Paid(fee int64, operations int, normalized float64) bool {
	normalized = math.Floor(normalized)
	return operations > 0 && float64(fee) >= normalized &&
		float64(fee)/float64(operations) >= normalized*feeSharePerOperation
}

// Least returns the smallest fee for which [Paid] holds. The number of operations must be positive.
func Least(operations int, normalized float64) int64 {
	normalized = math.Floor(normalized)
	// Rounding can put the answer a satoshi to either side of the exact product.
	fee := int64(max(normalized, normalized*feeSharePerOperation*float64(operations)-1))
	for !Paid(fee, operations, normalized) {
		fee++
	}
	return fee
}

// Allowance returns how many operations a locked amount pays for (§ Value Locking).
func Allowance(amount int64, normalized float64) float64 {
	allowed := math.Floor(float64(amount) / (math.Floor(normalized) * feeSharePerOperation * lockMultiplier))
	if math.IsNaN(allowed) { // This is 0/0. ION then allows any count, since none compares greater than NaN.
		return math.Inf(1)
	}
	return max(allowed, FreeOperations)
}

// CheckLock says why a lock does not cover a batch of more than [FreeOperations].
// The normalized fee is that at the lock's start.
func (r *Rules) CheckLock(lock ledger.Lock, normalized float64, writer string, height int64, operations int) error {
	switch allowed := Allowance(lock.Amount, normalized); {
	case lock.Duration != r.LockDuration:
		return fmt.Errorf("it lasts %d blocks, and must last %d", lock.Duration, r.LockDuration)
	case lock.Owner != writer:
		return fmt.Errorf("it belongs to %.40s, not to the writer", lock.Owner)
	case height < lock.Start || height >= lock.Start+lock.Duration:
		return fmt.Errorf("it holds only from height %d to %d", lock.Start, lock.Start+lock.Duration-1)
	case float64(operations) > allowed:
		return fmt.Errorf("its amount covers %.0f operations", allowed)
	}
	return nil
}

// Select returns the anchors within ION's limits for one block, highest fee first, and only the first of each
// writer. The specification has no such limits. As on ION it runs before [Paid], so an anchor that pays too little
// still counts towards them.
func Select(limits protocol.Limits, anchors []ledger.Transaction) (selected []ledger.Transaction) {
	var ranked []ledger.Transaction
	hasWritten := map[string]bool{}
	for _, anchor := range anchors {
		if !hasWritten[anchor.Writer] {
			hasWritten[anchor.Writer], ranked = true, append(ranked, anchor)
		}
	}
	slices.SortStableFunc(ranked, func(a, b ledger.Transaction) int { return cmp.Compare(b.FeePaid, a.FeePaid) })
	total := 0
	for _, anchor := range ranked {
		count, _, err := limits.ParseAnchorString(anchor.AnchorString)
		if err != nil {
			continue
		}
		if total += count; total > maxOperationsInBlock || len(selected) == maxAnchorsPerBlock {
			break
		}
		selected = append(selected, anchor)
	}
	return selected
}
