package wallet_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/btcsuite/btcd/wire/v2"

	"github.com/didresolver/didresolver/internal/crypto/jose"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree"
	"github.com/didresolver/didresolver/sidetree/internal/bitcoin"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/wallet"
)

const (
	network = protocol.ION
	genesis = 105
	// fee is the normalized one, unless a test shortens the window.
	fee          = 1000
	lockDuration = 20
	// lockFor150 covers that many operations.
	lockFor150 = 150 * 60 * fee
	funds      = 50_000_000
	poll       = 10 * time.Millisecond
)

// files is an IPFS that has only what was published.
type files struct {
	mu      sync.Mutex
	data    map[string][]byte
	failure error
}

func (f *files) Publish(_ context.Context, file protocol.File) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.failure == nil {
		f.data[file.URI] = file.Data
	}
	return f.failure
}

func (f *files) Fetch(_ context.Context, uri string, _ int, _ time.Duration) (protocol.File, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if data, ok := f.data[uri]; ok {
		return protocol.File{URI: uri, Data: data}, nil
	}
	return protocol.File{}, errors.New("not found")
}

func (*files) Probe(context.Context, func() []string) error { return nil }

// A rig is a writer on a chain. It runs an observer and the wallet in turns.
type rig struct {
	wallet.Config
	t       *testing.T
	chain   *bitcointest.Chain
	core    *bitcointest.Core
	files   *files
	address string
	// submitted holds the suffix of each operation that the queue accepted.
	submitted []string

	mu sync.Mutex // Guards the rest.
	// fuse is the number of effects after which the step is killed.
	fuse int
	kill context.CancelFunc
}

func account(t *testing.T, name string) *bitcoin.Account {
	secret, jwk := sha256.Sum256([]byte(name)), st.NewKey(name).JWK()
	jwk["d"] = st.Encode(secret[:])
	key, err := jose.ParsePrivateKey(st.Canonical(jwk))
	check(t, err)
	a, err := bitcoin.NewAccount(key.Signer(), lockDuration)
	check(t, err)
	return a
}

func newRig(t *testing.T, database storetest.Database) *rig {
	r := &rig{t: t, chain: bitcointest.NewChain(genesis + 5), files: &files{data: map[string][]byte{}}}
	r.core = bitcointest.NewCore(t, r.chain, nil)
	simnet, err := bitcoin.ParseChain("simnet")
	check(t, err)
	node, err := bitcoin.New(bitcoin.Config{URL: r.core.URL, Chain: simnet, Prefix: "ion:", WithFees: true})
	check(t, err)
	t.Cleanup(node.Close)
	r.Config = wallet.Config{
		Network: network, Genesis: genesis, Prefix: "ion:", MaxFee: 10 * fee, MaxDailyFee: 100 * fee,
		Fees:    &fees.Rules{Initial: fee, Window: 1000, Fluctuation: 0.00001, LockDuration: lockDuration},
		Account: account(t, "writer"), Node: node, Files: r, Store: db.New(database(t)), Log: slog.New(slog.DiscardHandler),
	}
	r.address = r.Account.Address(simnet)
	store := r.Store
	r.core.Edit(func(call bitcointest.Call, honest any) any {
		if call.Method == "sendrawtransaction" {
			r.checkSent(store, bitcointest.Decode(fmt.Sprint(call.Params[0])))
			r.effect()
		}
		return honest
	})
	return r
}

// start returns a rig whose key was sent those amounts before its first step.
func start(t *testing.T, configure func(*rig), amounts ...int64) *rig {
	t.Parallel()
	r := newRig(t, storetest.SQLite(t))
	if configure != nil {
		configure(r)
	}
	for _, amount := range amounts {
		r.chain.Fund(r.address, amount)
	}
	r.pass(1)
	return r
}

func (r *rig) follow(store *db.Store, writer observer.Writer) (stop func()) {
	ctx, cancel := context.WithCancel(r.t.Context())
	o := observer.Observer{
		Settings: protocol.LedgerSettings{Network: network, Settings: "test"}, Genesis: genesis, Fees: r.Fees,
		Ledger: r.Node, Files: r.files, Store: store, Indexer: sidetree.Indexer(), Log: r.Log, Poll: poll, Writer: writer,
	}
	var running sync.WaitGroup
	running.Go(func() { o.Run(ctx) })
	r.t.Cleanup(running.Wait)
	return func() { cancel(); running.Wait() }
}

