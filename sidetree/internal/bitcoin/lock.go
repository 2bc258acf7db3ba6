package bitcoin

import (
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/btcsuite/btcd/address/v2"
	"github.com/btcsuite/btcd/chainhash/v2"
	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/btcsuite/btcd/wire/v2"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// Lock implements [ledger.Ledger].
func (n *Node) Lock(ctx context.Context, id string, height int64, block evidence.Hash) (ledger.Lock, error) {
	claim, err := parseLockID(id)
	if err != nil {
		return ledger.Lock{}, err
	}
	// What a node says of a lock counts only while it has the anchor's block.
	if err := n.checkBranch(ctx, height, block); err != nil {
		return ledger.Lock{}, err
	}
	lock, err := n.findLock(ctx, claim)
	if isNotFound(err) {
		// A node whose transaction index is off or unfinished also answers "not found". If the index has the
		// anchor's block, it has every lock that could cover the anchor.
		if err := n.checkIndex(ctx, block); err != nil {
			return ledger.Lock{}, err
		}
		// The index may have been finished only now.
		if lock, err = n.findLock(ctx, claim); isNotFound(err) {
			err = ledger.NoLockError("the chain has no such transaction")
		}
	}
	if moved := n.checkBranch(ctx, height, block); moved != nil {
		return ledger.Lock{}, moved
	}
	return lock, err
}

func (n *Node) checkBranch(ctx context.Context, height int64, block evidence.Hash) error {
	hash, err := n.BlockHash(ctx, height)
	if err == nil && hash != block {
		return fmt.Errorf("the node has another block at height %d", height)
	}
	return err
}

func (n *Node) findLock(ctx context.Context, claim lockClaim) (ledger.Lock, error) {
	const errUnconfirmed = ledger.NoLockError("its transaction is not confirmed")
	found, err := call[struct {
		Hex       string `json:"hex"`
		BlockHash string `json:"blockhash"`
	}](ctx, n.rpc, "getrawtransaction", claim.txid.String(), 1)
	if err != nil {
		return ledger.Lock{}, err
	}
	tx, err := decodeTransaction(found.Hex, claim.txid)
	if err != nil {
		return ledger.Lock{}, err
	}
	if found.BlockHash == "" {
		return ledger.Lock{}, errUnconfirmed
	}
	header, err := call[struct {
		Height        *int64 `json:"height"`
		Confirmations int64  `json:"confirmations"`
	}](ctx, n.rpc, "getblockheader", found.BlockHash)
	switch {
	case err != nil:
		// The cause is not wrapped, so that isNotFound does not take an unknown block for an unknown transaction.
		return ledger.Lock{}, errors.New(err.Error())
	case header.Height == nil || header.Confirmations == 0:
		return ledger.Lock{}, errors.New("getblockheader: the reply has no height or no confirmations")
	case header.Confirmations < 0: // Bitcoin Core's index keeps the transactions of stale blocks.
		return ledger.Lock{}, errUnconfirmed
	}
	return claim.verify(tx, *header.Height)
}

// A lockClaim is the content of a writerLockId, not yet checked against the chain.
type lockClaim struct {
	txid     chainhash.Hash
	script   []byte
	owner    string
	duration int64
}

// parseLockID is as lenient as the decoders of Node.js, which ION runs on: base64
// skips what is not in either alphabet, and hex ends at the first bad digit.
func parseLockID(id string) (claim lockClaim, err error) {
	id, _, _ = strings.Cut(id, "=")
	id = strings.Map(func(r rune) rune {
		if !strings.ContainsRune("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", r) {
			return -1
		}
		return r
	}, strings.NewReplacer("-", "+", "_", "/").Replace(id))
	if len(id)%4 == 1 {
		id = id[:len(id)-1]
	}
	text, _ := base64.RawStdEncoding.DecodeString(id) // All that could fail was removed.
	parts := strings.Split(string(text), ".")
	if len(parts) != 2 || len(parts[0]) != chainhash.MaxHashStringSize ||
		chainhash.Decode(&claim.txid, parts[0]) != nil {
		return claim, ledger.NoLockError("it is not a transaction id, a dot and a script, in base64url")
	}
	claim.script, _ = hex.DecodeString(parts[1])

	const errNoLock, maxDurationSize = ledger.NoLockError("its script is not a time lock"), 6
	script := words(claim.script)
	if len(script) != 8 || script[1] != opcode(txscript.OP_CHECKSEQUENCEVERIFY) ||
		script[2] != opcode(txscript.OP_DROP) {
		return claim, errNoLock
	}
	duration, _ := hex.DecodeString(script[0])
	owner, ok := keyHash(script[3:])
	if !ok || len(duration) == 0 || len(duration) > maxDurationSize {
		return claim, errNoLock
	}
	unused := 64 - 8*len(duration)
	claim.owner = owner
	claim.duration = int64(littleEndian(duration)<<unused) >> unused //nolint:gosec // It extends the sign.
	return claim, nil
}

// verify checks that the transaction pays to the claimed script, and returns the lock.
func (c lockClaim) verify(tx *wire.MsgTx, height int64) (ledger.Lock, error) {
	payToScript := []word{
		opcode(txscript.OP_HASH160), hex.EncodeToString(address.Hash160(c.script)), opcode(txscript.OP_EQUAL),
	}
	if len(tx.TxOut) == 0 || !slices.Equal(words(tx.TxOut[0].PkScript), payToScript) {
		return ledger.Lock{}, ledger.NoLockError("the first output of its transaction does not pay to its script")
	}
	return ledger.Lock{Owner: c.owner, Amount: tx.TxOut[0].Value, Start: height, Duration: c.duration}, nil
}
