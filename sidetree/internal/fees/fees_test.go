package fees

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func TestNormalizedFeeVectors(t *testing.T) {
	type sample struct {
		Height, TotalFee, TransactionCount int64
		RawBits                            string
		Fee                                float64
	}
	for _, c := range bitcointest.Vectors[struct {
		Name                        string
		Genesis, Window, BlockCount int64
		InitialFee, Fluctuation     float64
		Blocks                      []sample
	}](t, "normalizedFee") {
		rules, left := Rules{Initial: c.InitialFee, Window: c.Window, Fluctuation: c.Fluctuation}, c.Blocks
		var earlier []protocol.Block
		// A block that is not listed is like the next one that is.
		for height := c.Genesis; len(left) > 0; height++ {
			next, fee := left[0], rules.Normalized(earlier)
			earlier = append(earlier, protocol.Block{Fees: next.TotalFee, Transactions: next.TransactionCount, NormalizedFee: fee})
			if next.Height != height {
				continue
			}
			if left = left[1:]; fmt.Sprintf("%016x", math.Float64bits(fee)) != next.RawBits || math.Floor(fee) != next.Fee {
				t.Fatalf("%s: got %v, want %+v", c.Name, fee, next)
			}
		}
	}
}

func TestFeeCheckVectors(t *testing.T) {
	for _, c := range bitcointest.Vectors[struct {
		FeePaid       int64
		Operations    int
		NormalizedFee float64
		OK            bool
	}](t, "feeCheck") {
		// The stored fee has a fraction, which must not count.
		if Paid(c.FeePaid, c.Operations, c.NormalizedFee) != c.OK || Paid(c.FeePaid, c.Operations, c.NormalizedFee+0.9) != c.OK {
			t.Errorf("%+v", c)
		}
	}
}

func TestAllowanceVectors(t *testing.T) {
	for _, c := range bitcointest.Vectors[struct {
		AmountLocked                 int64
		NormalizedFee, MaxOperations float64
	}](t, "lockMaxOperations") {
		if got := Allowance(c.AmountLocked, c.NormalizedFee+0.9); got != c.MaxOperations {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestLockCheckVectors(t *testing.T) {
	rules := Rules{LockDuration: 4500}
	for _, c := range bitcointest.Vectors[struct {
		Lock struct {
			AmountLocked, LockTransactionTime, UnlockTransactionTime int64
			NormalizedFee                                            float64
			Owner                                                    string
		}
		Operations int
		Height     int64
		Writer     string
		OK         bool
	}](t, "lockCheck") {
		start := c.Lock.LockTransactionTime
		lock := ledger.Lock{Owner: c.Lock.Owner, Amount: c.Lock.AmountLocked, Start: start, Duration: c.Lock.UnlockTransactionTime - start}
		err := rules.CheckLock(lock, c.Lock.NormalizedFee, c.Writer, c.Height, c.Operations)
		if passes := c.Operations <= FreeOperations || err == nil; passes != c.OK {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestAnchorStringVectors(t *testing.T) {
	for _, c := range bitcointest.Vectors[struct {
		Input string
		OK    bool
		Value struct {
			CoreIndexFileURI   string
			NumberOfOperations int
		}
	}](t, "anchorString") {
		count, uri, err := protocol.DefaultLimits().ParseAnchorString(c.Input)
		if (err == nil) != c.OK || count != c.Value.NumberOfOperations || uri != c.Value.CoreIndexFileURI {
			t.Errorf("%+v: got %d, %q, %v", c, count, uri, err)
		}
	}
}

func TestSelectionVectors(t *testing.T) {
	for _, c := range bitcointest.Vectors[struct {
		Name                       string
		Transactions               [][4]any
		SelectedIndexesInRankOrder []int64
	}](t, "selection") {
		var anchors []ledger.Transaction
		for _, row := range c.Transactions {
			index, _ := row[0].(float64)
			paid, _ := row[2].(float64)
			anchors = append(anchors, ledger.Transaction{
				Index: int64(index), Writer: fmt.Sprint(row[1]), FeePaid: int64(paid), AnchorString: fmt.Sprint(row[3]),
			})
		}
		var got []int64
		for _, anchor := range Select(protocol.DefaultLimits(), anchors) {
			got = append(got, anchor.Index)
		}
		if !slices.Equal(got, c.SelectedIndexesInRankOrder) {
			t.Errorf("%s: got %v", c.Name, got)
		}
	}
}

func TestLeastIsTheBoundaryOfPaid(t *testing.T) {
	for normalized := 0.5; normalized < 2000; normalized += 7 {
		for _, operations := range []int{1, 100, 999, 1000, 1001, 3000, 9999, 10_000} {
			fee := Least(operations, normalized)
			if !Paid(fee, operations, normalized) || Paid(fee-1, operations, normalized) {
				t.Errorf("%d operations at %g: got %d", operations, normalized, fee)
			}
		}
	}
}
