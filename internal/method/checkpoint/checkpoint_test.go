package checkpoint_test

import (
	"slices"
	"testing"

	"github.com/didresolver/didresolver/internal/method/checkpoint"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
)

func TestOnEachDatabase(t *testing.T) {
	storetest.OnEachDatabase(t, testCheckpointsAreKeptApart, testDamagedCheckpointIsAbsent)
}

type fixture struct {
	*testing.T
	store *store.Store
}

func (f fixture) write(change func(*store.Tx) error) {
	f.Helper()
	if err := f.store.Write(f.Context(), change); err != nil {
		f.Fatal(err)
	}
}

func (f fixture) put(table checkpoint.Table, id, name, data string) {
	f.Helper()
	f.write(func(tx *store.Tx) error { return table.Put(f.Context(), tx, id, name, []byte(data)) })
}

func (f fixture) expect(table checkpoint.Table, id, name, want string) {
	f.Helper()
	if got, err := table.Get(f.Context(), f.store.Reader(), id, name); err != nil || string(got) != want {
		f.Errorf("%v, %s, %s: got %q, %v, want %q", table, id, name, got, err, want)
	}
}

func testCheckpointsAreKeptApart(t *testing.T, db storetest.Database) {
	f, ctx := fixture{t, db(t)}, t.Context()
	ours, newer := checkpoint.Table{Scope: "ours", Rules: 1}, checkpoint.Table{Scope: "ours", Rules: 2}
	theirs := checkpoint.Table{Scope: "theirs", Rules: 1}
	f.put(ours, "a", "1", "replaced")
	f.put(ours, "a", "1", "\x00\xff")
	f.put(ours, "a", "2", "second")
	f.put(newer, "a", "3", "third")
	f.put(ours, "b", "1", "of b")
	f.put(theirs, "a", "1", "theirs")
	f.put(theirs, "c", "1", "")
	f.expect(ours, "a", "1", "\x00\xff")
	f.expect(newer, "a", "1", "")
	f.expect(ours, "c", "1", "")
	if names, err := ours.Names(ctx, f.store.Reader(), "a"); err != nil || !slices.Equal(names, []string{"1", "2"}) {
		t.Errorf("the names are %q, %v", names, err)
	}
	var ids []string
	err := ours.EachDID(ctx, f.store.Reader(), func(id string) error { ids = append(ids, id); return nil })
	if err != nil || !slices.Equal(ids, []string{"a", "b"}) {
		t.Errorf("the DIDs are %q, %v", ids, err)
	}

	f.write(func(tx *store.Tx) error { return ours.Delete(ctx, tx, "a", "1") })
	f.expect(ours, "a", "1", "")
	f.expect(ours, "a", "2", "second")
	f.write(func(tx *store.Tx) error { return ours.DeleteAll(ctx, tx, "a") })
	f.expect(ours, "a", "2", "")
	f.expect(newer, "a", "3", "")
	f.expect(ours, "b", "1", "of b")
	f.expect(theirs, "a", "1", "theirs")
}

func testDamagedCheckpointIsAbsent(t *testing.T, db storetest.Database) {
	f, table := fixture{t, db(t)}, checkpoint.Table{Scope: "ours", Rules: 1}
	for _, damage := range []struct {
		column   string
		value    any
		id, name string
	}{{"data", []byte("datb"), "a", "1"}, {"checksum", 1, "a", "1"}, {"did", "b", "b", "1"}, {"name", "2", "a", "2"}} {
		f.put(table, "a", "1", "data")
		f.expect(table, "a", "1", "data")
		f.write(func(tx *store.Tx) error {
			_, err := tx.Exec(t.Context(), `UPDATE checkpoints SET `+damage.column+` = $1 WHERE did = 'a'`, damage.value)
			return err
		})
		f.expect(table, damage.id, damage.name, "")
	}
}
