package db

import (
	"bytes"
	"compress/flate"
	"crypto/sha256"
	"encoding/binary"
	"io"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// maxInlineSize is above the size of any operation that is not padded. A stranger can pad one to megabytes that
// compress to nothing, and anchor it again and again.
const maxInlineSize = 4 << 10

// An operationRow is an operation as it is stored.
type operationRow struct {
	didKey, checksum int64
	// record is the operation's place, and then either its content or the SHA-256 of that.
	record []byte
	// body is the compressed content, if record has only its hash.
	body []byte
}

// didKey is short so that the index is small. Two DIDs may share a key, so a record also spells its DID out.
func didKey(network protocol.Network, suffix string) int64 {
	sum := sha256.Sum256([]byte(string(network) + " " + suffix))
	return int64(binary.BigEndian.Uint64(sum[:]) >> 1)
}

func recordChecksum(key int64, record []byte) int64 { return store.Checksum(store.Number(key), record) }

const (
	flagLossWhole = 1 << iota
	flagLossWaiting
	flagLossOverLock
	flagHasBody
)

func rowsOf(network protocol.Network, operations []protocol.Operation) []operationRow {
	rows := make([]operationRow, len(operations))
	for i, op := range operations {
		rows[i] = rowOf(network, op, i)
	}
	return rows
}

// rowOf takes the operation's place in its batch.
func rowOf(network protocol.Network, op protocol.Operation, ordinal int) operationRow {
	return encodeRow(network, op, ordinal, true)
}

// encodeRow writes four varints, and then seven strings, each after its length.
func encodeRow(network protocol.Network, op protocol.Operation, ordinal int, mayHaveBody bool) operationRow {
	size := len(op.Suffix) + len(op.RevealValue) + len(op.Loss.Reason) + len(op.Proof) + len(op.Delta)
	hasBody := mayHaveBody && size > maxInlineSize
	var flags int64
	for bit, isSet := range []bool{op.Loss.Whole, op.Loss.Waiting, op.Loss.OverLock, hasBody} {
		if isSet {
			flags |= 1 << bit
		}
	}
	const otherSize = 64
	row := operationRow{didKey: didKey(network, op.Suffix), record: make([]byte, 0, otherSize+size)}
	for _, number := range []int64{int64(op.Position), int64(ordinal), op.Time.Unix(), flags} {
		row.record = binary.AppendVarint(row.record, number)
	}
	start := len(row.record)
	for _, text := range []string{string(network), op.Suffix, string(op.Type), op.RevealValue, op.Loss.Reason} {
		row.record = append(binary.AppendVarint(row.record, int64(len(text))), text...)
	}
	for _, data := range [][]byte{op.Proof, op.Delta} {
		row.record = append(binary.AppendVarint(row.record, int64(len(data))), data...)
	}
	if flags&flagHasBody != 0 {
		hash := sha256.Sum256(row.record[start:])
		row.body, row.record = compress(row.record[start:]), append(bytes.Clone(row.record[:start]), hash[:]...)
	}
	row.checksum = recordChecksum(row.didKey, row.record)
	return row
}

// bodyHash returns the key of the row's body, which it must have.
func (row operationRow) bodyHash() []byte { return row.record[len(row.record)-sha256.Size:] }

// A recordReader takes values off the front of a record. After a fault it returns zero values.
type recordReader struct {
	rest []byte
	err  error
}

func (r *recordReader) fail() {
	r.rest, r.err = nil, store.Damagedf("a Sidetree operation cannot be decoded")
}

func (r *recordReader) number() int64 {
	value, size := binary.Varint(r.rest)
	if size <= 0 {
		r.fail()
		return 0
	}
	r.rest = r.rest[size:]
	return value
}

func (r *recordReader) data() (value []byte) {
	if size := r.number(); size < 0 || size > int64(len(r.rest)) {
		r.fail()
	} else if size > 0 {
		value, r.rest = r.rest[:size:size], r.rest[size:]
	}
	return value
}

// A bodyReader returns the compressed content that has a hash.
type bodyReader func(hash []byte) ([]byte, error)

func decodeRecord(record []byte, readBody bodyReader) (protocol.Network, protocol.Operation, error) {
	r := recordReader{rest: record}
	op := protocol.Operation{Position: evidence.Position(r.number()), Ordinal: int(r.number()),
		Time: store.FromUnix(r.number())}
	flags := r.number()
	if flags&flagHasBody != 0 {
		body, err := readBody(r.rest)
		if err == nil {
			r.rest, err = decompress(body, r.rest)
		}
		if err != nil {
			return "", op, err
		}
	}
	network := protocol.Network(r.data())
	op.Suffix, op.Type, op.RevealValue = string(r.data()), protocol.OperationType(r.data()), string(r.data())
	op.Loss = protocol.Loss{
		Reason: string(r.data()),
		Whole:  flags&flagLossWhole != 0, Waiting: flags&flagLossWaiting != 0, OverLock: flags&flagLossOverLock != 0,
	}
	op.Proof, op.Delta = r.data(), r.data()
	return network, op, r.err
}

func compress(content []byte) []byte {
	body := bytes.NewBuffer(binary.AppendVarint(nil, int64(len(content))))
	writer, _ := flate.NewWriter(body, flate.BestSpeed) // Only a wrong level fails.
	_, _ = writer.Write(content)                        // A buffer takes everything.
	_ = writer.Close()
	return body.Bytes()
}

func decompress(body, hash []byte) ([]byte, error) {
	const maxRatio = 1032 // Deflate takes at least two bits for 258 bytes.
	r := recordReader{rest: body}
	content := make([]byte, min(max(r.number(), 0), maxRatio*int64(len(body))))
	_, err := io.ReadFull(flate.NewReader(bytes.NewReader(r.rest)), content)
	if sum := sha256.Sum256(content); err != nil || !bytes.Equal(sum[:], hash) {
		return nil, store.Damagedf("the content of a large Sidetree operation is lost or altered")
	}
	return content, nil
}
