package db

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// ErrChanged marks an operation that is no longer the one that was listed.
var ErrChanged = errors.New("the DID's operations have changed meanwhile")

var errLostOperation = store.Damagedf("an operation of this DID is lost or altered")

// ErrLarge marks an operation that is padded, and was not read.
var ErrLarge = errors.New("the operation is large")

// noLimit is more operations than any DID has.
const noLimit = 1 << 30

func addChecksums(a, b int64) int64 { return (a + b) % store.ChecksumModulus }

// Fingerprint returns a number that changes whenever a DID's operations do.
func (r Reader) Fingerprint(
	ctx context.Context, network protocol.Network, suffix string,
) (fingerprint int64, err error) {
	_, err = r.One(r.Brief(ctx), `SELECT fingerprint FROM sidetree_heads WHERE did_key = $1`,
		[]any{didKey(network, suffix)}, &fingerprint)
	return fingerprint, err
}

// eachRow runs a query for a DID's head and at most limit of its operations. They come from one statement, and so
// from one state of the store. It fails if they are all there and do not add up to the head.
func (r Reader) eachRow(
	ctx context.Context, key int64, record string, limit int, visit func(ref Ref, record []byte) error,
) (fingerprint int64, isComplete bool, err error) {
	var want, sum int64
	count := 0
	err = r.Each(ctx, `SELECT TRUE, fingerprint, checksums, NULL FROM sidetree_heads WHERE did_key = $1
		UNION ALL SELECT FALSE, id, checksum, `+record+` FROM sidetree_operations WHERE did_key = $1 LIMIT $2`,
		[]any{key, limit + 2}, func(scan store.Scanner) error {
			var isHead bool
			var ref Ref
			var record []byte
			if err := scan(&isHead, &ref.ID, &ref.Checksum, &record); err != nil {
				return err
			}
			if isHead {
				fingerprint, want = ref.ID, ref.Checksum
				return nil
			}
			if count++; count > limit {
				return store.ErrEnough
			}
			sum = addChecksums(sum, ref.Checksum)
			return visit(ref, record)
		})
	if err == nil && count <= limit && sum != want {
		err = errLostOperation
	}
	return fingerprint, count <= limit, err
}

// ShortHistory returns a DID's operations in anchor order, unless there are more than limit or one is large.
func (r Reader) ShortHistory(
	ctx context.Context, network protocol.Network, suffix string, limit int,
) (operations []protocol.Operation, isShort bool, err error) {
	key := didKey(network, suffix)
	var damage error // It counts only for a short history, since a long one may not need that operation.
	_, isShort, err = r.eachRow(r.Brief(ctx), key, "record", limit, func(ref Ref, record []byte) error {
		if recordChecksum(key, record) != ref.Checksum {
			damage = errLostOperation
			return nil
		}
		own, op, err := decodeRecord(record, refuseBody)
		if own == network && op.Suffix == suffix {
			operations = append(operations, op)
		}
		return err
	})
	if errors.Is(err, ErrLarge) || err == nil && !isShort {
		return nil, false, nil
	}
	slices.SortFunc(operations, func(a, b protocol.Operation) int {
		return cmp.Or(cmp.Compare(a.Position, b.Position), cmp.Compare(a.Ordinal, b.Ordinal))
	})
	return operations, true, cmp.Or(err, damage)
}

// A Ref names a stored operation. The checksum stands for all of it, its place on the ledger included.
type Ref struct {
	ID, Checksum int64
}

// Refs lists a DID's operations in no order, unless there are more than limit. The
// list may also have those of another DID with the same short hash.
func (r Reader) Refs(
	ctx context.Context, network protocol.Network, suffix string, limit int,
) (refs []Ref, fingerprint int64, isComplete bool, err error) {
	key := didKey(network, suffix)
	fingerprint, isComplete, err = r.eachRow(ctx, key, "NULL", limit, func(ref Ref, _ []byte) error {
		refs = append(refs, ref)
		return nil
	})
	return refs, fingerprint, isComplete, err
}

// Operation returns one operation, or [ErrChanged] if it has been removed since it was listed.
func (r Reader) Operation(ctx context.Context, ref Ref) (protocol.Network, protocol.Operation, error) {
	return r.operation(ctx, ref, r.bodyReader(ctx))
}

// SmallOperation is like [Reader.Operation], but fails with [ErrLarge] rather than read a large one.
func (r Reader) SmallOperation(ctx context.Context, ref Ref) (protocol.Network, protocol.Operation, error) {
	return r.operation(ctx, ref, refuseBody)
}

func (r Reader) operation(
	ctx context.Context, ref Ref, readBody bodyReader,
) (protocol.Network, protocol.Operation, error) {
	var row operationRow
	found, err := r.One(r.Brief(ctx), `SELECT did_key, record FROM sidetree_operations WHERE id = $1 AND checksum = $2`,
		[]any{ref.ID, ref.Checksum}, &row.didKey, &row.record)
	switch {
	case err != nil:
	case !found:
		err = ErrChanged
	case recordChecksum(row.didKey, row.record) != ref.Checksum:
		err = errLostOperation
	default:
		return decodeRecord(row.record, readBody)
	}
	return "", protocol.Operation{}, err
}

func (r Reader) bodyReader(ctx context.Context) bodyReader {
	return func(hash []byte) (body []byte, err error) {
		_, err = r.One(ctx, `SELECT data FROM sidetree_bodies WHERE hash = $1`, []any{store.NotNull(hash)}, &body)
		return body, err
	}
}

func refuseBody([]byte) ([]byte, error) { return nil, ErrLarge }

// EachOperation calls visit with each operation of a DID, in no order. It holds one at a time.
func (r Reader) EachOperation(
	ctx context.Context, network protocol.Network, suffix string, visit func(protocol.Operation),
) error {
	refs, _, _, err := r.Refs(ctx, network, suffix, noLimit)
	if err != nil {
		return err
	}
	for _, ref := range refs {
		own, op, err := r.Operation(ctx, ref)
		if err != nil {
			return err
		}
		if own == network && op.Suffix == suffix {
			visit(op)
		}
	}
	return nil
}
