package db

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A DamagedRow is a piece of evidence that does not match its checksum.
type DamagedRow struct {
	Cause error
	table evidenceTable
	key   []any
}

// CheckEvidence reads every file, anchor and block.
func (r Reader) CheckEvidence(ctx context.Context) (count int, damaged []DamagedRow, err error) {
	for _, table := range evidenceTables() {
		err := r.Each(ctx, `SELECT `+table.columns+` FROM `+table.name, nil, func(scan store.Scanner) error {
			key, _, err := table.read(scan)
			if count++; errors.Is(err, store.ErrDamaged) {
				damaged, err = append(damaged, DamagedRow{err, table, key}), nil
			}
			return err
		})
		if err != nil {
			return count, damaged, err
		}
	}
	return count, damaged, nil
}

// Drop deletes a damaged row, and reports whether it could be found by its key.
func (tx *Tx) Drop(ctx context.Context, row DamagedRow) (bool, error) {
	return tx.Exec(ctx, `DELETE FROM `+row.table.name+` WHERE `+row.table.key, row.key...)
}

// ErrVanished marks a difference in which the index is right, since a row of evidence that it came from is gone.
var ErrVanished = store.Damagedf("evidence has vanished, which only an import can mend")

// CheckIndex derives every batch from its files again, and returns each difference from the index.
func (r Reader) CheckIndex(ctx context.Context, indexer protocol.Indexer) (problems []error, err error) {
	if _, err := r.Schedule(ctx, protocol.Sidetree); errors.Is(err, store.ErrDamaged) {
		return []error{err}, nil // No batch of that network can be derived without it.
	}
	var derived, stored int64
	for _, network := range protocol.Networks() {
		report := func(at evidence.Position, cause error) {
			problems = append(problems,
				fmt.Errorf("the %s batch at height %d, index %d: %w", network, at.Height(), at.Index(), cause))
		}
		vanished, err := r.vanishedAnchors(ctx, network, 0, math.MaxInt64)
		if err != nil {
			return nil, err
		}
		for _, position := range vanished {
			report(position, fmt.Errorf("%w: its anchor", ErrVanished))
		}
		for after := evidence.Nowhere; ; {
			var positions []evidence.Position
			err := r.Each(ctx, `SELECT txn FROM sidetree_anchors WHERE network = $1 AND txn > $2 ORDER BY txn LIMIT $3`,
				[]any{network, after, unreadPageSize}, func(scan store.Scanner) error {
					positions = append(positions, 0)
					return scan(&positions[len(positions)-1])
				})
			if err != nil {
				return nil, err
			} else if len(positions) == 0 {
				break
			}
			for _, after = range positions {
				count, err := r.checkBatch(ctx, indexer, network, after)
				if derived += count; errors.Is(err, store.ErrDamaged) {
					report(after, err)
				} else if err != nil {
					return nil, err
				}
			}
		}
	}
	if _, err := r.One(ctx, `SELECT COUNT(*) FROM sidetree_operations`, nil, &stored); err != nil {
		return nil, err
	} else if stored != derived && len(problems) == 0 {
		problems = append(problems,
			fmt.Errorf("the index has %d Sidetree operations, but the evidence %d", stored, derived))
	}
	wrong, err := r.countWrongHeads(ctx)
	if wrong > 0 {
		problems = append(problems,
			fmt.Errorf("the operations of %d Sidetree DIDs do not add up to their heads", wrong))
	}
	return problems, err
}

// checkBatch returns how many operations the evidence gives.
func (r Reader) checkBatch(
	ctx context.Context, indexer protocol.Indexer, network protocol.Network, position evidence.Position,
) (count int64, err error) {
	anchor, err := r.Anchor(ctx, network, position)
	if err != nil {
		return 0, err
	}
	rules, err := r.Rules(ctx, network, position.Height())
	if err != nil {
		return 0, err
	}
	batch := indexer.Read(rules, anchor, func(uri string, _ int) (file protocol.File, found bool) {
		if err == nil {
			file, found, err = r.File(ctx, uri)
		}
		return file, found && err == nil
	})
	if err == nil {
		err = r.CheckHeld(ctx, anchor)
	}
	if err != nil {
		return 0, err
	}
	stored, err := r.storedRows(ctx, network, position)
	if err != nil {
		return 0, err
	}
	var missing int
	var waiting bool
	var held []byte
	_, err = r.One(ctx, `SELECT waiting, held_files,
		(SELECT COUNT(*) FROM sidetree_missing_files WHERE network = $1 AND txn = $2)
		FROM sidetree_batches WHERE network = $1 AND txn = $2`, []any{network, position}, &waiting, &held, &missing)
	isSame := slices.EqualFunc(stored, rowsOf(network, batch.Operations),
		func(a, b operationRow) bool { return a.checksum == b.checksum })
	wantMissing := len(slices.Compact(slices.Sorted(slices.Values(batch.Missing))))
	if err == nil && !isSame {
		err = r.checkMissing(ctx, anchorKey{network, position}, batch.Missing)
	}
	isSame = isSame && bytes.Equal(held, encodeHeld(batch.Held))
	if err == nil && (!isSame || missing != wantMissing || waiting != (wantMissing > 0 || batch.AwaitsLock)) {
		err = store.Damagedf("what is derived from it differs from what its files give")
	}
	return int64(len(batch.Operations)), err
}

