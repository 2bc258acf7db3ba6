package bitcoin

import (
	"bytes"
	"context"
	"crypto"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/address/v2"
	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/btcsuite/btcd/wire/v2"

	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

const (
	// Dust is the least value of a pay-to-public-key-hash output that nodes relay. A smaller one is not noted.
	Dust = 546
	// MinLockDuration is that of the shortest lock that can be both read and spent again. Nodes relay a number up to
	// 16 only as an opcode, which ION does not read.
	MinLockDuration = 17
	// MaxLockDuration is all that the 16 bits of BIP 68 can hold.
	MaxLockDuration = 0xFFFF

	rewardMaturity = 100
)

// An Account is the coins of one key. It pays to the key's hash, since the fee rules know a writer by that.
type Account struct {
	signer crypto.Signer
	public []byte
	// script is what pays the key. lockScript redeems its locks, and payToLock makes one.
	script, lockScript, payToLock []byte
	lockDuration                  int64
}

// NewAccount returns the account of a secp256k1 key. Its locks last lockDuration blocks.
func NewAccount(signer crypto.Signer, lockDuration int64) (*Account, error) {
	public, err := keys.FromCrypto(signer.Public())
	if err != nil || public.Kind() != keys.Secp256k1 {
		return nil, errors.New("the key is not a secp256k1 key")
	}
	a := &Account{signer: signer, public: public.Bytes(), lockDuration: lockDuration}
	// A builder fails only for a script of thousands of bytes.
	a.script, _ = txscript.NewScriptBuilder().AddOp(txscript.OP_DUP).AddOp(txscript.OP_HASH160).
		AddData(address.Hash160(a.public)).AddOp(txscript.OP_EQUALVERIFY).AddOp(txscript.OP_CHECKSIG).Script()
	a.lockScript, _ = txscript.NewScriptBuilder().AddInt64(lockDuration).AddOp(txscript.OP_CHECKSEQUENCEVERIFY).
		AddOp(txscript.OP_DROP).AddOps(a.script).Script()
	a.payToLock, _ = txscript.NewScriptBuilder().AddOp(txscript.OP_HASH160).AddData(address.Hash160(a.lockScript)).
		AddOp(txscript.OP_EQUAL).Script()
	return a, nil
}

// Owner returns what the fee rules know the writer by.
func (a *Account) Owner() string { return hex.EncodeToString(address.Hash160(a.public)) }

// Address returns where money for the account is sent.
func (a *Account) Address(chain Chain) string {
	to, _ := address.NewAddressPubKeyHash(address.Hash160(a.public), chain.params) // The hash has the right size.
	return to.EncodeAddress()
}

// LockID returns the writerLockId of a locked coin.
func (a *Account) LockID(lock ledger.Coin) string {
	txid, _, _ := strings.Cut(lock.ID, ":")
	return base64.RawURLEncoding.EncodeToString([]byte(txid + "." + hex.EncodeToString(a.lockScript)))
}

func (a *Account) spendableFrom(coin ledger.Coin) int64 {
	switch coin.Kind {
	case ledger.Reward:
		return coin.Height + rewardMaturity
	case ledger.Locked:
		return coin.Height + a.lockDuration
	default:
		return coin.Height + 1
	}
}

// Statement returns what the block at a height does to an account.
func (n *Node) Statement(ctx context.Context, account *Account, height int64) (ledger.Statement, error) {
	block, err := n.blockAt(ctx, height)
	if err != nil {
		return ledger.Statement{}, fmt.Errorf("reading block %d: %w", height, err)
	}
	statement := ledger.Statement{Height: height, Block: hashOf(block.BlockHash())}
	for index, tx := range block.Transactions {
		if transfer := account.transfer(tx, index == 0, height); len(transfer.Spent)+len(transfer.Gained) > 0 {
			statement.Transfers = append(statement.Transfers, transfer)
		}
	}
	return statement, nil
}

func (a *Account) transfer(tx *wire.MsgTx, isCoinbase bool, height int64) (transfer ledger.Transfer) {
	// No coin of the key's can be spent without showing the key.
	for _, input := range tx.TxIn {
		if bytes.Contains(input.SignatureScript, a.public) {
			transfer.Spent = append(transfer.Spent, input.PreviousOutPoint.String())
		}
	}
	kind := ledger.Received
	if isCoinbase {
		kind = ledger.Reward
	} else if len(transfer.Spent) > 0 && len(tx.TxOut) > 0 && a.hasSigned(tx) {
		kind, transfer.Fingerprint = ledger.Change, fingerprint(tx)
	}
	for index, output := range tx.TxOut {
		coin := ledger.Coin{Kind: kind, Value: output.Value, Height: height}
		// A stranger's payment to the lock script is left out, or it could stand in the way of a real lock.
		if index == 0 && kind == ledger.Change && bytes.Equal(output.PkScript, a.payToLock) {
			coin.Kind = ledger.Locked
		} else if !bytes.Equal(output.PkScript, a.script) {
			continue
		}
		if coin.Value >= Dust {
			coin.ID, coin.SpendableFrom = fmt.Sprintf("%s:%d", tx.TxID(), index), a.spendableFrom(coin)
			transfer.Gained = append(transfer.Gained, coin)
		}
	}
	return transfer
}

// hasSigned reports whether the key's signature is in a transaction's first input. It applies only the rules of
// consensus, since a miner may spell a signature in another way than it was sent.
func (a *Account) hasSigned(tx *wire.MsgTx) bool {
	engine, err := txscript.NewEngine(a.script, tx, 0, 0, nil, nil, 0, txscript.NewCannedPrevOutputFetcher(a.script, 0))
	return err == nil && engine.Execute() == nil
}

// fingerprint names a payment by its first input and its purpose. Its id will not do: that changes with the fee,
// and a miner can change it too.
func fingerprint(tx *wire.MsgTx) string {
	return tx.TxIn[0].PreviousOutPoint.String() + " " + hex.EncodeToString(tx.TxOut[0].PkScript)
}