// checkSent fails the test unless a transaction's files were published before it was sent. Where the test takes the
// steps, the transaction must also be the one in the store.
func (r *rig) checkSent(store *db.Store, tx *wire.MsgTx) {
	payments, err := store.Payments(r.t.Context(), network)
	r.mu.Lock()
	isStepping := r.kill != nil
	r.mu.Unlock()
	if err == nil && isStepping && !slices.ContainsFunc(payments, func(p db.Payment) bool { return p.TxID == tx.TxID() }) {
		r.t.Errorf("%s is sent before it is stored", tx.TxID())
	}
	if _, text, isAnchor := bytes.Cut(tx.TxOut[0].PkScript, []byte("ion:")); isAnchor {
		batch := protocol.IONRules().ReadBatch(protocol.Anchor{AnchorString: string(text)}, func(uri string, _ int) (protocol.File, bool) {
			file, err := r.files.Fetch(r.t.Context(), uri, 0, 0)
			return file, err == nil
		})
		if len(batch.Missing) > 0 || batch.Fault != "" {
			r.t.Errorf("%s is sent without the files %q: %s", text, batch.Missing, batch.Fault)
		}
	}
}

// effect marks a point between two things that a step does outside its process.
func (r *rig) effect() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.fuse--; r.fuse == 0 && r.kill != nil {
		r.kill()
	}
}

func (r *rig) Publish(ctx context.Context, file protocol.File) error {
	if r.effect(); ctx.Err() != nil {
		return ctx.Err()
	}
	defer r.effect()
	return r.files.Publish(ctx, file)
}

// catchUp runs an observer up to the tip, and then holds the lease in its place.
func (r *rig) catchUp() {
	r.t.Helper()
	r.exec(`UPDATE sidetree_observers SET lease_until = 0`)
	stop := r.follow(r.Store, nil)
	r.await("the scan", func() bool {
		tip := r.chain.Height()
		blocks, err := r.Store.Blocks(r.t.Context(), network, tip, tip)
		check(r.t, err)
		status, err := r.Store.Status(r.t.Context(), network)
		check(r.t, err)
		return len(blocks) > 0 && blocks[0].Hash.String() == r.chain.Blocks[tip].BlockHash().String() && status.Synced && status.Height == tip
	})
	stop()
	r.exec(`UPDATE sidetree_observers SET synced = TRUE, lease_until = $1`, int64(math.MaxInt64))
}

func (r *rig) exec(query string, args ...any) {
	r.t.Helper()
	check(r.t, r.Store.Write(r.t.Context(), func(tx *db.Tx) error {
		_, err := tx.Exec(r.t.Context(), query, args...)
		return err
	}))
}

// work takes steps until nothing is due, and returns the last one's error. Each step is first killed at its first
// effect, then at its second, and so on, and each attempt starts from nothing but the store.
func (r *rig) work() error {
	r.t.Helper()
	r.catchUp()
	for fuse, attempts := 1, 0; attempts < 2000; fuse, attempts = fuse+1, attempts+1 {
		r.review()
		ctx, kill := context.WithCancel(r.t.Context())
		r.mu.Lock()
		r.fuse, r.kill = fuse, kill
		r.mu.Unlock()
		hasMore, err := wallet.New(r.Config).Step(ctx, func(ctx context.Context, change func(*db.Tx) error) error {
			r.effect()
			err := r.Store.Write(ctx, func(tx *db.Tx) error {
				if err := change(tx); err != nil {
					return err
				}
				r.effect()
				_, err := tx.SettlePayments(ctx, network)
				return errors.Join(err, ctx.Err())
			})
			if err == nil {
				fuse = 0
				kill()
			}
			return errors.Join(err, ctx.Err())
		})
		isDone := ctx.Err() == nil && !hasMore
		if kill(); isDone {
			return err
		}
	}
	r.t.Fatal("the wallet never comes to rest")
	return nil
}

// review lets an operation into a batch again after the store has seen it in an anchor that does not count.
func (r *rig) review() {
	ctx := r.t.Context()
	outdated, err := r.Store.Outdated(ctx, network, protocol.DefaultLimits(), 0, 10_000)
	if check(r.t, err); len(outdated) == 0 {
		return
	}
	check(r.t, r.Store.Write(ctx, func(tx *db.Tx) (err error) {
		for _, p := range outdated {
			basis := db.Basis{Limits: protocol.DefaultLimits(), LastHeight: math.MaxInt64}
			basis.Fingerprint, err = tx.Fingerprint(ctx, network, p.Suffix)
			check(r.t, errors.Join(err, tx.Rebase(ctx, network, p, basis)))
		}
		return nil
	}))
}

