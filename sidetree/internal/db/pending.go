package db

import (
	"context"
	"fmt"
	"time"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A Basis is what a queued operation was checked against. It goes into a batch only while that still holds.
type Basis struct {
	// Fingerprint is that of its DID.
	Fingerprint int64
	Limits      protocol.Limits
	// LastHeight is the last at which it may be anchored.
	LastHeight int64
}

func limitsChecksum(limits protocol.Limits) int64 {
	return store.Checksum(fmt.Appendf(nil, "%v", limits))
}

// A Submission is an operation that is ready for the queue.
type Submission struct {
	network                         protocol.Network
	row                             operationRow
	fingerprint, limits, lastHeight int64
}

// NewSubmission does the work that needs no transaction.
func NewSubmission(network protocol.Network, op protocol.Operation, basis Basis) Submission {
	return Submission{network, queueRow(network, op), basis.Fingerprint, limitsChecksum(basis.Limits), basis.LastHeight}
}

func queueRow(network protocol.Network, op protocol.Operation) operationRow {
	return encodeRow(network, op, 0, false)
}

// An Admission is what became of a [Submission].
type Admission int

// The admissions. Only the first two mean that the operation is in the queue.
const (
	Queued Admission = iota
	QueuedBefore
	// RivalWaits means that the queue has another operation for the same DID.
	RivalWaits
	// Outdated means that the DID has changed since the operation was checked.
	Outdated
	QueueFull
)

const selectWaiting = `COALESCE((SELECT checksum FROM sidetree_queue WHERE did_key = $1 AND NOT anchored
	ORDER BY id DESC LIMIT 1), 0)`

// Waiting reports whether the queue has an operation for the DID of op that is not anchored, and whether that is op.
func (r Reader) Waiting(
	ctx context.Context, network protocol.Network, op protocol.Operation,
) (waits, isSame bool, err error) {
	row := queueRow(network, op)
	var checksum int64
	_, err = r.One(r.Brief(ctx), `SELECT `+selectWaiting, []any{row.didKey}, &checksum)
	return checksum != 0, checksum == row.checksum, err
}

// Enqueue adds operations while fewer than limit wait.
func (tx *Tx) Enqueue(ctx context.Context, submissions []Submission, limit int) ([]Admission, error) {
	var lastID, now int64
	var count int
	// The span of the ids is at least the count, and much cheaper.
	_, err := tx.One(ctx, `SELECT COALESCE((SELECT MAX(id) FROM sidetree_queue), 0), `+tx.Now()+`,
		COALESCE((SELECT MAX(id) FROM sidetree_queue) - (SELECT MIN(id) FROM sidetree_queue) + 1, 0)`,
		nil, &lastID, &now, &count)
	if err == nil && count+len(submissions) > limit {
		_, err = tx.One(ctx, `SELECT COUNT(*) FROM sidetree_queue WHERE NOT anchored`, nil, &count)
	}
	if err != nil {
		return nil, err
	}
	admissions, added, checksums := make([]Admission, len(submissions)), []Submission{}, map[int64]int64{}
	for i, s := range submissions {
		var waiting, fingerprint int64
		_, err := tx.One(tx.Brief(ctx), `SELECT `+selectWaiting+`,
			COALESCE((SELECT fingerprint FROM sidetree_heads WHERE did_key = $1), 0)`,
			[]any{s.row.didKey}, &waiting, &fingerprint)
		switch waiting = max(waiting, checksums[s.row.didKey]); {
		case err != nil:
			return nil, err
		case waiting == s.row.checksum:
			admissions[i] = QueuedBefore
		case waiting != 0:
			admissions[i] = RivalWaits
		case fingerprint != s.fingerprint:
			admissions[i] = Outdated
		case count+len(added) >= limit:
			admissions[i] = QueueFull
		default:
			added, checksums[s.row.didKey] = append(added, s), s.row.checksum
		}
	}
	columns := []string{
		"id", "network", "did_key", "checksum", "queued_at", "fingerprint", "limits", "last_height", "record",
	}
	return admissions, tx.shared.InsertAll(ctx, "sidetree_queue", columns, store.Rows{
		Count: len(added),
		Append: func(values []any, i int) []any {
			s := added[i]
			return append(values, lastID+1+int64(i), string(s.network), s.row.didKey, s.row.checksum, now,
				s.fingerprint, s.limits, s.lastHeight, s.row.record)
		},
	})
}

// A Pending operation waits in the queue, and is in no batch.
type Pending struct {
	ID int64
	protocol.Operation
	// Damage is set, and the operation empty, if its row was altered.
	Damage error
	// HasEarlier is set if the queue has an earlier operation for the same DID, which a reorg may have undone.
	HasEarlier bool
}

const (
	isUnbatched = `q.network = $1 AND q.anchor_string = ''`
	hasBasis    = `q.fingerprint = COALESCE((SELECT fingerprint FROM sidetree_heads h WHERE h.did_key = q.did_key), 0)
		AND q.limits = $2 AND q.last_height >= $3`
	earlier = `SELECT 1 FROM sidetree_queue e WHERE e.did_key = q.did_key AND e.id < q.id`
)

// Ready returns the oldest operations that may be anchored at a height. Each is for another DID.
func (r Reader) Ready(
	ctx context.Context, network protocol.Network, limits protocol.Limits, height int64, count int,
) ([]Pending, error) {
	return r.pending(ctx, `FALSE`, hasBasis+` AND NOT EXISTS (`+earlier+` AND NOT e.anchored)`,
		network, limitsChecksum(limits), height, count)
}

// Outdated returns the oldest operations that must be checked again before they may be anchored at a height.
func (r Reader) Outdated(
	ctx context.Context, network protocol.Network, limits protocol.Limits, height int64, count int,
) ([]Pending, error) {
	return r.pending(ctx, `EXISTS (`+earlier+`)`, `NOT (`+hasBasis+`)`, network, limitsChecksum(limits), height, count)
}

func (r Reader) pending(ctx context.Context, hasEarlier, condition string, args ...any) (list []Pending, err error) {
	err = r.Each(ctx, `SELECT q.id, q.did_key, q.checksum, q.record, `+hasEarlier+` FROM sidetree_queue q
		WHERE `+isUnbatched+` AND `+condition+` ORDER BY q.id LIMIT $4`, args, func(scan store.Scanner) error {
		var p Pending
		var row operationRow
		if err := scan(&p.ID, &row.didKey, &row.checksum, &row.record, &p.HasEarlier); err != nil {
			return err
		}
		if recordChecksum(row.didKey, row.record) == row.checksum {
			_, p.Operation, p.Damage = decodeRecord(row.record, refuseBody)
		} else {
			p.Damage = store.Damagedf("a queued operation is altered")
		}
		list = append(list, p)
		return nil
	})
	return list, err
}

// Rebase records that a pending operation was checked again. Ids are used again, so the operation must match too.
func (tx *Tx) Rebase(ctx context.Context, network protocol.Network, p Pending, basis Basis) error {
	_, err := tx.Exec(ctx, `UPDATE sidetree_queue SET fingerprint = $3, limits = $4, last_height = $5
		WHERE id = $1 AND checksum = $2`, p.ID, queueRow(network, p.Operation).checksum,
		basis.Fingerprint, limitsChecksum(basis.Limits), basis.LastHeight)
	return err
}

// Discard drops a pending operation, unless its DID no longer has the fingerprint that it was judged at.
func (tx *Tx) Discard(ctx context.Context, network protocol.Network, p Pending, fingerprint int64) (bool, error) {
	row := queueRow(network, p.Operation)
	return tx.Exec(ctx, `DELETE FROM sidetree_queue WHERE id = $1 AND checksum = $2 AND anchor_string = ''
		AND $4 = COALESCE((SELECT fingerprint FROM sidetree_heads WHERE did_key = $3), 0)`,
		p.ID, row.checksum, row.didKey, fingerprint)
}

// DiscardDamaged drops a pending operation if its row is still damaged.
func (tx *Tx) DiscardDamaged(ctx context.Context, p Pending) error {
	var row operationRow
	found, err := tx.One(ctx, `SELECT did_key, checksum, record FROM sidetree_queue WHERE id = $1`, []any{p.ID},
		&row.didKey, &row.checksum, &row.record)
	if err != nil || !found || recordChecksum(row.didKey, row.record) == row.checksum {
		return err
	}
	return tx.Dequeue(ctx, []Pending{p})
}

// Dequeue drops pending operations that this transaction has read.
func (tx *Tx) Dequeue(ctx context.Context, list []Pending) error {
	return tx.forRuns(ctx, list, `DELETE FROM sidetree_queue WHERE id BETWEEN $1 AND $2`)
}

// AssignBatch ties pending operations that this transaction has read to the batch that holds them.
func (tx *Tx) AssignBatch(ctx context.Context, list []Pending, anchorString string) error {
	return tx.forRuns(ctx, list, `UPDATE sidetree_queue SET anchor_string = $3 WHERE id BETWEEN $1 AND $2`,
		anchorString)
}

// forRuns runs a statement for each run of consecutive ids. As a rule a whole batch is one run.
func (tx *Tx) forRuns(ctx context.Context, list []Pending, query string, args ...any) error {
	for len(list) > 0 {
		length := 1
		for length < len(list) && list[length].ID == list[0].ID+int64(length) {
			length++
		}
		if _, err := tx.Exec(ctx, query, append([]any{list[0].ID, list[length-1].ID}, args...)...); err != nil {
			return err
		}
		list = list[length:]
	}
	return nil
}

const inBatch = ` WHERE network = $1 AND anchor_string = $2`

// MarkAnchored says whether a batch is on the ledger. While it is, its operations no longer keep the next ones of
// their DIDs out of the queue.
func (tx *Tx) MarkAnchored(ctx context.Context, network protocol.Network, anchorString string, isAnchored bool) error {
	_, err := tx.Exec(ctx, `UPDATE sidetree_queue SET anchored = $3`+inBatch, network, anchorString, isAnchored)
	return err
}

// ForgetBatch drops the operations of a batch that no reorg will take back.
func (tx *Tx) ForgetBatch(ctx context.Context, network protocol.Network, anchorString string) error {
	_, err := tx.Exec(ctx, `DELETE FROM sidetree_queue`+inBatch, network, anchorString)
	return err
}

// ReleaseBatch lets the operations of a batch that will never count wait for another.
func (tx *Tx) ReleaseBatch(ctx context.Context, network protocol.Network, anchorString string) error {
	_, err := tx.Exec(ctx, `UPDATE sidetree_queue SET anchor_string = '', anchored = FALSE`+inBatch,
		network, anchorString)
	return err
}

// A Backlog counts operations in the queue.
type Backlog struct {
	Count int64
	// Age is how long the oldest has waited.
	Age time.Duration
}

// Unanchored returns the operations that are not on the ledger, whether or not they are in a batch.
func (r Reader) Unanchored(ctx context.Context, network protocol.Network) (Backlog, error) {
	return r.backlog(ctx, `q.network = $1 AND NOT q.anchored`, network)
}

// Unbatched returns the operations that are in no batch.
func (r Reader) Unbatched(ctx context.Context, network protocol.Network) (Backlog, error) {
	return r.backlog(ctx, isUnbatched, network)
}

func (r Reader) backlog(ctx context.Context, condition string, network protocol.Network) (b Backlog, err error) {
	var age int64
	_, err = r.One(ctx, `SELECT COUNT(*), COALESCE(`+r.Now()+` - MIN(q.queued_at), 0) FROM sidetree_queue q
		WHERE `+condition, []any{network}, &b.Count, &age)
	b.Age = time.Duration(max(age, 0)) * time.Millisecond
	return b, err
}

// AddWriter records that a server anchors a network's queue.
func (tx *Tx) AddWriter(ctx context.Context, network protocol.Network) error {
	_, err := tx.Exec(ctx, `INSERT INTO sidetree_writers (network) VALUES ($1) ON CONFLICT DO NOTHING`, network)
	return err
}

// HasWriter reports whether a server has ever anchored a network's queue on this store.
func (r Reader) HasWriter(ctx context.Context, network protocol.Network) (bool, error) {
	return r.One(ctx, `SELECT 1 FROM sidetree_writers WHERE network = $1`, []any{network}, new(int))
}
