package db

import (
	"context"
	"fmt"
	"math"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func fileChecksum(f protocol.File) int64 {
	return store.Checksum([]byte(f.URI), f.Data, []byte(store.AsText(f.Fault)), store.Number(f.LargerThan))
}

func anchorChecksum(a protocol.Anchor) int64 {
	return store.Checksum([]byte(a.Network), store.Number(a.Position), store.Number(a.Time.Unix()),
		[]byte(a.AnchorString), []byte(store.AsText(a.LockWriter)), []byte(store.AsText(a.LockFault)))
}

func blockChecksum(b protocol.Block) int64 {
	//nolint:gosec // Only the bits matter. SQLite drops the sign of 0.
	fee := int64(math.Float64bits(math.Abs(b.NormalizedFee)))
	return store.Checksum([]byte(b.Network), store.Number(b.Height), b.Hash[:],
		store.Number(b.Fees), store.Number(b.Transactions), store.Number(fee))
}

// An evidenceTable describes a table of evidence, so that all of them are sealed and checked in one way.
type evidenceTable struct {
	name string
	// columns ends with the checksum. key is the condition for one row, whose arguments read returns.
	columns, key string
	// read returns the checksum that a row should have, and fails with [store.ErrDamaged] if it has another.
	read func(store.Scanner) (key []any, checksum int64, err error)
}

func evidenceTables() []evidenceTable {
	return []evidenceTable{
		{"sidetree_files", fileColumns, "uri = $1", func(scan store.Scanner) ([]any, int64, error) {
			file, err := scanFile(scan)
			return []any{store.NotNull(file.URI)}, fileChecksum(file), err
		}},
		{"sidetree_anchors", anchorColumns, "network = $1 AND txn = $2",
			func(scan store.Scanner) ([]any, int64, error) {
				anchor, err := scanAnchor(scan)
				return []any{anchor.Network, anchor.Position}, anchorChecksum(anchor), err
			}},
		{"sidetree_blocks", blockColumns, "network = $1 AND height = $2",
			func(scan store.Scanner) ([]any, int64, error) {
				block, err := scanBlock(scan)
				return []any{block.Network, block.Height}, blockChecksum(block), err
			}},
	}
}

// seal gives the evidence of an earlier format its checksums. Only their keys are held in memory.
func (tx *Tx) seal(ctx context.Context) error {
	for _, table := range evidenceTables() {
		var rows [][]any
		query := `SELECT ` + table.columns + ` FROM ` + table.name + ` WHERE checksum = 0`
		err := tx.Each(ctx, query, nil, func(scan store.Scanner) error {
			var unreadable error
			key, checksum, _ := table.read(func(columns ...any) error {
				unreadable = scan(columns...)
				return unreadable
			})
			rows = append(rows, append(key, checksum))
			return unreadable
		})
		for _, row := range rows {
			if err == nil {
				_, err = tx.Exec(ctx,
					fmt.Sprintf(`UPDATE %s SET checksum = $%d WHERE %s`, table.name, len(row), table.key), row...)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