// await has a deadline only to end a test that has failed.
func (r *rig) await(what string, isDone func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(time.Minute); !isDone(); time.Sleep(poll / 2) {
		if time.Now().After(deadline) {
			r.t.Fatalf("waiting for %s", what)
		}
	}
}

// pass adds blocks that take nothing from the mempool.
func (r *rig) pass(blocks int) {
	r.chain.Mine(blocks)
	r.core.Adopt(r.chain)
}

// mine adds a block with the one transaction in the mempool, and returns that.
func (r *rig) mine() bitcointest.Pooled {
	r.t.Helper()
	tx := r.pooled()
	check(r.t, r.chain.Include(tx.MsgTx))
	r.pass(1)
	return tx
}

func (r *rig) pooled() bitcointest.Pooled {
	r.t.Helper()
	pool := r.core.Mempool()
	if len(pool) != 1 {
		r.t.Fatalf("the mempool has %d transactions", len(pool))
	}
	return pool[0]
}

// confirm has the next payment made and mined.
func (r *rig) confirm() bitcointest.Pooled {
	r.t.Helper()
	check(r.t, r.work())
	return r.mine()
}

// submit queues creates.
func (r *rig) submit(count int) {
	r.t.Helper()
	first := st.Create(st.NewKey("recovery"), st.NewKey("update"))
	var submissions []db.Submission
	for range count {
		op := first.WithSuffixData(st.Object{"type": fmt.Sprint(len(r.submitted))})
		request, err := protocol.IONRules().ParseRequest(st.Canonical(st.Object{"type": "create", "suffixData": op.SuffixData, "delta": op.Delta}))
		check(r.t, err)
		r.submitted = append(r.submitted, op.Suffix)
		basis := db.Basis{Limits: protocol.DefaultLimits(), LastHeight: request.LastHeight()}
		submissions = append(submissions, db.NewSubmission(network, request.Operation, basis))
	}
	check(r.t, r.Store.Write(r.t.Context(), func(tx *db.Tx) error {
		_, err := tx.Enqueue(r.t.Context(), submissions, 10_000)
		return err
	}))
}

func (r *rig) waiting() int64 {
	backlog, err := r.Store.Unanchored(r.t.Context(), network)
	check(r.t, err)
	return backlog.Count
}

func (r *rig) state() db.Wallet {
	state, err := r.Store.Wallet(r.t.Context(), network)
	check(r.t, err)
	return state
}

func (r *rig) balance() int64 {
	spendable, _, err := r.Store.Balance(r.t.Context(), network)
	check(r.t, err)
	return spendable
}

// stalls expects the wallet to name a problem, also to clients.
func (r *rig) stalls(words string) {
	r.t.Helper()
	if err := r.work(); err == nil || !strings.Contains(r.state().Problem, words) {
		r.t.Fatalf("want a problem with %q, got %q and %v", words, r.state().Problem, err)
	}
}

// finish expects a wallet at rest, and each operation to count exactly once.
func (r *rig) finish(failedAnchors int64) {
	r.t.Helper()
	check(r.t, r.work())
	r.checkAnchoredOnce()
	equal(r.t, len(r.core.Mempool()), 0)
	equal(r.t, r.state().Problem, "")
	equal(r.t, r.state().FailedAnchors, failedAnchors)
}

func (r *rig) checkAnchoredOnce() {
	r.t.Helper()
	equal(r.t, r.waiting(), 0)
	for i, suffix := range r.submitted {
		operations, _, err := r.Store.ShortHistory(r.t.Context(), network, suffix, 100)
		check(r.t, err)
		if count := len(slices.DeleteFunc(operations, func(op protocol.Operation) bool { return op.Loss.Reason != "" })); count != 1 {
			r.t.Fatalf("operation %d counts %d times", i, count)
		}
	}
}

// countOf returns the operations that an anchor claims, and 0 for another transaction.
func countOf(tx bitcointest.Pooled) int {
	_, text, _ := bytes.Cut(tx.TxOut[0].PkScript, []byte("ion:"))
	count, _, _ := protocol.ParseAnchorString(string(text))
	return count
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}
