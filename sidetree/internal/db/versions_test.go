package db

import (
	"errors"
	"slices"
	"testing"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// changesAt returns a schedule with a new version at each height.
func changesAt(heights ...int64) (schedule protocol.Schedule) {
	limits := protocol.DefaultLimits()
	for _, height := range heights {
		limits.MaxDeltaSize++
		schedule = append(schedule, protocol.Activation{Height: height, Limits: limits})
	}
	return schedule
}

func testScheduleChangesOnlyWhereNothingIsRead(t *testing.T, open storetest.Database) {
	ctx, s := t.Context(), New(open(t))
	set := func(heights ...int64) func(*Tx) error {
		return func(tx *Tx) error { return tx.SetSchedule(ctx, changesAt(heights...)) }
	}
	offer := func(through int64, heights ...int64) func(*Tx) error {
		return func(tx *Tx) error {
			check(t, tx.noteUsedThrough(ctx))
			_, err := tx.addSchedule(ctx, usedSchedule{changesAt(heights...), through})
			return err
		}
	}
	scan := func(tx *Tx) error {
		block := blockAt(20)
		block.Network = protocol.Sidetree
		return tx.AppendBlock(ctx, block, nil)
	}
	for _, step := range []struct {
		name      string
		change    func(*Tx) error
		isRefused bool
		want      []int64
	}{
		{"an empty store takes any", set(0), false, []int64{0}},
		{"and any other", set(10), false, []int64{10}},
		{"a block is read", scan, false, []int64{10}},
		{"a used version is dropped", set(), true, []int64{10}},
		{"a version begins at that block", set(10, 20), true, []int64{10}},
		{"a version begins after it", set(10, 21), false, []int64{10, 21}},
		{"an unused version is put off", set(10, 30), false, []int64{10, 30}},
		{"an old backup", offer(20, 10), false, []int64{10, 30}},
		{"an older one, with a plan that was dropped", offer(4, 5), false, []int64{10, 30}},
		{"an archive that has used that plan", offer(5, 5), true, []int64{10, 30}},
		{"an archive with another plan", offer(20, 10, 25), false, []int64{10, 30}},
		{"an archive that has used its plan", offer(25, 10, 25), false, []int64{10, 25}},
		{"an archive that adds a version", offer(20, 10, 25, 40), false, []int64{10, 25, 40}},
		{"two archives that differ", func(tx *Tx) error {
			return errors.Join(offer(50, 10, 25, 40)(tx), offer(50, 10, 25)(tx))
		}, true, []int64{10, 25, 40}},
	} {
		if err := s.Write(ctx, step.change); errors.Is(err, store.ErrContradiction) != step.isRefused || err != nil && !step.isRefused {
			t.Errorf("%s: got %v", step.name, err)
		}
		if got, err := s.RecentSchedule(ctx, protocol.Sidetree); err != nil || !slices.Equal(got, changesAt(step.want...)) {
			t.Errorf("%s: the versions are %v, %v", step.name, got, err)
		}
	}
}
