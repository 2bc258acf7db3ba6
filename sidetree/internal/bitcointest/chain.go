// Package bitcointest mines Bitcoin blocks for tests, and serves them as Bitcoin Core would.
//
// The blocks are valid on simnet, so a real node takes them too. The same calls
// always give the same blocks. Like net/http/httptest it panics if it is misused.
package bitcointest

import (
	"bytes"
	"encoding/hex"
	"io"
	"slices"
	"time"

	"github.com/btcsuite/btcd/chaincfg/v2"
	"github.com/btcsuite/btcd/chainhash/v2"
	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/btcsuite/btcd/wire/v2"
)

const (
	subsidy = 5_000_000_000
	// maturity is the number of blocks for which a miner's reward cannot be spent.
	maturity = 100
	miner    = Writer("miner")
)

// A Chain is one branch of simnet.
type Chain struct {
	// Blocks is indexed by height.
	Blocks []*wire.MsgBlock
	// Epoch, if it is set, gives new blocks that time and a second for each height, in place of [BlockTime].
	Epoch time.Time

	// branch makes the blocks of a fork differ from those that they replace.
	branch       int64
	rewardsSpent int
	pending      []*wire.MsgTx
	pendingFees  int64
	// nextMiner is the script that the next reward pays, if it is not the usual one.
	nextMiner []byte
}

// NewChain mines empty blocks up to a height. Each past the 100th funds one transaction.
func NewChain(height int) *Chain {
	c := &Chain{Blocks: []*wire.MsgBlock{chaincfg.SimNetParams.GenesisBlock}}
	c.Mine(height)
	return c
}

// Height is that of the last block.
func (c *Chain) Height() int64 { return int64(len(c.Blocks) - 1) }

// Fork returns a branch that shares the blocks up to a height.
func (c *Chain) Fork(height int64) *Chain {
	return &Chain{
		Blocks: slices.Clone(c.Blocks[:height+1]), Epoch: c.Epoch, branch: c.branch + 1, rewardsSpent: c.rewardsSpent,
	}
}

// BlockTime returns the time of the blocks at a height.
func BlockTime(height int64) time.Time {
	const start, interval = 1_700_000_000, 600
	return time.Unix(start+height*interval, 0).UTC()
}

// Mine adds blocks. The first holds the transactions made since the last call.
func (c *Chain) Mine(count int) {
	for range count {
		height := c.Height() + 1
		coinbase := wire.NewMsgTx(1)
		script := must(txscript.NewScriptBuilder().AddInt64(height).AddInt64(c.branch).Script())
		coinbase.AddTxIn(wire.NewTxIn(&wire.OutPoint{Index: wire.MaxPrevOutIndex}, script, nil))
		coinbase.AddTxOut(wire.NewTxOut(subsidy+c.pendingFees, miner.script()))
		if c.nextMiner != nil {
			coinbase.TxOut[0].PkScript, c.nextMiner = c.nextMiner, nil
		}
		block := &wire.MsgBlock{Transactions: append([]*wire.MsgTx{coinbase}, c.pending...)}
		block.Header = wire.BlockHeader{
			Version: 4, PrevBlock: c.Blocks[height-1].BlockHash(), MerkleRoot: merkleRoot(block.Transactions),
			Timestamp: BlockTime(height), Bits: chaincfg.SimNetParams.PowLimitBits,
		}
		if !c.Epoch.IsZero() {
			block.Header.Timestamp = time.Unix(c.Epoch.Unix()+height, 0)
		}
		// On simnet about every second hash is small enough.
		for block.BlockHash()[chainhash.HashSize-1] >= 0x7F {
			block.Header.Nonce++
		}
		c.Blocks, c.pending, c.pendingFees = append(c.Blocks, block), nil, 0
	}
}

func merkleRoot(transactions []*wire.MsgTx) chainhash.Hash {
	var level []chainhash.Hash
	for _, tx := range transactions {
		level = append(level, tx.TxHash())
	}
	for len(level) > 1 {
		if len(level)%2 == 1 {
			level = append(level, level[len(level)-1])
		}
		for i := range len(level) / 2 {
			level[i] = chainhash.DoubleHashH(slices.Concat(level[2*i][:], level[2*i+1][:]))
		}
		level = level[:len(level)/2]
	}
	return level[0]
}

// Hex returns a block or a transaction as the RPC spells it.
func Hex(item interface{ Serialize(io.Writer) error }) string {
	var data bytes.Buffer
	if err := item.Serialize(&data); err != nil {
		panic("bitcointest: " + err.Error())
	}
	return hex.EncodeToString(data.Bytes())
}

func must[T any](value T, err error) T {
	if err != nil {
		panic("bitcointest: " + err.Error())
	}
	return value
}
