package rules

import (
	"cmp"
	"container/heap"
	"context"
	"slices"
	"time"
)

// Read returns a log's versions: the genesis first, and each after all that it
// builds on or has its authority from. They are in the order of their batches, so that
// a version's id keeps its meaning when more arrive, and within a batch in the order
// of their times. It may evaluate rules, so it gives up when ctx ends.
func Read(ctx context.Context, id string, log []LogEntry) ([]Version, error) {
	versions, err := readAdmitted(id, log)
	if err != nil {
		return nil, err
	}
	d := &dating{
		state: newState(), ctxErr: ctx.Err, addedBy: map[string]*undated{}, deletedBy: map[string][]*undated{},
		definedAt: map[string]time.Time{}, deletedAt: map[string]time.Time{}, waiting: map[string][]*undated{},
	}
	for start := 0; start < len(versions); {
		end := start + 1
		for end < len(versions) && versions[end].Batch == versions[start].Batch {
			end++
		}
		d.dateBatch(versions[start:end])
		start = end
	}
	return d.versions, ctx.Err()
}

// A dating gives each admitted delta its time. It goes through a batch in the order of "when", and postpones a
// delta until the deltas dated so far authorize it. The specification says only that "when" is not accurate
// (Backing Storage). Without this, an earlier version could hold a change before the key that signed it.
type dating struct {
	// state holds the whole of the batch at hand, and those before it.
	state     *state
	addedBy   map[string]*undated
	deletedBy map[string][]*undated
	// definedAt and deletedAt hold only what is dated.
	definedAt, deletedAt map[string]time.Time
	// waiting holds the deltas to try again when an id is defined or deleted.
	waiting map[string][]*undated
	due     attempts
	// rulesChanged is false as long as all rules, and the keys that they name, are those of the genesis.
	rulesChanged bool
	versions     []Version
	latest       time.Time
	ctxErr       func() error
}

// An undated delta is still waiting for its time. Its Time is the earliest that it can get.
type undated struct {
	Version
	ordinal int
	isDated bool
	// missing counts its signers and deleted ids that are not dated yet.
	missing int
	// authority is nil until the delta is first tried.
	authority *authority
}

func (d *dating) dateBatch(versions []Version) {
	batch, beforeBatch := make([]*undated, len(versions)), d.latest
	for i, v := range versions {
		v.Time = parseWhen(v.when, beforeBatch)
		batch[i] = &undated{Version: v, ordinal: len(d.versions) + i}
		d.define(batch[i])
	}
	rest := batch
	if len(d.versions) == 0 {
		d.date(batch[0], batch[0].Time)
		rest = batch[1:]
	}
	for _, u := range rest {
		d.schedule(u)
	}
	for _, u := range rest {
		d.tryAllDue()
		// A delta is left undated only if a rule is too hard to evaluate or the log is damaged. It then comes last.
		if !u.isDated {
			d.date(u, later(u.Time, d.latest))
		}
	}
}

func (d *dating) define(u *undated) {
	d.state.admit(u.fragment)
	for _, it := range u.fragment.adds {
		d.addedBy[it.id] = u
		d.rulesChanged = d.rulesChanged || it.kind == rulesAdmin && u.ordinal > 0
	}
	for _, id := range u.fragment.deletes {
		d.deletedBy[id] = append(d.deletedBy[id], u)
		d.rulesChanged = d.rulesChanged || d.state.defined[id].kind == rulesAdmin
	}
	if u.ordinal == 0 {
		for _, rule := range d.state.rules {
			d.rulesChanged = d.rulesChanged ||
				slices.ContainsFunc(rule.condition.Keys(), func(id string) bool { return d.state.defined[id] == nil })
		}
	}
}

func (d *dating) schedule(u *undated) {
	u.Time = later(u.Time, d.versions[0].Time)
	for _, id := range slices.Concat(u.fragment.deletes, u.signers) {
		if at, ok := d.definedAt[id]; ok {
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
		if u := next.delta; !u.isDated && (!d.rulesChanged || d.hasAuthority(u, next.at)) {
			d.date(u, next.at)
		}
	}
}

func (d *dating) date(u *undated, at time.Time) {
	u.Time, u.isDated = at, true
	d.versions, d.latest = append(d.versions, u.Version), later(d.latest, at)
	for _, it := range u.fragment.adds {
		d.definedAt[it.id] = at
		d.wake(it.id, at)
	}
	for _, id := range u.fragment.deletes {
		if first, ok := d.deletedAt[id]; !ok || at.Before(first) {
			d.deletedAt[id] = at
			d.wake(id, at)
		}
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
