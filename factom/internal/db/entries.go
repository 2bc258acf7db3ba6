package db

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

// A page of entries ends at whichever of these it reaches first.
const (
	pageEntries = 256
	pageSize    = 1 << 20
)

var (
	errDamagedEntry = store.Damagedf("a Factom entry does not match its checksum")
	// ErrEntriesLost says that a chain's entries do not add up to the tally in its state.
	ErrEntriesLost = store.Damagedf("a Factom chain does not have all the entries that were stored")
)

// An entryRow is an entry as it is stored.
type entryRow struct {
	position        evidence.Position
	unixTime        int64
	extIDs, content []byte
	checksum        int64
}

func rowOf(entry wire.Entry) entryRow {
	row := entryRow{entry.Position, entry.Time.Unix(), joinExtIDs(entry.ExtIDs), store.NotNull(entry.Content), 0}
	row.checksum = row.computeChecksum(entry.Chain)
	return row
}

func (r entryRow) computeChecksum(chain wire.Chain) int64 {
	return checksum(chain, []int64{int64(r.position), r.unixTime}, r.extIDs, r.content)
}

func (r entryRow) isSound(chain wire.Chain) bool { return r.checksum == r.computeChecksum(chain) }

func (r entryRow) put(ctx context.Context, tx *store.Tx, chain wire.Chain) error {
	_, err := tx.Exec(tx.Brief(ctx), `INSERT INTO factom_entries
		(network, chain_id, place, unix_time, ext_ids, content, checksum) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (network, chain_id, place) DO UPDATE SET unix_time = excluded.unix_time,
			ext_ids = excluded.ext_ids, content = excluded.content, checksum = excluded.checksum`,
		chainKey(chain, r.position, r.unixTime, r.extIDs, r.content, r.checksum)...)
	return err
}

// readRows returns the next page of rows, sound or not.
func readRows(
	ctx context.Context, from *store.Statements, chain wire.Chain, after, upTo evidence.Position,
) (page []entryRow, err error) {
	size := 0
	err = from.Each(from.Brief(ctx), `SELECT place, unix_time, ext_ids, content, checksum FROM factom_entries
		WHERE network = $1 AND chain_id = $2 AND place > $3 AND place <= $4 ORDER BY place LIMIT $5`,
		chainKey(chain, after, upTo, pageEntries), func(scan store.Scanner) error {
			var row entryRow
			if scan(&row.position, &row.unixTime, &row.extIDs, &row.content, &row.checksum) != nil {
				row.checksum = 0 // The position, which comes first, is enough to replace the row.
			}
			if row.position <= after {
				return store.Damagedf("the index of Factom's entries is out of order")
			}
			page, size, after = append(page, row), size+len(row.extIDs)+len(row.content), row.position
			if size >= pageSize {
				return store.ErrEnough
			}
			return ctx.Err()
		})
	return page, err
}

// eachRow visits all the rows of a chain. No query is open while visit runs.
func eachRow(ctx context.Context, from *store.Statements, chain wire.Chain, visit func(entryRow) error) error {
	for after := evidence.Nowhere; ; {
		page, err := readRows(ctx, from, chain, after, math.MaxInt64)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, row := range page {
			if err := visit(row); err != nil {
				return err
			}
			after = row.position
		}
	}
}

// HasEntries reports whether any entry of a network is stored.
func (c Chains) HasEntries(ctx context.Context, network wire.Network) (bool, error) {
	return c.Store.Reader().One(ctx,
		`SELECT 1 FROM factom_entries WHERE network = $1 LIMIT 1`, []any{network}, new(int))
}

// ReadEntries returns the entries that follow those of a tally, up to a position, and the tally after each. It
// returns one page, which is never empty. Only the chain's own tally can show that no entry was skipped.
func ReadEntries(
	ctx context.Context, from *store.Statements, chain wire.Chain, after Tally, upTo evidence.Position,
) (entries []wire.Entry, tallies []Tally, err error) {
	rows, err := readRows(ctx, from, chain, after.Last, upTo)
	if err != nil {
		return nil, nil, err
	}
	if len(rows) == 0 {
		return nil, nil, ErrEntriesLost
	}
	for _, row := range rows {
		extIDs, err := splitExtIDs(row.extIDs)
		if err != nil || !row.isSound(chain) {
			return nil, nil, errDamagedEntry
		}
		entries = append(entries, wire.Entry{
			Chain: chain, Position: row.position, Time: store.FromUnix(row.unixTime),
			ExtIDs: extIDs, Content: row.content,
		})
		after = after.with(row)
		tallies = append(tallies, after)
	}
	return entries, tallies, nil
}

// Without takes the stored entries after a position from a tally. It reads only their checksums.
func (t Tally) Without(
	ctx context.Context, from *store.Statements, chain wire.Chain, after evidence.Position,
) (Tally, error) {
	err := from.Each(ctx, `SELECT checksum FROM factom_entries
		WHERE network = $1 AND chain_id = $2 AND place > $3 AND place <= $4`,
		chainKey(chain, after, t.Last), func(scan store.Scanner) error {
			var checksum int64
			err := scan(&checksum)
			t.Count, t.Sum = t.Count-1, (t.Sum-checksum)&(store.ChecksumModulus-1)
			return err
		})
	t.Last = after
	return t, err
}

// joinExtIDs writes each ExtID after its length as a varint.
func joinExtIDs(extIDs [][]byte) []byte {
	joined := []byte{}
	for _, extID := range extIDs {
		joined = append(binary.AppendUvarint(joined, uint64(len(extID))), extID...)
	}
	return joined
}

func splitExtIDs(joined []byte) (extIDs [][]byte, err error) {
	for len(joined) > 0 {
		length, size := binary.Uvarint(joined)
		if joined = joined[max(size, 0):]; size <= 0 || length > uint64(len(joined)) {
			return nil, errDamagedEntry
		}
		extIDs, joined = append(extIDs, joined[:length:length]), joined[length:]
	}
	return extIDs, nil
}
