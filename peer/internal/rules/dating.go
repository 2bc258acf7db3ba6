package rules

import (
	"cmp"
	"container/heap"
	"slices"
	"time"
)

// A dating gives each admitted delta its time. It goes through a batch in the order of "when", and postpones a
// delta until the deltas dated so far authorize it. The specification says only that "when" is not accurate
// (Backing Storage). Without this, an earlier version could hold a change before the key that signed it.
type dating struct {
	log *Log
	// state holds the whole of the batch at hand, and those before it.
	state *state
	// waiting holds the deltas to try again when an id is defined or deleted.
	waiting map[string][]*undated
	due     attempts
	ctxErr  func() error
}

// An undated delta is still waiting for its time.
type undated struct {
	*Version
	// missing counts its signers and deleted ids that are not dated yet.
	missing int
	// hasFailed is set once the delta has been tried without authority.
	hasFailed bool
}

// dateBatch makes versions of the deltas that the batch at hand has admitted.
func (l *Log) dateBatch(ctxErr func() error) {
	d := &dating{log: l, state: l.state, waiting: map[string][]*undated{}, ctxErr: ctxErr}
	batch := make([]undated, len(l.undated))
	for i, v := range l.undated {
		if batch[i].Version = v; v.fragment.isGenesis {
			l.appendVersion(v)
		} else {
			d.schedule(&batch[i])
		}
	}
	for i := range batch {
		d.tryAllDue()
		// A delta is left undated only if a rule is too hard to evaluate or the log is damaged. It then comes last.
		if u := &batch[i]; !u.isDated {
			d.date(u, later(u.Time, l.latest))
		}
	}
	l.undated = nil
}

func (d *dating) schedule(u *undated) {
	u.Time = later(u.Time, d.state.genesis.Time)
	for _, id := range slices.Concat(u.fragment.deletes, u.Signers) {
		if at, ok := d.state.definedAt(id); ok {
			u.Time = later(u.Time, at)
		} else {
			u.missing, d.waiting[id] = u.missing+1, append(d.waiting[id], u)
		}
	}
	if u.missing == 0 {
		heap.Push(&d.due, attempt{u.Time, u})
	}
}

func (d *dating) tryAllDue() {
	for len(d.due) > 0 && d.ctxErr() == nil {
		next := d.due[0]
		heap.Pop(&d.due)
		if u := next.delta; !u.isDated && (!d.state.rulesChanged || d.hasAuthority(u, next.at)) {
			d.date(u, next.at)
		}
	}
}

func (d *dating) date(u *undated, at time.Time) {
	var sooner []string
	for _, id := range u.fragment.deletes {
		if first, ok := d.state.deletedAt(id); !ok || at.Before(first) {
			sooner = append(sooner, id)
		}
	}
	u.Time = at
	d.log.appendVersion(u.Version)
	for _, it := range u.fragment.adds {
		d.wake(it.id, at)
	}
	for _, id := range sooner {
		d.wake(id, at)
	}
}

func (d *dating) wake(id string, at time.Time) {
	for _, u := range d.waiting[id] {
		if u.isDated {
			continue
		}
		if u.missing > 0 {
			u.missing, u.Time = u.missing-1, later(u.Time, at)
		}
		if u.missing == 0 {
			heap.Push(&d.due, attempt{later(u.Time, at), u})
		}
	}
	delete(d.waiting, id)
}

// An attempt is a time at which a delta may have all that it needs.
type attempt struct {
	at    time.Time
	delta *undated
}

// attempts is a heap by time, and then by the order of admission.
type attempts []attempt

func (a attempts) Len() int      { return len(a) }
func (a attempts) Swap(i, j int) { a[i], a[j] = a[j], a[i] }

func (a attempts) Less(i, j int) bool {
	return cmp.Or(a[i].at.Compare(a[j].at), cmp.Compare(a[i].delta.ordinal, a[j].delta.ordinal)) < 0
}

func (a *attempts) Push(value any) {
	next, _ := value.(attempt)
	*a = append(*a, next)
}

func (a *attempts) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
