package sidetree

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A payingWriter is the whole method, writing to stand-ins with locks of 20 blocks.
type payingWriter struct {
	*plugin
	t       *testing.T
	network protocol.Network
	chain   *bitcointest.Chain
	core    *bitcointest.Core
}

func newPayingWriter(t *testing.T, network protocol.Network) *payingWriter {
	w := &payingWriter{t: t, network: network, chain: bitcointest.NewChain(105)}
	w.core = bitcointest.NewCore(t, w.chain, nil)
	kubo := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var data []byte
		if part, _, err := r.FormFile("file"); err == nil {
			data, _ = io.ReadAll(part)
		}
		_, _ = fmt.Fprintf(w, `{"Version":"0.43.1","Hash":%q}`, ipfs.CIDOf(data))
	}))
	t.Cleanup(kubo.Close)
	key, err := jose.GenerateJWK(keys.Secp256k1)
	keyFile, log := filepath.Join(t.TempDir(), "wallet.jwk"), slog.New(slog.DiscardHandler)
	w.check(errors.Join(err, os.WriteFile(keyFile, jsontree.Encode(key), 0o600)))
	opened, err := open(t.Context(), method.Host{Store: storetest.SQLite(t)(t), Gate: concurrent.NewGate()}, Config{
		Networks: map[protocol.Network]Network{network: {
			BitcoinURL: w.core.URL, BitcoinChain: "simnet", GenesisHeight: new(int64(105)),
			FeeRules: "initial=1000,window=1000,fluctuation=0,lock=20",
		}},
		IPFS: IPFS{APIURL: kubo.URL}, Logger: log,
		Writer: Writer{Network: string(network), Interval: 1, KeyFile: keyFile, MaxFee: 5000, MaxDailyFee: 50_000, LockAmount: 9_000_000},
	})
	w.check(err)
	w.plugin, _ = opened.(*plugin)
	w.observers[0].Poll = 50 * time.Millisecond
	var running sync.WaitGroup
	running.Go(func() { w.Run(t.Context()) })
	t.Cleanup(func() { running.Wait(); w.Close() })
	w.chain.Fund(w.wallet().Address, 20_000_000)
	w.pass(1)
	return w
}

func (w *payingWriter) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w *payingWriter) wallet() Wallet {
	wallet, err := ReadWallet(w.t.Context(), []method.Method{w.plugin})
	w.check(err)
	return wallet
}

// await has a deadline only to end a test that has failed. It reviews the queue sooner than the writer would.
func (w *payingWriter) await(isDone func() bool) {
	w.t.Helper()
	for deadline := time.Now().Add(time.Minute); !isDone(); time.Sleep(10 * time.Millisecond) {
		if w.check(w.intake.review(w.t.Context(), w.network)); time.Now().After(deadline) {
			w.t.Fatalf("the wallet remains %+v", w.wallet())
		}
	}
}

func (w *payingWriter) pass(blocks int) {
	w.chain.Mine(blocks)
	w.core.Adopt(w.chain)
}

// confirm mines the next transaction after some empty blocks, which the writer sees only together with it.
func (w *payingWriter) confirm(delay int) {
	w.t.Helper()
	w.await(func() bool { return len(w.core.Mempool()) > 0 })
	w.chain.Mine(delay)
	w.check(w.chain.Include(w.core.Mempool()[0].MsgTx))
	w.pass(1)
	w.await(func() bool { return w.wallet().Height == w.chain.Height() })
}

func (w *payingWriter) send(op st.Operation) {
	w.t.Helper()
	w.check(w.trySend(op))
}

func (w *payingWriter) trySend(op st.Operation) error {
	request := st.Object{"type": op.Type, "suffixData": op.SuffixData, "delta": op.Delta}
	if op.Type != "create" {
		request = st.Object{"type": op.Type, "didSuffix": op.Suffix, "revealValue": op.RevealValue, "signedData": op.SignedData, "delta": op.Delta}
	}
	_, err := w.submit(w.t.Context(), st.Canonical(request))
	return err
}

