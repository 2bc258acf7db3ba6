//go:build integration

package integration

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/btcsuite/btcd/wire/v2"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// command runs the program with a server's settings.
func (s *server) command(args ...string) (stdout, stderr string) {
	s.t.Helper()
	var results, rest bytes.Buffer
	command := exec.CommandContext(s.t.Context(), binaries.resolver, args...)
	command.Env, command.Stdout, command.Stderr = s.env, &results, &rest
	if err := command.Run(); err != nil {
		s.t.Fatalf("%q: %v, %s", args, err, &rest)
	}
	return strings.TrimSpace(results.String()), rest.String()
}

func (s *server) submitCreate(op st.Operation) {
	s.t.Helper()
	request := st.Canonical(st.Object{"type": "create", "suffixData": op.SuffixData, "delta": op.Delta})
	status, reply, err := send(s.t, http.MethodPost, "http://"+s.address+"/1.0/operations", "application/json", request)
	if err != nil || status != http.StatusOK {
		s.t.Fatalf("got %d, %s, %v", status, reply, err)
	}
}

func (s *server) restart(settings ...string) {
	s.t.Helper()
	equal(s.t, s.stop(syscall.SIGTERM), 0)
	for _, setting := range settings {
		s.env = append(s.env, "DIDRESOLVER_"+setting)
	}
	s.start()
}

// pooled waits until btcd's mempool has exactly one transaction, which is none of those given.
func (n *network) pooled(others ...*wire.MsgTx) (tx *wire.MsgTx) {
	n.t.Helper()
	eventually(n.t, func() error {
		result, err := n.btcd.call("getrawmempool")
		ids, _ := result.([]any)
		if len(ids) != 1 || slices.ContainsFunc(others, func(other *wire.MsgTx) bool { return other.TxID() == ids[0] }) {
			return fmt.Errorf("the mempool has %v, %v", ids, err) //nolint:errorlint // It can be nil.
		}
		result, err = n.btcd.call("getrawtransaction", ids[0], 0)
		tx = bitcointest.Decode(fmt.Sprint(result))
		return err
	})
	return tx
}

func (n *network) confirm(tx *wire.MsgTx) *wire.MsgTx {
	n.t.Helper()
	check(n.t, n.chain.Include(tx))
	n.mine(1)
	return tx
}

