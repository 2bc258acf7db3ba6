package store

import (
	"errors"
	"testing"
)

func TestSmallCacheLastsAsLongAsItsWork(t *testing.T) {
	errWork := errors.New("the work failed")
	check(t, mustOpen(t, t.TempDir()).Write(t.Context(), func(tx *Tx) error {
		size := func() (kibibytes int) {
			_, err := tx.One(t.Context(), `SELECT -cache_size FROM pragma_cache_size`, nil, &kibibytes)
			check(t, err)
			return kibibytes
		}
		before, during := size(), 0
		err := tx.WithSmallCache(t.Context(), func() error { during = size(); return errWork })
		if after := size(); !errors.Is(err, errWork) || during >= before || after != before {
			t.Errorf("got %v, with a cache of %d KiB, then %d, then %d", err, before, during, after)
		}
		return nil
	}))
}
