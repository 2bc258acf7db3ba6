package bitcoin

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"fmt"

	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/btcsuite/btcd/wire/v2"

	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// MaxData is the most bytes of OP_RETURN data that all nodes relay.
const MaxData = txscript.MaxDataCarrierSize

// maxSignatureSize is that of a signature in DER with a low S, and its hash type.
const maxSignatureSize = 72

// A Draft is a payment before its fee is known. With neither Data nor Lock it only gathers its inputs.
type Draft struct {
	// Inputs must not begin with a locked coin, for the first one names the writer.
	Inputs []ledger.Coin
	// Data is an anchor string with its prefix.
	Data string
	// Lock is an amount to lock.
	Lock int64
}

// Spare returns what the inputs leave for the fee, once the change has its least value. There is always change,
// so that the next payment can build on this one.
func (d Draft) Spare() int64 {
	spare := -d.Lock - Dust
	for _, coin := range d.Inputs {
		spare += coin.Value
	}
	return spare
}

// A Signed is one version of a payment.
type Signed struct {
	ID, Fingerprint string
	Bytes           []byte
}

// Size returns the most bytes that a draft can take once it is signed.
func (a *Account) Size(draft Draft) (int64, error) {
	tx, err := a.build(draft, 0, func(*wire.MsgTx, int, []byte) ([]byte, error) {
		return make([]byte, maxSignatureSize), nil
	})
	if err != nil {
		return 0, err
	}
	return int64(tx.SerializeSize()), nil
}

// Sign returns the transaction that pays exactly that fee.
func (a *Account) Sign(draft Draft, fee int64) (Signed, error) {
	if fee > draft.Spare() {
		return Signed{}, fmt.Errorf("the inputs do not cover a fee of %d satoshis", fee)
	}
	tx, err := a.build(draft, fee, func(tx *wire.MsgTx, input int, script []byte) ([]byte, error) {
		digest, err := txscript.CalcSignatureHash(script, txscript.SigHashAll, tx, input)
		if err != nil {
			return nil, err
		}
		signature, err := a.signer.Sign(rand.Reader, digest, crypto.SHA256)
		return append(signature, byte(txscript.SigHashAll)), err
	})
	var data bytes.Buffer
	if err == nil {
		err = tx.Serialize(&data)
	}
	if err != nil {
		return Signed{}, fmt.Errorf("signing a transaction: %w", err)
	}
	return Signed{ID: tx.TxID(), Fingerprint: fingerprint(tx), Bytes: data.Bytes()}, nil
}

func (a *Account) build(
	draft Draft, fee int64, sign func(tx *wire.MsgTx, input int, script []byte) ([]byte, error),
) (*wire.MsgTx, error) {
	const versionWithRelativeLocks = 2
	tx := wire.NewMsgTx(versionWithRelativeLocks)
	if draft.Lock > 0 {
		tx.AddTxOut(wire.NewTxOut(draft.Lock, a.payToLock))
	} else if draft.Data != "" {
		script, err := txscript.NullDataScript([]byte(draft.Data))
		if err != nil {
			return nil, err
		}
		tx.AddTxOut(wire.NewTxOut(0, script))
	}
	tx.AddTxOut(wire.NewTxOut(draft.Spare()+Dust-fee, a.script))
	for _, coin := range draft.Inputs {
		point, err := wire.NewOutPointFromString(coin.ID)
		if err != nil {
			return nil, fmt.Errorf("reading the id of a coin: %w", err)
		}
		// A sequence of 1 lets the transaction be replaced (BIP 125). It also keeps it out of the block that has
		// the payment before it (BIP 68), where after a reorg the second of the two anchors would not count.
		input := &wire.TxIn{PreviousOutPoint: *point, Sequence: 1}
		if coin.Kind == ledger.Locked {
			input.Sequence = uint32(a.lockDuration) //nolint:gosec // No lock is made above MaxLockDuration.
		}
		tx.AddTxIn(input)
	}
	for i, coin := range draft.Inputs {
		script := a.script
		if coin.Kind == ledger.Locked {
			script = a.lockScript
		}
		signature, err := sign(tx, i, script)
		if err != nil {
			return nil, err
		}
		unlock := txscript.NewScriptBuilder().AddData(signature).AddData(a.public)
		if coin.Kind == ledger.Locked {
			unlock.AddData(script)
		}
		if tx.TxIn[i].SignatureScript, err = unlock.Script(); err != nil {
			return nil, err
		}
	}
	return tx, nil
}