// checkMissing fails if a batch lacks a file that it did not lack when it was indexed.
func (r Reader) checkMissing(ctx context.Context, batch anchorKey, uris []string) error {
	for _, uri := range uris {
		found, err := r.One(ctx, `SELECT 1 FROM sidetree_missing_files WHERE network = $1 AND txn = $2 AND uri = $3`,
			[]any{batch.network, batch.position, store.NotNull(uri)}, new(int))
		if err != nil || !found {
			return cmp.Or(err, fmt.Errorf("%w: the file %.100q", ErrVanished, uri))
		}
	}
	return nil
}

// storedRows returns the operations of a batch, and fails unless each matches its checksum.
func (r Reader) storedRows(
	ctx context.Context, network protocol.Network, position evidence.Position,
) (rows []operationRow, err error) {
	var first, count int64
	found, err := r.One(ctx, `SELECT first_operation, operations FROM sidetree_batches WHERE network = $1 AND txn = $2`,
		[]any{network, position}, &first, &count)
	if err == nil {
		err = r.Each(ctx,
			`SELECT did_key, checksum, record FROM sidetree_operations WHERE id >= $1 AND id < $2 ORDER BY id`,
			[]any{first, first + count}, func(scan store.Scanner) error {
				var row operationRow
				err := scan(&row.didKey, &row.checksum, &row.record)
				rows = append(rows, row)
				return err
			})
	}
	isSound := found && int64(len(rows)) == count
	for _, row := range rows {
		if isSound = isSound && recordChecksum(row.didKey, row.record) == row.checksum; isSound && err == nil {
			_, _, err = decodeRecord(row.record, r.bodyReader(ctx))
		}
	}
	if err == nil && !isSound {
		err = store.Damagedf("one of its operations is lost or altered")
	} else if err == nil {
		err = r.checkSpan(ctx, span{anchorKey{network, position}, first, count})
	}
	return rows, err
}

func (r Reader) countWrongHeads(ctx context.Context) (wrong int, err error) {
	var key, balance int64
	err = r.Each(ctx, `SELECT did_key, checksum FROM sidetree_operations
		UNION ALL SELECT did_key, -checksums FROM sidetree_heads
		ORDER BY did_key`, nil, func(scan store.Scanner) error {
		previous := key
		var amount int64
		err := scan(&key, &amount)
		if key != previous && balance != 0 {
			wrong, balance = wrong+1, 0
		}
		balance = addChecksums(balance, amount)
		return err
	})
	if balance != 0 {
		wrong++
	}
	return wrong, err
}

// MendRepeated looks for damage in what was derived from the anchors that were added although the
// store had them, and has the index made again if there is any. So an import mends what it covers.
func (tx *Tx) MendRepeated(ctx context.Context) error {
	isChecked := map[int64]bool{}
	for _, anchor := range tx.repeated {
		rows, err := tx.storedRows(ctx, anchor.network, anchor.position)
		for _, row := range rows {
			if err == nil && !isChecked[row.didKey] {
				_, _, err = tx.eachRow(tx.Brief(ctx), row.didKey, "NULL", noLimit,
					func(Ref, []byte) error { return nil })
			}
			isChecked[row.didKey] = true
		}
		if errors.Is(err, store.ErrDamaged) {
			return tx.DropIndex(ctx)
		} else if err != nil {
			return err
		}
		if len(isChecked) > maxPendingHeads {
			clear(isChecked)
		}
	}
	return nil
}
