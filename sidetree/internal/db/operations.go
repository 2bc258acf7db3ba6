package db

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

type operationRow struct {
	didKey int64
	record []byte
}

func didKey(network protocol.Network, suffix string) int64 {
	sum := sha256.Sum256([]byte(string(network) + " " + suffix))
	return int64(binary.BigEndian.Uint64(sum[:]) >> 1)
}

func rowsOf(network protocol.Network, operations []protocol.Operation) []operationRow {
	rows := make([]operationRow, len(operations))
	for i, op := range operations {
		rows[i] = operationRow{didKey(network, op.Suffix), encodeOperation(network, op, i)}
	}
	return rows
}

// appendOperations gives the rows consecutive ids, and returns the first.
func (tx *Tx) appendOperations(ctx context.Context, rows []operationRow) (first int64, err error) {
	if _, err := tx.One(ctx, `SELECT COALESCE(MAX(id), 0) + 1 FROM sidetree_operations`, nil, &first); err != nil {
		return 0, err
	}
	tx.operationsGained += int64(len(rows))
	ctx = tx.Brief(ctx)
	queries := map[int]string{}
	id, args := first, make([]any, 0, 3*tx.RowsPerInsert())
	for group := range slices.Chunk(rows, tx.RowsPerInsert()) {
		args = args[:0]
		for _, row := range group {
			args = append(args, id, row.didKey, row.record)
			id++
		}
		if queries[len(group)] == "" {
			queries[len(group)] = insertOperations(len(group))
		}
		if _, err := tx.Exec(ctx, queries[len(group)], args...); err != nil {
			return 0, err
		}
	}
	return first, nil
}

func insertOperations(count int) string {
	values := make([]string, count)
	for i := range values {
		values[i] = fmt.Sprintf("($%d, $%d, $%d)", 3*i+1, 3*i+2, 3*i+3)
	}
	return `INSERT INTO sidetree_operations (id, did_key, record) VALUES ` + strings.Join(values, ", ")
}

// Operations returns the operations that name a DID, in anchor order.
func (s Reader) Operations(ctx context.Context, network protocol.Network, suffix string) ([]protocol.Operation, error) {
	var found []storedOperation
	err := s.Each(s.Brief(ctx), `SELECT record FROM sidetree_operations WHERE did_key = $1`, []any{didKey(network, suffix)}, func(scan store.Scanner) error {
		var record []byte
		if err := scan(&record); err != nil {
			return err
		}
		op, err := decodeOperation(record)
		if op.network == network && op.Suffix == suffix {
			found = append(found, op)
		}
		return err
	})
	if err != nil || len(found) == 0 {
		return nil, err
	}
	slices.SortFunc(found, func(a, b storedOperation) int {
		return cmp.Or(cmp.Compare(a.Position, b.Position), cmp.Compare(a.ordinal, b.ordinal))
	})
	operations := make([]protocol.Operation, len(found))
	for i, op := range found {
		operations[i] = op.Operation
	}
	return operations, nil
}

type storedOperation struct {
	protocol.Operation
	network protocol.Network
	ordinal int64
}

const (
	flagLossWhole = 1 << iota
	flagLossWaiting
	flagLossOverLock
)

// encodeOperation writes four varints and then seven strings, each after its length.
func encodeOperation(network protocol.Network, op protocol.Operation, ordinal int) []byte {
	var flags int64
	if op.Loss.Whole {
		flags |= flagLossWhole
	}
	if op.Loss.Waiting {
		flags |= flagLossWaiting
	}
	if op.Loss.OverLock {
		flags |= flagLossOverLock
	}
	const roomForTheRest = 160
	record := make([]byte, 0, roomForTheRest+len(op.Proof)+len(op.Delta))
	for _, number := range []int64{int64(op.Position), int64(ordinal), op.Time.Unix(), flags} {
		record = binary.AppendVarint(record, number)
	}
	for _, text := range []string{string(network), op.Suffix, string(op.Type), op.RevealValue, op.Loss.Reason} {
		record = append(binary.AppendVarint(record, int64(len(text))), text...)
	}
	for _, data := range [][]byte{op.Proof, op.Delta} {
		record = append(binary.AppendVarint(record, int64(len(data))), data...)
	}
	return record
}

func decodeOperation(record []byte) (op storedOperation, err error) {
	damaged := func() { err, record = errors.New("the store is damaged: an operation cannot be decoded"), nil }
	number := func() int64 {
		value, size := binary.Varint(record)
		if size <= 0 {
			damaged()
			return 0
		}
		record = record[size:]
		return value
	}
	data := func() (value []byte) {
		if size := number(); size < 0 || size > int64(len(record)) {
			damaged()
		} else if size > 0 {
			value, record = record[:size:size], record[size:]
		}
		return value
	}
	op.Position, op.ordinal, op.Time = evidence.Position(number()), number(), store.FromUnix(number())
	flags := number()
	op.network, op.Suffix, op.Type = protocol.Network(data()), string(data()), protocol.OperationType(data())
	op.RevealValue = string(data())
	op.Loss = protocol.Loss{
		Reason: string(data()), Whole: flags&flagLossWhole != 0, Waiting: flags&flagLossWaiting != 0, OverLock: flags&flagLossOverLock != 0,
	}
	op.Proof, op.Delta = data(), data()
	return op, err
}
