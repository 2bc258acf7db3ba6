package bitcoin

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/btcsuite/btcd/chainhash/v2"
	"github.com/btcsuite/btcd/wire/v2"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

// Block implements [ledger.Ledger].
func (n *Node) Block(ctx context.Context, height int64) (ledger.Block, error) {
	raw, err := n.blockAt(ctx, height)
	if err != nil {
		return ledger.Block{}, err
	}
	hash := hashOf(raw.BlockHash())
	block := ledger.Block{
		Height: height, Hash: hash, Previous: hashOf(raw.Header.PrevBlock), Time: raw.Header.Timestamp.UTC(),
		Fees: blockFees(raw.Transactions[0], height), Transactions: int64(len(raw.Transactions)),
	}
	for index, tx := range raw.Transactions {
		text, found := anchorString(tx, n.config.Prefix)
		// A coinbase spends nothing, so it has no writer.
		if !found || index == 0 {
			continue
		}
		anchor := ledger.Transaction{Index: int64(index), AnchorString: text}
		if n.config.WithFees {
			if anchor.Writer, anchor.FeePaid, err = writerAndFee(tx, n.outputs(ctx)); err != nil {
				n.hasIndex.Store(false)
				return ledger.Block{}, err
			}
			if anchor.Writer == "" {
				continue
			}
		}
		block.Anchors = append(block.Anchors, anchor)
	}
	return block, nil
}

func (n *Node) blockAt(ctx context.Context, height int64) (*wire.MsgBlock, error) {
	hash, err := n.BlockHash(ctx, height)
	if err != nil {
		return nil, err
	}
	text, err := call[string](ctx, n.rpc, "getblock", hash, 0)
	if err != nil {
		return nil, err
	}
	block, err := decodeBlock(text, hash)
	if err != nil {
		return nil, fmt.Errorf("getblock: %w", err)
	}
	return block, nil
}

// outputs returns a look-up that keeps the last transaction, which the next input often spends too.
func (n *Node) outputs(ctx context.Context) func(wire.OutPoint) (*wire.TxOut, error) {
	var last *wire.MsgTx
	var lastID chainhash.Hash
	return func(point wire.OutPoint) (*wire.TxOut, error) {
		if last == nil || lastID != point.Hash {
			text, err := call[string](ctx, n.rpc, "getrawtransaction", point.Hash.String(), 0)
			if err != nil {
				return nil, err
			}
			if last, err = decodeTransaction(text, point.Hash); err != nil {
				return nil, err
			}
			lastID = point.Hash
		}
		if int64(point.Index) >= int64(len(last.TxOut)) {
			return nil, fmt.Errorf("the output %s does not exist", point)
		}
		return last.TxOut[point.Index], nil
	}
}

func decodeBlock(text string, hash evidence.Hash) (*wire.MsgBlock, error) {
	var block wire.MsgBlock
	data, err := hex.DecodeString(text)
	if err == nil {
		err = block.Deserialize(bytes.NewReader(data))
	}
	switch count := len(block.Transactions); {
	case err != nil:
		return nil, fmt.Errorf("the block cannot be decoded: %w", err)
	case hashOf(block.BlockHash()) != hash:
		return nil, errors.New("the block does not match its hash")
	case count == 0 || count > evidence.IndexLimit || !hasMerkleRoot(block.Transactions, block.Header.MerkleRoot):
		return nil, errors.New("the block's transactions do not match its header")
	}
	return &block, nil
}

func hasMerkleRoot(transactions []*wire.MsgTx, root chainhash.Hash) bool {
	level := make([]chainhash.Hash, len(transactions))
	for i, tx := range transactions {
		level[i] = tx.TxHash()
	}
	for len(level) > 1 {
		var next []chainhash.Hash
		for pair := range slices.Chunk(level, 2) {
			// An odd hash is paired with itself, so a list that repeats its end has the same root.
			if len(pair) == 2 && pair[0] == pair[1] {
				return false
			}
			next = append(next, chainhash.DoubleHashH(slices.Concat(pair[0][:], pair[len(pair)-1][:])))
		}
		level = next
	}
	return level[0] == root
}

func decodeTransaction(text string, id chainhash.Hash) (*wire.MsgTx, error) {
	var tx wire.MsgTx
	data, err := hex.DecodeString(text)
	if err == nil {
		err = tx.Deserialize(bytes.NewReader(data))
	}
	if err != nil {
		return nil, fmt.Errorf("the transaction %s cannot be decoded: %w", id, err)
	}
	if tx.TxHash() != id {
		return nil, fmt.Errorf("the transaction %s does not match its id", id)
	}
	return &tx, nil
}

// hashOf reverses a hash from its order on the wire into the order in which it is displayed.
func hashOf(hash chainhash.Hash) evidence.Hash {
	slices.Reverse(hash[:])
	return evidence.Hash(hash)
}
