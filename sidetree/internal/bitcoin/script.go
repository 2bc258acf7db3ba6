package bitcoin

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/btcsuite/btcd/txscript/v2"
	"github.com/btcsuite/btcd/wire/v2"
)

// A word is one item of a disassembled script: data in hex, or an opcode's name.
type word = string

func opcode(code byte) word {
	const firstUnnamed, lastUnnamed = 186, 252
	switch {
	case code == txscript.OP_0:
		return "0"
	case code >= firstUnnamed && code <= lastUnnamed:
		return hex.EncodeToString([]byte{code}) // ION cannot tell these from a byte of data.
	default:
		return "OP_" + strconv.Itoa(int(code))
	}
}

// words disassembles a script as ION does. ION matches its rules against this text and not the bytes, so its
// quirks must be kept: a push may run past the end, an empty one vanishes, and OP_PUSHDATA2 and OP_PUSHDATA4 stay
// as words of their own.
func words(script []byte) (list []word) {
	for len(script) > 0 {
		code := script[0]
		script = script[1:]
		if code == txscript.OP_0 || code > txscript.OP_PUSHDATA4 {
			list = append(list, opcode(code))
			continue
		}
		size := uint64(code)
		if code >= txscript.OP_PUSHDATA1 {
			width := 1 << (code - txscript.OP_PUSHDATA1)
			if len(script) < width {
				return nil
			}
			size, script = littleEndian(script[:width]), script[width:]
		}
		if code > txscript.OP_PUSHDATA1 {
			list = append(list, opcode(code))
		}
		if size > 0 {
			size = min(size, uint64(len(script)))
			list, script = append(list, hex.EncodeToString(script[:size])), script[size:]
		}
	}
	return list
}

func littleEndian(data []byte) (number uint64) {
	for i, b := range data {
		number |= uint64(b) << (8 * i)
	}
	return number
}

// anchorString returns what follows the prefix in the first output that has something after it.
func anchorString(tx *wire.MsgTx, prefix string) (text string, found bool) {
	for _, output := range tx.TxOut {
		if !bytes.Contains(output.PkScript, []byte(prefix)) {
			continue
		}
		script := words(output.PkScript)
		if n := len(script); n >= 2 && script[n-2] == opcode(txscript.OP_RETURN) {
			data, _ := hex.DecodeString(script[n-1]) // An opcode gives nothing.
			if text, found = strings.CutPrefix(string(data), prefix); found && text != "" {
				return strings.ToValidUTF8(text, "\uFFFD"), true
			}
		}
	}
	return "", false
}

// keyHash returns the payee of a pay-to-public-key-hash script.
func keyHash(script []word) (hash string, ok bool) {
	if len(script) != 5 || script[0] != opcode(txscript.OP_DUP) || script[1] != opcode(txscript.OP_HASH160) ||
		script[3] != opcode(txscript.OP_EQUALVERIFY) || script[4] != opcode(txscript.OP_CHECKSIG) {
		return "", false
	}
	return script[2], true
}

// writerAndFee returns the public key hash that a transaction's first input spends from, and the fee paid. The
// writer is empty if that input is not pay-to-public-key-hash, in which case ION ignores the transaction.
func writerAndFee(
	tx *wire.MsgTx, spent func(wire.OutPoint) (*wire.TxOut, error),
) (writer string, fee int64, err error) {
	if len(tx.TxIn) == 0 || len(words(tx.TxIn[0].SignatureScript)) != 2 {
		return "", 0, nil
	}
	for i, input := range tx.TxIn {
		output, err := spent(input.PreviousOutPoint)
		if err != nil {
			return "", 0, fmt.Errorf("looking up what an anchor spends: %w", err)
		}
		if i == 0 {
			if writer, _ = keyHash(words(output.PkScript)); writer == "" {
				return "", 0, nil
			}
		}
		fee += output.Value
	}
	return writer, fee - totalOut(tx), nil
}

func totalOut(tx *wire.MsgTx) (sum int64) {
	for _, output := range tx.TxOut {
		sum += output.Value
	}
	return sum
}

// blockFees returns the coinbase's outputs less the subsidy. As on ION, mainnet's subsidy is used on every chain.
func blockFees(coinbase *wire.MsgTx, height int64) int64 {
	const firstSubsidy, halvingInterval = int64(5_000_000_000), 210_000
	return totalOut(coinbase) - firstSubsidy>>(height/halvingInterval)
}