func TestSecondResolverReadsWhatIsAnchored(t *testing.T) {
	t.Parallel()
	const funds, locked, creates = 50_000_000, 150 * 60 * fee, 120
	n := &network{t, bitcointest.NewChain(genesis), startBtcd(t, "--txindex", "--rejectnonstd"), startKubo(t)}
	n.chain.Epoch = time.Now().Add(-time.Hour) // btcd tends its mempool only while its last block is recent.
	n.mine(1)
	follower, keyFile := n.serve("IPFS_PIN=false"), filepath.Join(t.TempDir(), "wallet.jwk")
	follower.command("keygen", "--type", "secp256k1", keyFile)
	writer := n.serve("WRITER=ion", "WRITER_OPEN=true", "WRITER_INTERVAL=1ms", "WRITER_KEY_FILE="+keyFile,
		"WRITER_MAX_FEE=5000", "WRITER_MAX_DAILY_FEE=20000", fmt.Sprint("WRITER_LOCK_AMOUNT=", locked))
	address, _ := writer.command("wallet")
	n.chain.Fund(address, funds)
	n.mine(1)

	long, _ := writer.command("create", "ion", "--add-service", "first=https://example.com")
	own := strings.Join(strings.Split(long, ":")[:3], ":")
	ids := []string{own}
	for i := 1; i < creates; i++ {
		op := create("many").WithSuffixData(st.Object{"type": fmt.Sprint(i)})
		writer.submitCreate(op)
		ids = append(ids, op.DID(st.ION))
	}
	lock := n.confirm(n.pooled())
	lockEnd := n.chain.Height() + lockDuration - 1

	// The large batch is pinned, outlasts a restart, and is bumped.
	stuck := n.pooled(lock)
	_, coreIndex, isLarge := strings.Cut(string(stuck.TxOut[0].PkScript), fmt.Sprint("ion:", creates, "."))
	equal(t, isLarge && n.kubo.isPinned(coreIndex), true)
	writer.restart()
	writer.catchUp(n)
	bumped := stuck
	eventually(t, func() error { // The wait counts from when the node's answer was stored, which the restart may delay.
		if bumped = n.pooled(); bumped.TxID() != stuck.TxID() {
			return nil
		} else if writer.sync().Height == n.chain.Height() && n.chain.Height() < lockEnd-10 {
			n.mine(3)
		}
		return fmt.Errorf("%s is not bumped", stuck.TxID())
	})
	equal(t, stuck.TxOut[1].Value-bumped.TxOut[1].Value, fee/2)
	n.confirm(bumped)
	writer.catchUp(n)

	// An update is mined and taken back. The node forgets it, so only the writer can send it again.
	writer.command("update", own, "--add-service", "second=https://example.org")
	fork := n.chain.Fork(n.chain.Height())
	update := n.confirm(n.pooled(bumped))
	writer.catchUp(n)
	follower.catchUp(n)
	follower.expect(own, http.StatusOK, "first", "second")
	writer.stop(syscall.SIGTERM)
	n.chain = fork
	n.mine(2)
	n.btcd.stop(syscall.SIGTERM)
	n.btcd.start()
	writer.start()
	equal(t, n.pooled().TxID(), update.TxID())
	follower.catchUp(n)
	follower.expect(own, http.StatusOK, "first")
	n.confirm(update)

	n.mine(int(lockEnd - n.chain.Height()))
	renewed := n.confirm(n.pooled(update))
	equal(t, renewed.TxIn[1].PreviousOutPoint, wire.OutPoint{Hash: lock.TxHash()})
	writer.restart("WRITER_LOCK_AMOUNT=0")
	n.mine(lockDuration - 1)
	released := n.confirm(n.pooled(renewed))
	equal(t, len(released.TxOut), 1)

	equal(t, follower.catchUp(n).Reorgs, 1)
	writer.catchUp(n)
	follower.expect(own, http.StatusOK, "first", "second")
	for _, id := range ids {
		equal(t, follower.documentOf(id), writer.documentOf(id))
	}
	left := released.TxOut[0].Value
	eventually(t, func() error {
		if _, report := writer.command("wallet"); !strings.Contains(report, fmt.Sprintf("Balance: %d satoshis", left)) ||
			!strings.Contains(report, fmt.Sprintf("24 hours: %d of", funds-left)) {
			return fmt.Errorf("with %d left, the wallet says: %s", left, report)
		}
		return nil
	})
	writer.expectMetrics(`writer_queued_operations{network="ion"} 0`, `writer_failed_anchors_total{network="ion"} 0`,
		fmt.Sprintf(`writer_balance_satoshis{network="ion"} %g`, float64(left)))
	checkLargeFileIsPublished(t, n.kubo)
}

// documentOf returns a published DID's document and metadata.
func (s *server) documentOf(id string) string {
	s.t.Helper()
	var result struct{ DIDDocument, DIDDocumentMetadata json.RawMessage }
	status, body := s.get("/1.0/identifiers/" + id)
	equal(s.t, status, http.StatusOK)
	check(s.t, json.Unmarshal([]byte(body), &result))
	return string(result.DIDDocument) + string(result.DIDDocumentMetadata)
}

// checkLargeFileIsPublished adds a file of several blocks.
func checkLargeFileIsPublished(t *testing.T, k *kubo) {
	t.Helper()
	client, err := ipfs.New(ipfs.Config{APIURL: "http://" + k.api})
	check(t, err)
	defer client.Close()
	data := make([]byte, 1_000_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // It never fails.
	check(t, client.Publish(t.Context(), protocol.File{URI: ipfs.CIDOf(data), Data: data}))
	equal(t, k.isPinned(ipfs.CIDOf(data)), true)
}
