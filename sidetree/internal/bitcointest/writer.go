package bitcointest

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"

	"github.com/btcsuite/btcd/address/v2"
	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/btcsuite/btcd/wire/v2"
)

// A Writer is the name from which a key is derived.
type Writer string

func (w Writer) key() *btcec.PrivateKey {
	secret := sha256.Sum256([]byte(w))
	key, _ := btcec.PrivKeyFromBytes(secret[:])
	return key
}

func (w Writer) keyHash() []byte { return address.Hash160(w.key().PubKey().SerializeCompressed()) }

// ID returns what ION knows the writer by.
func (w Writer) ID() string { return hex.EncodeToString(w.keyHash()) }

func (w Writer) script() []byte {
	return must(txscript.NewScriptBuilder().AddOp(txscript.OP_DUP).AddOp(txscript.OP_HASH160).AddData(w.keyHash()).
		AddOp(txscript.OP_EQUALVERIFY).AddOp(txscript.OP_CHECKSIG).Script())
}

// spend signs over all the outputs of a transaction.
func (w Writer) spend(source *wire.MsgTx, outputs ...*wire.TxOut) *wire.MsgTx {
	tx := &wire.MsgTx{Version: 2, TxOut: outputs}
	for i := range source.TxOut {
		tx.AddTxIn(wire.NewTxIn(&wire.OutPoint{Hash: source.TxHash(), Index: uint32(i)}, nil, nil))
	}
	for i, input := range tx.TxIn {
		input.SignatureScript = must(txscript.SignatureScript(tx, i, w.script(), txscript.SigHashAll, w.key(), true))
	}
	return tx
}

// pay adds two transactions to the next block: one that hands the writer two coins,
// and the one returned, which spends both.
func (c *Chain) pay(w Writer, fee int64, output *wire.TxOut) *wire.MsgTx {
	if c.rewardsSpent++; c.rewardsSpent+maturity > len(c.Blocks) {
		panic("bitcointest: no reward is old enough to be spent; mine more blocks")
	}
	reward := c.Blocks[c.rewardsSpent].Transactions[0]
	value := reward.TxOut[0].Value
	funding := miner.spend(reward, wire.NewTxOut(value/2, w.script()), wire.NewTxOut(value-value/2, w.script()))
	tx := w.spend(funding, output, wire.NewTxOut(value-output.Value-fee, w.script()))
	c.pending, c.pendingFees = append(c.pending, funding, tx), c.pendingFees+fee
	return tx
}

// Anchor has the next block carry data, and returns the transaction's index there.
func (c *Chain) Anchor(w Writer, fee int64, data string) (index int64) {
	c.pay(w, fee, wire.NewTxOut(0, must(txscript.NullDataScript([]byte(data)))))
	return int64(len(c.pending))
}

// Lock has the next block lock an amount for more than 16 blocks, and returns the lock's identifier.
func (c *Chain) Lock(w Writer, amount, duration int64) string {
	redeem := must(txscript.NewScriptBuilder().AddInt64(duration).AddOp(txscript.OP_CHECKSEQUENCEVERIFY).
		AddOp(txscript.OP_DROP).AddOps(w.script()).Script())
	payToScript := must(txscript.NewScriptBuilder().AddOp(txscript.OP_HASH160).AddData(address.Hash160(redeem)).
		AddOp(txscript.OP_EQUAL).Script())
	tx := c.pay(w, 0, wire.NewTxOut(amount, payToScript))
	return base64.RawURLEncoding.EncodeToString([]byte(tx.TxHash().String() + "." + hex.EncodeToString(redeem)))
}
