package bitcoin

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// These are the refusals of a transaction that its sender can tell apart.
const (
	ErrFeeTooLow = ledger.NodeError("the Bitcoin node wants a higher fee for the transaction")
	ErrNoInputs  = ledger.NodeError("the Bitcoin node does not have the coins that the transaction spends: " +
		"a new block may have spent them")
	ErrRejected = ledger.NodeError("the Bitcoin node rejects the transaction; the log has its reason")

	errNoData = ledger.NodeError("the Bitcoin node rejects the transaction, since it does not relay the data of an " +
		"anchor: set its datacarrier=1 and datacarriersize=83, or use another node")
	errMayNotSend = ledger.NodeError("the Bitcoin node forbids sending a transaction (HTTP 403): " +
		"have rpcwhitelist allow sendrawtransaction")
)

// These are from Bitcoin Core's rpc/protocol.h. btcd uses them too.
const (
	codeVerify        = -25
	codeRejected      = -26
	codeAlreadyInUTXO = -27
)

// Broadcast hands the node a transaction. It succeeds if the node has it already.
func (n *Node) Broadcast(ctx context.Context, transaction []byte) error {
	_, err := call[string](ctx, n.rpc, "sendrawtransaction", hex.EncodeToString(transaction))
	if errors.Is(err, errForbidden) {
		return errMayNotSend
	}
	refusal, ok := errors.AsType[*rpcError](err)
	if !ok || refusal.Code < codeAlreadyInUTXO || refusal.Code > codeVerify {
		return err
	}
	// In each list Bitcoin Core's words (validation.cpp) come before btcd's (mempool.go).
	says := func(phrases ...string) bool {
		return slices.ContainsFunc(phrases, func(words string) bool { return strings.Contains(refusal.Message, words) })
	}
	switch {
	case refusal.Code == codeAlreadyInUTXO || says("txn-already-", "already have transaction"):
		return nil
	case says("fee not met", "insufficient fee", "mempool full",
		"insufficient absolute fee", "under the required", "insufficient priority", "due to low fees"):
		return fmt.Errorf("%w: %w", ErrFeeTooLow, err)
	case says("missingorspent", "missing-inputs", "orphan transaction"):
		return fmt.Errorf("%w: %w", ErrNoInputs, err)
	case says("scriptpubkey", "datacarrier"):
		return fmt.Errorf("%w (%w: %w)", errNoData, ErrRejected, err)
	default:
		return fmt.Errorf("%w: %w", ErrRejected, err)
	}
}

// FeeRate returns the satoshis for each byte with which the node expects a transaction to be mined within that
// many blocks. It is 0 if the node cannot tell, as btcd never can.
func (n *Node) FeeRate(ctx context.Context, blocks int64) float64 {
	const satoshisPerBitcoin, bytesPerUnit, absurd = 1e8, 1000, 1e6
	estimate, err := call[struct {
		Rate float64 `json:"feerate"`
	}](ctx, n.rpc, "estimatesmartfee", blocks)
	if err != nil {
		return 0
	}
	return min(max(math.Round(estimate.Rate*satoshisPerBitcoin)/bytesPerUnit, 0), absurd)
}