func (w *payingWriter) awaitService(op st.Operation, name string) {
	w.t.Helper()
	id, err := did.Parse("did:" + string(w.network) + ":" + op.Suffix)
	w.check(err)
	w.await(func() bool {
		result, _ := w.Resolve(w.t.Context(), id, drivers.Options{})
		return strings.Contains(string(result.Document), `"#`+name+`"`)
	})
}

// The wallet's own tests queue only creates, and have no review that could drop an operation.
func TestUpdatesOutlastAnIgnoredAnchorAndAReorg(t *testing.T) {
	t.Parallel()
	w := newPayingWriter(t, protocol.ION)
	create := st.Create(st.NewKey("recovery"), st.NewKey("0"), st.AddService("first"))
	update := func(number int, name string) st.Operation {
		return st.Update(create.Suffix, st.NewKey(fmt.Sprint(number-1)), st.NewKey(fmt.Sprint(number)), st.AddService(name))
	}
	w.confirm(0) // The lock.
	w.send(create)
	w.confirm(0)
	w.awaitService(create, "first")

	// While a small batch waits for its block, a large one gathers.
	other := func(i int) st.Operation { return create.WithSuffixData(st.Object{"type": fmt.Sprint(i)}) }
	w.send(other(0))
	w.await(func() bool { return len(w.core.Mempool()) > 0 })
	w.send(update(1, "second"))
	for i := 1; i <= 100; i++ {
		w.send(other(i))
	}
	w.confirm(0)
	w.confirm(20)
	w.await(func() bool { return w.wallet().FailedAnchors == 1 })
	w.await(func() bool { // Otherwise the operations may be split over two batches.
		ready, err := w.store.Ready(t.Context(), protocol.ION, protocol.DefaultLimits(), 0, 200)
		return err == nil && len(ready) == 101
	})
	w.confirm(0) // The next lock.
	fork := w.chain.Fork(w.chain.Height())
	w.confirm(0)
	w.awaitService(create, "second")
	w.awaitService(other(100), "first")

	// This one builds on an update that the reorg takes back.
	w.send(update(2, "third"))
	w.chain = fork
	w.pass(2)
	w.confirm(0)
	w.confirm(0)
	w.awaitService(create, "third")
	w.await(func() bool {
		status, err := w.writerStatus(t.Context(), protocol.ION)
		return err == nil && status.Queued == 0 && status.FailedAnchors == 1 && status.Problem == ""
	})
}

func TestAnchorUntilNeedsAMarginOnBitcoin(t *testing.T) {
	t.Parallel()
	w := newPayingWriter(t, protocol.Sidetree) // ION takes no anchorUntil.
	key := st.NewKey("0")
	create := st.Create(st.NewKey("recovery"), key, st.AddService("first"))
	w.confirm(0) // The lock.
	w.send(create)
	w.confirm(0)
	w.awaitService(create, "first")
	// This batch is never mined, so no other is cut.
	w.send(create.WithSuffixData(st.Object{"type": "1"}))
	w.await(func() bool { return len(w.core.Mempool()) > 0 })
	until := func(margin int64) st.Operation {
		return st.Update(create.Suffix, key, st.NewKey("1"), st.AddService("second")).
			Resigned(key, func(_, payload st.Object) { payload["anchorUntil"] = w.chain.Height() + 1 + margin })
	}
	for _, margin := range []int64{0, intakeMargin - 1} {
		want := fmt.Sprint("must be at least ", w.chain.Height()+1+intakeMargin)
		if err := w.trySend(until(margin)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v", err)
		}
	}
	w.send(until(intakeMargin))
	for delay, want := range map[int64]int{intakeMargin - cutMargin: 1, intakeMargin - cutMargin + 1: 0} {
		ready, err := w.store.Ready(t.Context(), w.network, protocol.DefaultLimits(), w.chain.Height()+1+delay, 10)
		if err != nil || len(ready) != want {
			t.Errorf("after %d blocks %d are ready, %v", delay, len(ready), err)
		}
	}
	w.pass(intakeMargin - cutMargin + 1)
	w.await(func() bool { return w.intake.dropped.Load() == 1 })
}
