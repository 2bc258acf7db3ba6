package rules

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A Pending is what a log remembers of a stored delta that is waiting or refused. That is enough to tell which
// batches could change its status. No other batch reads the delta or checks its signatures.
type Pending struct {
	Hash   evidence.Hash
	Status Status
	Batch  int64

	checksum int64
	// names are the ids that a waiting delta adds or deletes, and signers those in its signatures.
	names, signers []string
}

// ReadPending replaces the log's pending deltas with those that each gives.
func (l *Log) ReadPending(each func(visit func(LogEntry) error) error) error {
	clear(l.pending)
	l.totals.PendingSum = 0
	return each(func(entry LogEntry) error {
		var f *fragment
		if entry.Status == Waiting {
			f, _ = l.outline(entry.Fragment) // If it is malformed, it has no names.
		}
		l.remember(entry, f)
		return nil
	})
}

// Pending returns the pending deltas by batch, and within a batch the refused ones first.
func (l *Log) Pending() []*Pending {
	return slices.SortedFunc(maps.Values(l.pending), func(a, b *Pending) int {
		return cmp.Or(cmp.Compare(a.Batch, b.Batch), cmp.Compare(a.Status, b.Status), compareHashes(a.Hash, b.Hash))
	})
}

func (l *Log) remember(entry LogEntry, f *fragment) {
	p := &Pending{Hash: entry.Hash, Status: entry.Status, Batch: entry.Batch, checksum: entry.Checksum(l.id)}
	if entry.Status == Waiting && f != nil {
		p.names, p.signers = f.names(), signerIDs(entry.Delta)
	}
	l.pending[p.Hash] = p
	l.totals.PendingSum += p.checksum
}

func (l *Log) forget(hash evidence.Hash) {
	if p := l.pending[hash]; p != nil {
		l.totals.PendingSum -= p.checksum
		delete(l.pending, hash)
	}
}

// hasLostASigner reports whether a delta has both live and deleted signers. Fewer signers can make a rule that was
// too hard to evaluate easy enough, which is the one way in which an earlier batch helps a delta.
func (s *state) hasLostASigner(p *Pending) bool {
	var live, deleted bool
	for _, id := range p.signers {
		if d := s.defined[id]; d != nil {
			live, deleted = live || !d.isDeleted, deleted || d.isDeleted
		}
	}
	return live && deleted
}

// load puts the stored copy of a delta into the pool. It returns nil if that fails.
func (m *Batch) load(p *Pending) *candidate {
	entry, err := m.fetch(p.Hash)
	if err == nil && entry.Checksum(m.log.id) != p.checksum {
		err = fmt.Errorf("%w: a delta that is not admitted is not as it was", ErrInconsistent)
	}
	if err != nil {
		m.failure = err
		return nil
	}
	return m.add(p.Hash, entry.Delta, p.Batch)
}

// candidate loads a delta unless it is in the pool. It returns nil for one that is admitted.
func (m *Batch) candidate(hash evidence.Hash) *candidate {
	if m.log.byHash[hash] != nil {
		return nil
	} else if c := m.pool[hash]; c != nil {
		return c
	}
	return m.load(m.log.pending[hash])
}

// notLoaded returns the waiting deltas that are not in the pool.
func (m *Batch) notLoaded() (waiting []*Pending) {
	for hash, p := range m.log.pending {
		if p.Status == Waiting && m.pool[hash] == nil {
			waiting = append(waiting, p)
		}
	}
	return waiting
}

func (m *Batch) loadAllWaiting() (loaded []*candidate) {
	for _, p := range m.notLoaded() {
		if c := m.load(p); c != nil {
			loaded = append(loaded, c)
		}
	}
	return loaded
}

// keepPending applies MaxKept. It does so only after the merge, so that a batch of any size can be admitted.
func (m *Batch) keepPending() {
	byStatus := map[Status][]*Pending{}
	for hash, p := range m.log.pending {
		if m.pool[hash] == nil {
			byStatus[p.Status] = append(byStatus[p.Status], p)
		}
	}
	for hash, c := range m.pool {
		if c.Status != Admitted {
			byStatus[c.Status] = append(byStatus[c.Status], &Pending{Hash: hash, Batch: c.Batch})
		}
	}
	for _, all := range byStatus {
		if len(all) <= MaxKept {
			continue
		}
		slices.SortFunc(all, func(a, b *Pending) int {
			if a.Batch != b.Batch {
				return cmp.Compare(b.Batch, a.Batch)
			}
			return compareHashes(a.Hash, b.Hash)
		})
		for _, p := range all[MaxKept:] {
			if c := m.pool[p.Hash]; c != nil {
				c.isDropped = true
			}
			if m.log.pending[p.Hash] != nil {
				m.dropped = append(m.dropped, p.Hash)
				m.log.forget(p.Hash)
			}
		}
	}
	for hash, c := range m.pool {
		if m.log.forget(hash); c.Status != Admitted && !c.isDropped {
			m.log.remember(c.entry(), c.fragment)
		}
	}
}
