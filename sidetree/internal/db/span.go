package db

import (
	"context"
	"errors"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

var errDamagedBatch = store.Damagedf("the record of a Sidetree batch is lost, or does not match its operations")

// A span is the ids of a batch's operations. It has no checksum, so it is checked against the operations themselves.
type span struct {
	anchorKey
	first, count int64
}

// checkSpan fails unless the span ends where its batch does. Deleting by a wrong span would take the operations of
// another batch, or leave some behind, and the heads would add up all the same.
func (r Reader) checkSpan(ctx context.Context, s span) error {
	goesOn, err := r.isInSpan(ctx, s, s.count)
	hasLast := s.count == 0
	if err == nil && s.count > 0 {
		hasLast, err = r.isInSpan(ctx, s, s.count-1)
	}
	if err == nil && (goesOn || !hasLast) {
		return errDamagedBatch
	}
	return err
}

// isInSpan reports whether the row at an offset from the span's start is the batch's operation with that ordinal.
func (r Reader) isInSpan(ctx context.Context, s span, ordinal int64) (bool, error) {
	var record []byte
	found, err := r.One(r.Brief(ctx), `SELECT record FROM sidetree_operations WHERE id = $1`,
		[]any{s.first + ordinal}, &record)
	place := recordReader{rest: record}
	if err != nil || !found || evidence.Position(place.number()) != s.position || place.number() != ordinal {
		return false, err
	}
	network, _, err := decodeRecord(record, r.bodyReader(ctx))
	return network == s.network, err
}

// spans returns those of the batches that meet a condition, whose parameters begin at $2.
func (r Reader) spans(
	ctx context.Context, network protocol.Network, condition string, args ...any,
) (spans []span, err error) {
	err = r.Each(ctx,
		`SELECT txn, first_operation, operations FROM sidetree_batches b WHERE network = $1 AND `+condition,
		append([]any{network}, args...), func(scan store.Scanner) error {
			s := span{anchorKey: anchorKey{network: network}}
			err := scan(&s.position, &s.first, &s.count)
			spans = append(spans, s)
			return err
		})
	return spans, err
}

// vanishedAnchors returns the positions, from one to another, that have a batch and its operations but no anchor.
func (r Reader) vanishedAnchors(
	ctx context.Context, network protocol.Network, first, last evidence.Position,
) (positions []evidence.Position, err error) {
	spans, err := r.spans(ctx, network, `txn BETWEEN $2 AND $3 AND operations > 0
		AND NOT EXISTS (SELECT 1 FROM sidetree_anchors a WHERE a.network = b.network AND a.txn = b.txn)`, first, last)
	if err != nil {
		return nil, err
	}
	for _, s := range spans {
		if err := r.checkSpan(ctx, s); err == nil {
			positions = append(positions, s.position)
		} else if !errors.Is(err, store.ErrDamaged) {
			return nil, err
		}
	}
	return positions, nil
}
