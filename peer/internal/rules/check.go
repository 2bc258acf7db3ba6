package rules

import (
	"cmp"
	"context"
	"fmt"
)

// CheckAuthority merges the admitted deltas again, batch by batch. It fails unless their signatures verify and give
// each the authority that it needs.
func (l *Log) CheckAuthority(ctx context.Context, fetch Fetch) error {
	again := NewLog(l.id)
	for done := 0; done < len(l.versions); {
		number := l.versions[done].Batch
		m := again.Begin(ctx, number, fetch)
		for ; done < len(l.versions) && l.versions[done].Batch == number; done++ {
			entry, err := fetch(l.versions[done].Hash)
			if err != nil {
				return err
			}
			m.Add(entry.Delta)
		}
		if err := m.Merge(); err != nil || len(again.versions) != done {
			return cmp.Or(err, fmt.Errorf("%w: an admitted delta lacks the signatures that it needs", ErrInconsistent))
		}
	}
	return nil
}
