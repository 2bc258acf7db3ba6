package factom

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/go-json-experiment/json"

	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
)

// verify implements [method.Method.Verify]. It repairs after it has left its snapshot.
func (d *storedDriver) verify(ctx context.Context, v *method.Verification) error {
	var repairs []func() error
	found := func(chain wire.Chain, problem error, repair func(context.Context, wire.Chain) (bool, error)) {
		text := fmt.Sprintf("%s: %v", canonicalID(chain), problem)
		if !v.Repair {
			v.Report(text, false)
			return
		}
		repairs = append(repairs, func() error {
			isRepaired, err := repair(ctx, chain)
			v.Report(text, isRepaired)
			return err
		})
	}
	err := d.store.Store.Read(ctx, func(snapshot store.Snapshot) error {
		from := snapshot.Reader()
		return db.EachChain(ctx, from, func(chain wire.Chain) error {
			records, err := db.Check(ctx, from, chain)
			if v.Records += records; errors.Is(err, store.ErrDamaged) {
				found(chain, err, d.store.Repair)
				return nil
			}
			if err == nil {
				err = d.verifyCheckpoints(ctx, from, chain)
			}
			if errors.Is(err, errWrongCheckpoint) || errors.Is(err, store.ErrDamaged) {
				found(chain, err, d.dropCheckpoints)
				return nil
			}
			return err
		})
	})
	for _, repair := range repairs {
		err = errors.Join(err, repair())
	}
	return err
}

var errWrongCheckpoint = errors.New("a checkpoint is damaged, or is not what the entries give")

// verifyCheckpoints judges a sound chain from scratch. A checkpoint that stands for other entries than it makes
// is out of date. That is no fault, since it is never used.
func (d *storedDriver) verifyCheckpoints(ctx context.Context, from *store.Statements, chain wire.Chain) error {
	table, id := d.checkpoints.table, canonicalID(chain)
	names, err := table.Names(ctx, from, id)
	if err != nil || len(names) == 0 {
		return err
	}
	var stored index
	for _, name := range names {
		data, err := table.Get(ctx, from, id, name)
		if err != nil {
			return err
		}
		if data == nil || name == indexName && decodeCheckpoint(name, data, &stored) != nil {
			return errWrongCheckpoint
		}
	}
	state, err := db.ReadState(ctx, from, chain)
	if err != nil {
		return err
	}
	var problem error
	r := d.newReplay(from, chain)
	r.save = func(name string, tally db.Tally, value any) {
		data, err := table.Get(ctx, from, id, name)
		if problem = cmp.Or(problem, err); name != indexName && standsFor(data, tally) {
			problem = cmp.Or(problem, compareCheckpoint(name, data, value))
		}
	}
	// The replay stops where the stored index does, so that a last segment which is not full is compared too.
	for _, upTo := range []evidence.Position{min(stored.end().Last, state.Last), state.Last} {
		if err := r.advance(ctx, upTo, nil); errors.Is(err, errOverLimit) {
			break
		} else if err != nil && !errors.Is(err, db.ErrEntriesLost) {
			return err
		}
		for i, info := range r.index.Segments[:min(len(r.index.Segments), len(stored.Segments))] {
			if info.End == stored.Segments[i].End && !reflect.DeepEqual(info, stored.Segments[i]) {
				return errWrongCheckpoint
			}
		}
	}
	return problem
}

func compareCheckpoint(name string, data []byte, value any) error {
	want, err := json.Marshal(value)
	if got, readErr := checkpointJSON(name, data); err == nil && (readErr != nil || !bytes.Equal(got, want)) {
		return errWrongCheckpoint
	}
	return err
}

// dropCheckpoints leaves it to the next request to make them again.
func (d *storedDriver) dropCheckpoints(ctx context.Context, chain wire.Chain) (bool, error) {
	err := d.store.Store.Write(ctx, func(tx *store.Tx) error {
		if err := d.checkpoints.table.DeleteAll(ctx, tx, canonicalID(chain)); err != nil {
			return err
		}
		return db.Touch(ctx, tx, chain)
	})
	d.replays.Invalidate(chain)
	d.checkpoints.recent.InvalidateAll()
	return err == nil, err
}
