package bitcoin

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/wire/v2"

	"github.com/didresolver/didresolver/internal/crypto/jose"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// accountOf returns the account of a small private key.
func accountOf(t testing.TB, secret byte) *Account {
	t.Helper()
	private, public := btcec.PrivKeyFromBytes([]byte{secret})
	point := public.SerializeUncompressed()
	key, err := jose.ParsePrivateKey(st.Canonical(st.Object{
		"kty": "EC", "crv": "secp256k1", "x": st.Encode(point[1:33]), "y": st.Encode(point[33:]), "d": st.Encode(private.Serialize()),
	}))
	if err != nil {
		t.Fatal(err)
	}
	account, err := NewAccount(key.Signer(), 20)
	if err != nil {
		t.Fatal(err)
	}
	return account
}

func TestAddressOfTheKeyOne(t *testing.T) {
	const test = "mrCDrCybB6J1vRfbwM5hemdJz73FwDBC8r"
	for name, want := range map[string]string{
		"mainnet": "1BgGZ9tcN4rm9KBzDn7KprQz87SZ26SAMH", "testnet3": test, "signet": test, strings.Repeat("1", 64): test,
	} {
		chain, err := ParseChain(name)
		if got := accountOf(t, 1).Address(chain); err != nil || got != want {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func TestBroadcastTellsRefusalsApart(t *testing.T) {
	simnet, _ := ParseChain("simnet")
	account, chain := accountOf(t, 1), bitcointest.NewChain(102)
	funding := chain.Fund(account.Address(simnet), 100_000)
	chain.Mine(1)
	core := bitcointest.NewCore(t, chain, nil)
	node, err := New(Config{URL: core.URL, Chain: simnet})
	if err != nil {
		t.Fatal(err)
	}
	defer node.Close()
	coin := ledger.Coin{ID: funding.TxID() + ":0", Kind: ledger.Received, Value: 100_000, Height: 103, SpendableFrom: 104}
	statement, err := node.Statement(t.Context(), account, 103)
	if want := []ledger.Transfer{{Gained: []ledger.Coin{coin}}}; err != nil || !reflect.DeepEqual(statement.Transfers, want) {
		t.Fatalf("got %+v, %v", statement, err)
	}
	send := func(by *Account, fee int64, want error) {
		t.Helper()
		signed, err := by.Sign(Draft{Inputs: []ledger.Coin{coin}, Data: "ion:1.a"}, fee)
		if err == nil {
			err = node.Broadcast(t.Context(), signed.Bytes)
		}
		if !errors.Is(err, want) {
			t.Errorf("with a fee of %d got %v, want %v", fee, err, want)
		}
	}
	send(accountOf(t, 2), 1000, ErrRejected)
	send(account, 100, ErrFeeTooLow)
	send(account, 1000, nil)
	send(account, 1000, nil)
	send(account, 900, ErrFeeTooLow)
	send(account, 1100, ErrFeeTooLow)
	send(account, 1300, nil)
	if err := chain.Include(core.Mempool()[0].MsgTx); err != nil {
		t.Fatal(err)
	}
	chain.Mine(1)
	core.Adopt(chain)
	send(account, 1300, nil)
	send(account, 2000, ErrNoInputs)

	for _, c := range []struct {
		reply any
		want  error
	}{
		{bitcointest.Forbidden(), errMayNotSend},
		{bitcointest.Refusal{Code: -28, Message: "Loading block index…"}, errWarmingUp},
		// The rest are btcd's.
		{bitcointest.Refusal{Code: -26, Message: "TX rejected: already have transaction in mempool 00"}, nil},
		{bitcointest.Refusal{Code: -26, Message: "TX rejected: 00: replacement transaction has an insufficient absolute fee: needs 2, has 1"}, ErrFeeTooLow},
		{bitcointest.Refusal{Code: -25, Message: "TX rejected: orphan transaction 00 references outputs of unknown or fully-spent transaction 01"}, ErrNoInputs},
	} {
		core.Edit(func(bitcointest.Call, any) any { return c.reply })
		send(account, 1000, c.want)
	}
}

func signedLock(t testing.TB, account *Account) *wire.MsgTx {
	signed, err := account.Sign(Draft{Inputs: []ledger.Coin{{ID: strings.Repeat("1", 64) + ":0", Value: 100_000}}, Lock: 50_000}, 500)
	if err != nil {
		t.Fatal(err)
	}
	return bitcointest.Decode(hex.EncodeToString(signed.Bytes))
}

// FuzzTransfer checks that nobody but the key can make a transaction count as the key's own.
func FuzzTransfer(f *testing.F) {
	account := accountOf(f, 1)
	own, forged := signedLock(f, account), signedLock(f, account)
	forged.TxOut[0].Value++
	if got := account.transfer(own, false, 5).Gained; len(got) != 2 || got[0].Kind != ledger.Locked || got[1].Kind != ledger.Change {
		f.Fatalf("got %+v", got)
	}
	for _, tx := range []*wire.MsgTx{own, forged, signedLock(f, accountOf(f, 2))} {
		data, _ := hex.DecodeString(bitcointest.Hex(tx))
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var tx wire.MsgTx
		if tx.DeserializeNoWitness(bytes.NewReader(data)) != nil {
			return
		}
		transfer, isSame := account.transfer(&tx, false, 5), reflect.DeepEqual(tx.TxOut, own.TxOut)
		if transfer.Fingerprint != "" && (!isSame || transfer.Fingerprint != fingerprint(own)) {
			t.Errorf("got %+v", transfer)
		}
		for _, coin := range transfer.Gained {
			if coin.Value < Dust || coin.Kind != ledger.Received && !isSame {
				t.Errorf("got %+v", coin)
			}
		}
	})
}
