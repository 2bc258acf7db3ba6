package bitcointest

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/address/v2"
	"github.com/btcsuite/btcd/address/v2/base58"
	"github.com/btcsuite/btcd/chaincfg/v2"
	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/btcsuite/btcd/wire/v2"
)

const codeRejected = -26

// Decode reads a transaction as the RPC spells it, and returns nil for anything else.
func Decode(text string) *wire.MsgTx {
	var tx wire.MsgTx
	data, err := hex.DecodeString(text)
	if err != nil || tx.Deserialize(bytes.NewReader(data)) != nil || len(tx.TxIn) == 0 {
		return nil
	}
	return &tx
}

type coin struct {
	*wire.TxOut
	height     int
	isCoinbase bool
}

// coins holds the unspent outputs of a chain.
type coins map[wire.OutPoint]coin

func coinsOf(blocks []*wire.MsgBlock) coins {
	unspent := coins{}
	for height, block := range blocks {
		for index, tx := range block.Transactions {
			unspent.apply(tx, height, index == 0)
		}
	}
	return unspent
}

func (u coins) apply(tx *wire.MsgTx, height int, isCoinbase bool) {
	for _, input := range tx.TxIn {
		delete(u, input.PreviousOutPoint)
	}
	id := tx.TxHash()
	for i, output := range tx.TxOut {
		u[wire.OutPoint{Hash: id, Index: uint32(i)}] = coin{output, height, isCoinbase}
	}
}

// check applies the rules of consensus to a transaction for the block at a height, and returns its fee.
func (u coins) check(tx *wire.MsgTx, height int) (fee int64, refusal *Refusal) {
	for i, input := range tx.TxIn {
		spent, ok := u[input.PreviousOutPoint]
		isRelative := tx.Version >= 2 && input.Sequence&wire.SequenceLockTimeDisabled == 0
		switch {
		case slices.ContainsFunc(tx.TxIn[:i], spends(input.PreviousOutPoint)):
			return 0, &Refusal{codeRejected, "bad-txns-inputs-duplicate"}
		case !ok:
			return 0, &Refusal{-25, "bad-txns-inputs-missingorspent"}
		case isRelative && height-spent.height < int(input.Sequence&wire.SequenceLockTimeMask):
			return 0, &Refusal{codeRejected, "non-BIP68-final"}
		case spent.isCoinbase && height-spent.height < maturity:
			return 0, &Refusal{codeRejected, fmt.Sprint(
				"bad-txns-premature-spend-of-coinbase, tried to spend coinbase at depth ", height-spent.height)}
		}
		fee += spent.Value
	}
	for _, output := range tx.TxOut {
		fee -= output.Value
	}
	if fee < 0 {
		return 0, &Refusal{codeRejected, "bad-txns-in-belowout"}
	}
	return fee, nil
}

func spends(point wire.OutPoint) func(*wire.TxIn) bool {
	return func(input *wire.TxIn) bool { return input.PreviousOutPoint == point }
}

// checkStandard applies what nodes ask beyond consensus, and runs the scripts.
func (u coins) checkStandard(tx *wire.MsgTx) *Refusal {
	const dust = 546
	for _, output := range tx.TxOut {
		if class := txscript.GetScriptClass(output.PkScript); class == txscript.NonStandardTy {
			return &Refusal{codeRejected, "scriptpubkey"}
		} else if class != txscript.NullDataTy && output.Value < dust {
			return &Refusal{codeRejected, "dust"}
		}
	}
	for i, input := range tx.TxIn {
		spent := u[input.PreviousOutPoint]
		engine, err := txscript.NewEngine(spent.PkScript, tx, i, txscript.StandardVerifyFlags, nil, nil, spent.Value,
			txscript.NewCannedPrevOutputFetcher(spent.PkScript, spent.Value))
		if err == nil {
			err = engine.Execute()
		}
		if err != nil {
			return &Refusal{codeRejected, fmt.Sprintf("mandatory-script-verify-flag-failed (%v)", err)}
		}
	}
	return nil
}

// A Pooled is a transaction that a [Core] has accepted.
type Pooled struct {
	*wire.MsgTx
	Fee int64
}

