package peer

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/db"
)

// Storage is the backing storage of one resolver. Programs reach it through the root package's Resolver.
type Storage struct {
	plugin *plugin
}

// StorageAmong is for the root package, which has opened what [Define] returns among its methods.
func StorageAmong(methods []method.Method) (s Storage) {
	for _, m := range methods {
		if p, ok := m.(*plugin); ok {
			s.plugin = p
		}
	}
	return s
}

// Submit merges deltas into a DID's log as one batch, and returns a verdict on each once the batch is on disk.
func (s Storage) Submit(ctx context.Context, id did.DID, deltas []json.RawMessage) ([]Verdict, error) {
	var verdicts []Verdict
	err := s.write(ctx, func(tx db.Writer) (err error) {
		if verdicts, err = submit(ctx, tx, s.plugin.driver.logs, id, deltas); err != nil {
			return err
		}
		if !slices.ContainsFunc(verdicts, func(v Verdict) bool { return v.Outcome != Admitted }) {
			return nil
		}
		return tx.Trim(ctx)
	})
	if err != nil {
		return nil, err
	}
	for _, verdict := range verdicts {
		if verdict.Outcome != Admitted {
			s.plugin.metrics.Ignored("peer", string(verdict.ReasonCode))
		}
	}
	return verdicts, nil
}

// AdmittedDeltas returns the deltas that another resolver needs, as one batch, to compute the same document.
func (s Storage) AdmittedDeltas(ctx context.Context, id did.DID) ([]json.RawMessage, error) {
	return s.plugin.driver.admittedDeltas(ctx, id)
}

// StoreLongForm runs the function [StoreLongForm] in a transaction of its own.
func (s Storage) StoreLongForm(ctx context.Context, long did.DID) (short did.DID, err error) {
	err = s.write(ctx, func(tx db.Writer) (err error) {
		short, _, err = StoreLongForm(ctx, tx, long)
		return err
	})
	if err != nil {
		return did.DID{}, err
	}
	return short, nil
}

// write reports a failure of the database as [did.ErrUnavailable].
func (s Storage) write(ctx context.Context, change func(db.Writer) error) error {
	err := s.plugin.store.Write(ctx, func(tx *store.Tx) error { return change(db.NewWriter(tx)) })
	if _, hasKind := errors.AsType[*did.Error](err); hasKind || err == nil {
		return err
	} else if errors.Is(err, store.ErrDamaged) {
		return method.StoreFailure(err)
	}
	return did.ErrUnavailable.Wrap(err, "the store cannot be written to")
}
