package bitcoin

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/wire/v2"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(text)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestTransactionNumberVectors(t *testing.T) {
	for _, c := range bitcointest.Vectors[struct {
		Height, Index int64
		OK            bool
		Value         evidence.Position
	}](t, "transactionNumber") {
		if fits := c.Index < evidence.IndexLimit; fits != c.OK || fits && evidence.At(c.Height, c.Index) != c.Value {
			t.Errorf("%+v", c)
		}
	}
}

func TestBlockFeeVectors(t *testing.T) {
	for _, c := range bitcointest.Vectors[struct {
		Height, TotalFee int64
		CoinbaseOutputs  []int64
	}](t, "blockTotalFee") {
		var coinbase wire.MsgTx
		for _, value := range c.CoinbaseOutputs {
			coinbase.AddTxOut(wire.NewTxOut(value, nil))
		}
		if got := blockFees(&coinbase, c.Height); got != c.TotalFee {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

type transactionCase struct {
	Name, Prefix, RawTransaction, SpentOutputScript string
	OutputScripts                                   []string
	Value                                           struct{ Data, Writer string }
}

func TestTransactionVectors(t *testing.T) {
	for _, c := range bitcointest.Vectors[transactionCase](t, "transactionParse") {
		var tx wire.MsgTx
		if err := tx.Deserialize(bytes.NewReader(unhex(t, c.RawTransaction))); err != nil {
			t.Fatal(err)
		}
		data, found := anchorString(&tx, c.Prefix)
		writer, _, err := writerAndFee(&tx, func(wire.OutPoint) (*wire.TxOut, error) {
			return wire.NewTxOut(0, unhex(t, c.SpentOutputScript)), nil
		})
		if !found || writer == "" {
			data, writer = "", ""
		}
		if err != nil || data != c.Value.Data || writer != c.Value.Writer {
			t.Errorf("%s: got %q by %q, %v", c.Name, data, writer, err)
		}
	}
}

type lockCase struct {
	Name, Identifier string
	Outputs          []struct {
		Satoshis int64
		Script   string
	}
	Confirmations, LockHeight, RequiredDuration int64
	OK                                          bool
	Value                                       struct {
		AmountLocked, LockTransactionTime, UnlockTransactionTime int64
		Owner                                                    string
	}
}

func TestLockVectors(t *testing.T) {
	chain := bitcointest.NewChain(1)
	core, node := startNode(t, chain)
	for _, c := range bitcointest.Vectors[lockCase](t, "lockResolve") {
		tx := &wire.MsgTx{TxIn: []*wire.TxIn{{}}}
		for _, output := range c.Outputs {
			tx.AddTxOut(wire.NewTxOut(output.Satoshis, unhex(t, output.Script)))
		}
		core.Edit(func(call bitcointest.Call, _ any) any {
			switch {
			case call.Method == "getblockheader":
				return object{"height": c.LockHeight, "confirmations": c.Confirmations}
			case c.Confirmations == 0:
				return object{"hex": bitcointest.Hex(tx)}
			default:
				return object{"hex": bitcointest.Hex(tx), "blockhash": "00"}
			}
		})
		var lock ledger.Lock
		claim, err := parseLockID(c.Identifier)
		if err == nil {
			claim.txid = tx.TxHash() // The vectors' id is made up.
			lock, err = node.findLock(t.Context(), claim)
		}
		start := c.Value.LockTransactionTime
		want := ledger.Lock{Owner: c.Value.Owner, Amount: c.Value.AmountLocked, Start: start, Duration: c.Value.UnlockTransactionTime - start}
		if isRefused := isNoLock(err) || err == nil && lock.Duration != c.RequiredDuration; isRefused == c.OK || c.OK && lock != want {
			t.Errorf("%s: got %+v, %v", c.Name, lock, err)
		}
	}
}

func isNoLock(err error) bool { return errors.As(err, new(ledger.NoLockError)) }

func FuzzScript(f *testing.F) {
	for _, c := range bitcointest.Vectors[transactionCase](f, "transactionParse") {
		f.Add(unhex(f, c.OutputScripts[0]))
		f.Add(unhex(f, c.SpentOutputScript))
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		if list := words(script); len(list) > len(script) {
			t.Errorf("%d bytes give %q", len(script), list)
		}
		text, found := anchorString(&wire.MsgTx{TxOut: []*wire.TxOut{{PkScript: script}}}, "ion:")
		isMended := strings.ContainsRune(text, '\uFFFD')
		if found != (text != "") || found && !isMended && !bytes.Contains(script, []byte("ion:"+text)) {
			t.Errorf("got %q, %t", text, found)
		}
	})
}

func FuzzParseLockID(f *testing.F) {
	for _, c := range bitcointest.Vectors[lockCase](f, "lockResolve") {
		f.Add(c.Identifier)
	}
	f.Fuzz(func(t *testing.T, id string) {
		// Any other error would be retried without end.
		claim, err := parseLockID(id)
		if err != nil && !isNoLock(err) || err == nil && len(words(claim.script)) != 8 {
			t.Errorf("got %+v, %v", claim, err)
		}
	})
}
