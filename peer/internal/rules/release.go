package rules

import (
	"iter"
	"slices"
)

// maxHeld is how many admitted deltas a batch holds whole, if it has somewhere to put them.
const maxHeld = 1024

// ReleaseTo lets a large batch store its admitted deltas while it is merged, instead of holding them all beside the
// log that grows from them. Its [Fetch] must find them from then on, and [Batch.Changes] leaves them out.
func (m *Batch) ReleaseTo(put func(iter.Seq[LogEntry]) error) { m.put = put }

// hold takes a delta that has just been admitted.
func (m *Batch) hold(admitted *candidate) {
	if m.put == nil {
		return
	}
	if m.held = append(m.held, admitted); len(m.held) < maxHeld {
		return
	}
	entries := make([]LogEntry, len(m.held))
	for i, c := range m.held {
		entries[i] = c.entry()
		delete(m.pool, c.Hash)
		m.log.forget(c.Hash)
	}
	if m.held = nil; m.stopped() == nil {
		m.failure = m.put(slices.Values(entries))
	}
}
