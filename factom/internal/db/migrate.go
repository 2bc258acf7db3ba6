package db

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/store"
)

// rowsPerMigration is about how many rows one transaction gives their checksums. It always ends with a chain.
const rowsPerMigration = 20_000

// AddChecksums completes the chains that were stored before there were checksums. After a kill it goes on where
// it was. For any other store it costs one query.
func (c Chains) AddChecksums(ctx context.Context, log *slog.Logger) error {
	for {
		var left int
		_, err := c.Store.Reader().One(ctx, `SELECT COUNT(*) FROM factom_unmigrated`, nil, &left)
		if err != nil || left == 0 {
			return err
		}
		log.InfoContext(ctx, "migrating the store: adding checksums to Factom's chains", "left", left)
		if err := c.Store.Write(ctx, func(tx *store.Tx) error { return migrateSome(ctx, tx) }); err != nil {
			return fmt.Errorf("adding checksums to Factom's chains: %w", err)
		}
	}
}

func migrateSome(ctx context.Context, tx *store.Tx) error {
	for rows := int64(0); rows < rowsPerMigration; {
		var chain wire.Chain
		var id []byte
		found, err := tx.One(ctx, `SELECT network, chain_id FROM factom_unmigrated ORDER BY network, chain_id LIMIT 1`,
			nil, &chain.Network, &id)
		if err != nil || !found {
			return err
		}
		copy(chain.ID[:], id)
		count, err := migrateChain(ctx, tx, chain)
		if err != nil {
			return err
		}
		rows += 1 + count
		isDone, err := tx.Exec(ctx, `DELETE FROM factom_unmigrated WHERE network = $1 AND chain_id = $2`,
			chain.Network, id)
		if err != nil || !isDone {
			return cmp.Or(err, errDamagedState)
		}
	}
	return nil
}

func migrateChain(ctx context.Context, tx *store.Tx, chain wire.Chain) (entries int64, err error) {
	state, _, err := readStateRow(ctx, tx.Statements, chain)
	if err != nil && !errors.Is(err, errDamagedState) {
		return 0, err
	}
	state.Count, state.Sum = 0, 0
	err = eachRow(ctx, tx.Statements, chain, func(row entryRow) error {
		row.checksum = row.computeChecksum(chain)
		state.Tally = state.with(row)
		_, err := tx.Exec(tx.Brief(ctx), `UPDATE factom_entries SET checksum = $4
			WHERE network = $1 AND chain_id = $2 AND place = $3`, chainKey(chain, row.position, row.checksum)...)
		return err
	})
	for after := int64(-1); err == nil; {
		block, found, readErr := readBlock(ctx, tx.Statements, chain, nextBlock, after)
		if readErr != nil && !errors.Is(readErr, errDamagedBlock) {
			return 0, readErr
		}
		if !found || block.Sequence <= after {
			return state.Count, state.put(ctx, tx, chain)
		}
		after, err = block.Sequence, putBlock(ctx, tx, chain, block)
	}
	return 0, err
}