// accept answers sendrawtransaction. Unlike Bitcoin Core it takes no child of a transaction in its mempool.
func (c *Core) accept(text string) any {
	tx := Decode(text)
	if tx == nil {
		return Refusal{-22, "TX decode failed. Make sure the tx has at least one input."}
	}
	best := c.branches[len(c.branches)-1]
	unspent, id := coinsOf(best), tx.TxHash()
	for i := range tx.TxOut {
		if _, ok := unspent[wire.OutPoint{Hash: id, Index: uint32(i)}]; ok {
			return Refusal{-27, "Transaction outputs already in utxo set"}
		}
	}
	if slices.ContainsFunc(c.mempool, func(p Pooled) bool { return p.TxHash() == id }) {
		return id.String()
	}
	fee, refusal := unspent.check(tx, len(best))
	if refusal == nil {
		refusal = unspent.checkStandard(tx)
	}
	if refusal == nil {
		refusal = c.checkFee(Pooled{tx, fee})
	}
	if refusal != nil {
		return *refusal
	}
	c.mempool = append(slices.DeleteFunc(c.mempool, Pooled{tx, fee}.conflictsWith), Pooled{tx, fee})
	c.accepted = append(c.accepted, Pooled{tx, fee})
	return id.String()
}

func (p Pooled) conflictsWith(other Pooled) bool {
	return slices.ContainsFunc(p.TxIn, func(input *wire.TxIn) bool {
		return slices.ContainsFunc(other.TxIn, spends(input.PreviousOutPoint))
	})
}

// checkFee applies the least fees, and the rules of replacement (BIP 125).
func (c *Core) checkFee(tx Pooled) *Refusal {
	refuse := func(format string, args ...any) *Refusal { return &Refusal{codeRejected, fmt.Sprintf(format, args...)} }
	size := int64(tx.SerializeSize())
	if tx.Fee < size {
		return refuse("min relay fee not met, %d < %d", tx.Fee, size)
	} else if least := size * c.condition.MempoolMinRate; tx.Fee < least {
		return refuse("mempool min fee not met, %d < %d", tx.Fee, least)
	}
	const replacing = "insufficient fee, rejecting replacement %s"
	var replaced int64
	for _, old := range c.mempool {
		if !tx.conflictsWith(old) {
			continue
		}
		signals := func(input *wire.TxIn) bool { return input.Sequence < wire.MaxTxInSequenceNum-1 }
		if replaced += old.Fee; !slices.ContainsFunc(old.TxIn, signals) {
			return refuse("txn-mempool-conflict")
		} else if oldSize := int64(old.SerializeSize()); tx.Fee*oldSize <= old.Fee*size {
			return refuse(replacing+"; new feerate %.8f BTC/kvB <= old feerate %.8f BTC/kvB", tx.TxID(),
				float64(tx.Fee)/1e5/float64(size), float64(old.Fee)/1e5/float64(oldSize))
		}
	}
	if tx.Fee-replaced < size {
		return refuse(replacing+", not enough additional fees to relay; %.8f < %.8f", tx.TxID(),
			float64(tx.Fee-replaced)/1e8, float64(size)/1e8)
	}
	return nil
}

// Mempool returns the transactions that wait for a block. Those of blocks that left the chain are not put back,
// as on a node that was restarted without its mempool.
func (c *Core) Mempool() []Pooled {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.mempool)
}

// Accepted returns all that has ever entered the mempool, in order.
func (c *Core) Accepted() []Pooled {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.accepted)
}

// Include puts a transaction into the next block, unless that would make the block invalid. It runs no script.
func (c *Chain) Include(tx *wire.MsgTx) error {
	unspent := coinsOf(c.Blocks)
	for _, earlier := range c.pending {
		unspent.apply(earlier, len(c.Blocks), false)
	}
	fee, refusal := unspent.check(tx, len(c.Blocks))
	if refusal != nil {
		return fmt.Errorf("the next block cannot have %s: %s", tx.TxID(), refusal.Message)
	}
	c.pending, c.pendingFees = append(c.pending, tx), c.pendingFees+fee
	return nil
}

// Fund has the next block pay an amount to an address, and returns the transaction.
func (c *Chain) Fund(to string, amount int64) *wire.MsgTx {
	return c.pay("funder", 0, wire.NewTxOut(amount, scriptOf(to)))
}

// RewardTo has the next block's reward paid to an address. No later transaction of the chain's may need that reward.
func (c *Chain) RewardTo(to string) { c.nextMiner = scriptOf(to) }

// scriptOf does without [address.DecodeAddress], which takes a simnet address that begins with "Sb1" for bech32.
func scriptOf(to string) []byte {
	hash, version, err := base58.CheckDecode(to)
	if err != nil || version != chaincfg.SimNetParams.PubKeyHashAddrID {
		panic("bitcointest: " + to + " is no simnet address")
	}
	return must(txscript.PayToAddrScript(must(address.NewAddressPubKeyHash(hash, &chaincfg.SimNetParams))))
}
